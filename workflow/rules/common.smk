# A study's job graph says which files and settings each job reads. See pipeline/job_graph.py.

MAX_THREADS = 8


def stop(error):
    print(for_terminal(f"Error: {error}"), file=sys.stderr)
    sys.exit(2)


def read_graphs(listed):
    try:
        return load_graphs(listed, SHIPPED)
    except InputError as error:
        stop(error)


def graph_named(study):
    """A shipped study that the config does not list is read only when it is asked for."""
    if study not in GRAPHS:
        GRAPHS.update(read_graphs({"studies": [study]}))
    return GRAPHS[study]


def deliverables_of(*studies):
    def deliverables(wildcards):
        if "market" in studies and "market" not in GRAPHS and not DENMARK.exists():
            checkpoints.retrieve_denmark.get()
        return [path for study in studies for path in graph_named(study).deliverables]

    return deliverables


def retrieve(out):
    from windkeep.pipeline.market.retrieval import retrieve_denmark

    try:
        retrieve_denmark(out)
    except InputError as error:
        raise WorkflowError(for_terminal(str(error))) from None


def planned(step, wildcards):
    if step == "compile_code":
        return compile_job(wildcards.part)
    if step == "write_overview":
        return overview_job({name: GRAPHS[name] for name in STUDIES})
    rest = dict(wildcards.items())
    return graph_named(rest.pop("study")).job(step, **rest)


def is_forced(job):
    """Return whether the command line forces a job, and so all that follows from it."""
    dag = workflow.dag
    is_named = not dag.forcefiles.isdisjoint(job.outputs.values())
    return is_named or workflow.get_rule(job.rule) in dag.forcerules


CURRENT = CurrentOutputs(is_forced)


def files_of(step):
    """Force a stale job. Mark a current job's inputs `ancient`, so their times are ignored."""

    def files(wildcards):
        job = planned(step, wildcards)
        if not workflow.is_main_process:
            return job.call.inputs
        if CURRENT.is_current(job):
            return {name: ancient(paths) for name, paths in job.call.inputs.items()}
        workflow.dag.forcefiles.add(job.outputs["out"])
        return job.call.files  # only a job that runs waits for the compiled solver

    return unpack(files)


def call_of(step):
    return lambda wildcards: planned(step, wildcards).call.as_parameter()


def log_of(step):
    parts = [name for name in re.findall(r"\{\w+\}", OUTPUTS[step]) if name != "{study}"]
    return Path("results/{study}/logs", step, *parts).as_posix() + ".log"


def threads_of_training(wildcards):
    """Return a share of the cores that would be idle. On a cluster, use --set-threads."""
    if workflow.remote_exec or not workflow.local_exec:  # a node sees all of its cores
        return 1
    trainings = sum(graph.training_count for graph in GRAPHS.values())
    return min(max(workflow.cores // max(trainings, 1), 1), MAX_THREADS)


def run_step(step, wildcards, input, log, threads):
    job = planned(step, wildcards)
    try:
        # A cluster's node rereads the study, which may have been edited since the run began.
        if not workflow.is_main_process and not all(map(CURRENT.is_current, job.needs)):
            raise ChangedInputError("The study, or a file that it reads")
        with naming_full_disk(Path()), recording(job) as origin:
            inputs = list(map(str, input))
            work = Job(step, origin, inputs, job.call.inputs, job.outputs, str(log[0]), threads)
            if status := run_in_subprocess(work):
                raise WorkflowError(f"The job ended with status {status}. Its log is {log[0]}.")
    except InputError as error:
        print(for_terminal(f"Error: {error}"), file=sys.stderr)
        raise WorkflowError("The job ended with status 2.") from None
