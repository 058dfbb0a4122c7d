# What happens before the first job of a run, and after its last.


def prepare_folders():
    """Lock the studies that are to be built, and move aside what they no longer make."""
    dag = workflow.dag
    studies = {job.wildcards.get("study") for job in dag.needrun_jobs()} - {None}
    lock_studies(studies)
    # An archive from another time zone can date files in the future, which Snakemake refuses.
    for name in {str(path) for job in dag.needrun_jobs() for path in job.input}:
        for path in (Path(name), Path(name, ".snakemake_timestamp")):
            if path.exists() and path.stat().st_mtime > time.time():
                path.touch()
    targets = {str(path) for job in dag.jobs for path in job.output}
    for graph in map(graph_named, sorted(studies)):
        if graph.file("write_summary") in targets:
            if warning := set_aside_leftovers(graph, targets):
                print(for_terminal(warning), file=sys.stderr)
        for warning in warnings_of(graph):
            print(for_terminal(f"Warning: {warning}"), file=sys.stderr)


def check_none_passed_over():
    """Under another profile, Snakemake may rerun a current job and skip stale ones after it."""
    dag = workflow.dag
    passed_over = [job for job in dag.jobs if not dag.finished(job) and not dag.needrun(job)]
    stale = [path for job in passed_over for path in job.output if path in dag.forcefiles]
    if stale and not dag.rules_allowed_for_needrun:
        stop(f"{stale[0]} is not up to date yet. Run the same command again.")


def verify_results(log):
    from windkeep.pipeline.comparison import verify

    try:
        comparison = verify(STUDIES, Path("results"), ROOT / "expected")
    except InputError as error:
        raise WorkflowError(for_terminal(str(error))) from None
    log.write_text(f"{comparison}\n", encoding="utf-8")
    print(comparison, flush=True)
    if comparison.moved:
        raise WorkflowError(f"The results differ from the expected ones. See {log}.")
