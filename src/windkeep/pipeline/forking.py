"""Give each job a process of its own, without the seconds that imports take.

One server imports the library once, and each job is a fork of it. Where there is no fork, as on
Windows, each job starts Python anew.
"""

import multiprocessing
import os
from dataclasses import dataclass
from functools import cache
from multiprocessing.connection import wait
from threading import Lock
from typing import Any

PRELOADED = ["snakemake.cli", "windkeep.pipeline.preloading"]  # a job imports the main module too
# Each start also reads the status of every other job, and a status that two threads read is lost.
_one_at_a_time = Lock()


@dataclass(frozen=True)
class Job:
    step: str
    call: str  # as JSON
    inputs: list[str]
    files: dict[str, str | list[str]]  # the inputs that have names
    outputs: dict[str, str]
    log: str
    threads: int


def run_apart(job: Job) -> int:
    """Returns its exit status."""
    with _one_at_a_time:
        process = _context().Process(target=_run, args=(job,))
        process.start()
    wait([process.sentinel])
    with _one_at_a_time:
        process.join()
        return process.exitcode


@cache
def _context() -> Any:
    # Before any numerical library starts its threads. Only a training asks for more, of numba.
    for name in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    multiprocessing.set_forkserver_preload(PRELOADED)
    return multiprocessing.get_context("forkserver")


def _run(job: Job) -> None:
    from windkeep.pipeline.job import run  # slow to import, and Snakemake needs none of it

    run(job)
