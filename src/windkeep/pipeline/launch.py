"""Build a study by starting Snakemake and following its output, as `windkeep run` does."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import chdir, nullcontext, suppress
from pathlib import Path

import psutil

import windkeep
from windkeep.errors import DiskFullError, InputError, SolverError, naming_full_disk
from windkeep.files import is_disk_full
from windkeep.pipeline.display import Display, Tally
from windkeep.pipeline.job_graph import JobGraph
from windkeep.pipeline.provenance import CurrentOutputs
from windkeep.pipeline.studies import job_graph_of
from windkeep.text import for_terminal

MAX_CORES = 16  # unless the user asks for more
JOB_BYTES = 2**31
LAST_LINES = 12


def build_study(
    study: Path,
    out: Path | None,
    cores: int | None,
    profile: str | None = None,
    is_verbose: bool = False,
) -> Path:
    """Build the study under `out`, or else beside its file, and return its results folder."""
    if cores is not None and cores < 1:
        raise InputError(f"cores must be 1 or more; it is {cores}.")
    graph, folder = job_graph_of(study), out or study.parent
    name = graph.name
    options = ["--profile", str(_profile(profile))] if profile else []
    if _is_up_to_date(graph, folder):
        if is_verbose:
            print("Nothing to be done: every output is up to date.", file=sys.stderr)
        return folder / "results" / name
    if cores or not profile:
        cores = cores or _usable_cores()
        options += ["--cores", str(cores)]
    for part in ("", ".snakemake", "resources", "results", f"resources/{name}", f"results/{name}"):
        _check_writable(folder / part)
    # The config goes into the output folder, where a cluster's nodes can read it too.
    config = folder.absolute() / ".snakemake" / f"{name}.json"
    snakefile = str(_project() / "Snakefile")
    command = [sys.executable, "-m", "snakemake", name, "--snakefile", snakefile]
    log, tally = folder / "results" / name / "logs" / "snakemake.log", Tally(cores or MAX_CORES)
    with naming_full_disk(folder):
        config.write_text(json.dumps({"studies": [str(study.absolute())]}))
        command += [*options, "--configfile", str(config)]
        status = _follow(command, folder, log, tally, is_verbose)
    for warning in tally.warnings:
        print(for_terminal(warning), file=sys.stderr)
    if status and (tally.is_disk_full or is_disk_full(folder)):
        raise DiskFullError(folder)
    if status:
        kind = InputError if status == 2 or tally.is_bad_input else SolverError
        last_lines = log.read_text("utf-8").splitlines()[-LAST_LINES:]
        cause = next(iter(tally.errors), " ".join(["The run stopped:", *last_lines]))
        raise kind(f"{cause} The run's full output is in {log}.")
    return folder / "results" / name


def _is_up_to_date(graph: JobGraph, folder: Path) -> bool:
    """Apply the workflow's own rule, without the seconds that Snakemake takes to start."""
    if not (folder / graph.file("write_report")).exists():
        return False
    with chdir(folder):
        return all(map(CurrentOutputs(is_forced=lambda job: False).is_current, graph.jobs))


def _follow(command: list[str], folder: Path, log: Path, tally: Tally, is_verbose: bool) -> int:
    log.parent.mkdir(exist_ok=True)
    with (
        log.open("a", encoding="utf-8", buffering=1) as kept,
        nullcontext() if is_verbose else Display(tally) as display,
        subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as run,
    ):
        try:
            for line in run.stdout or []:
                kept.write(line)
                tally.read(line.rstrip())
                if display:
                    display.update()
                else:
                    print(for_terminal(line.rstrip()), file=sys.stderr)
        except Exception:
            _kill(run.pid)  # or leaving this block would wait for a run that nobody reads
            raise
    return run.returncode


def _kill(process_id: int) -> None:
    """Kill Snakemake and its jobs. They write files atomically, so nothing is damaged."""
    with suppress(psutil.NoSuchProcess):
        snakemake = psutil.Process(process_id)
        for process in [snakemake, *snakemake.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def _usable_cores() -> int:
    """Return how many cores this process may run on and the memory has room for."""
    if not hasattr(os, "sysconf"):
        return min(os.cpu_count() or 1, MAX_CORES)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return max(min(cores or 1, memory_bytes // JOB_BYTES, MAX_CORES), 1)


def _profile(given: str) -> Path:
    for place in (Path(given), _project() / "profiles" / given):
        if any(place.glob("config*.yaml")):
            return place.absolute()
    raise InputError(
        f"{given}: is not a profile. Give slurm, or a folder with a Snakemake profile's "
        "config.yaml."
    )


def _check_writable(folder: Path) -> None:
    try:
        with naming_full_disk(folder):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another --out."
        ) from error


def _project() -> Path:
    """Return the Snakefile's folder: inside the package in a wheel, or the root of a checkout."""
    package = Path(windkeep.__file__).parent
    return package / "project" if (package / "project").exists() else package.parents[1]
