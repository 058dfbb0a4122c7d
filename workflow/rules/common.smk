# A study's plan says which files and settings each job reads. See src/windkeep/pipeline/plan.py.

MOST_THREADS = 8


def plan_named(study):
    """A shipped study that the config does not list is read only when it is asked for."""
    if study not in PLANS:
        PLANS.update(read_plans({"studies": [study]}))
    return PLANS[study]


def deliverables_of(*studies):
    return lambda wildcards: [path for study in studies for path in plan_named(study).deliverables]


def planned(step, wildcards):
    rest = dict(wildcards.items())
    return plan_named(rest.pop("study")).call(step, **rest)


def files_of(step):
    return unpack(lambda wildcards: planned(step, wildcards).files)


def call_of(step):
    return lambda wildcards: planned(step, wildcards).as_parameter()


def log_of(step):
    parts = [name for name in re.findall(r"\{\w+\}", OUTPUTS[step]) if name != "{study}"]
    return "/".join(["results/{study}/logs", step, *parts]) + ".log"


def threads_of_training(wildcards):
    """Cores that the other trainings would leave idle. On a cluster, use --set-threads."""
    if not workflow.local_exec:
        return 1
    trainings = sum(plan.training_count for plan in PLANS.values())
    return min(max(workflow.cores // max(trainings, 1), 1), MOST_THREADS)


def run_step(step, input, output, log, params, threads):
    job = Job(
        step=step,
        call=params.call,
        inputs=list(map(str, input)),
        files={name: _plain(paths) for name, paths in input.items()},
        outputs={name: str(path) for name, path in output.items()},
        log=str(log[0]),
        threads=threads,
    )
    if status := run_apart(job):
        raise WorkflowError(f"The job ended with status {status}. Its log is {job.log}.")


def _plain(paths):
    return str(paths) if isinstance(paths, str) else list(map(str, paths))
