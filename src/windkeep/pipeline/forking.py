"""Give each job a process of its own, without the seconds that imports take.

One server imports the library once, and each job is a fork of it. Where there is no fork, as on
Windows, each job starts a new Python interpreter.
"""

import multiprocessing
import multiprocessing.util
import os
import tempfile
from functools import cache
from multiprocessing.connection import wait
from threading import Lock
from typing import Any

from windkeep.pipeline.job import Job, run

PRELOADED = ["snakemake.cli", "windkeep.pipeline.preloading"]  # a job imports the main module too
# A socket's path holds 104 bytes on macOS, of which multiprocessing adds up to 36.
LONGEST_TEMPORARY_PATH = 64
# Each start also reads the status of every other job, and a status that two threads read is lost.
_one_at_a_time = Lock()


def run_in_subprocess(job: Job) -> int:
    """Run the job in a process of its own, and return its exit status."""
    with _one_at_a_time:
        process = _context().Process(target=run, args=(job,))
        process.start()
    wait([process.sentinel])
    with _one_at_a_time:
        process.join()
        return process.exitcode


@cache
def _context() -> Any:
    # Set these before any numerical library starts its threads. Only training uses more, in numba.
    for name in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    # Otherwise glibc returns each large array to the system, and the next one page-faults again.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
    if "forkserver" not in multiprocessing.get_all_start_methods() or not _place_socket():
        return multiprocessing.get_context("spawn")
    multiprocessing.set_forkserver_preload(PRELOADED)
    return multiprocessing.get_context("forkserver")


def _place_socket() -> bool:
    """Give the server's socket a folder with a short path, and return whether there was one."""
    usual = tempfile.gettempdir()
    for folder in (usual, "/tmp", "/var/tmp"):
        if len(os.fsencode(folder)) <= LONGEST_TEMPORARY_PATH and os.access(folder, os.W_OK):
            tempfile.tempdir = folder
            multiprocessing.util.get_temp_dir()  # multiprocessing reuses this folder from now on
            tempfile.tempdir = usual
            return True
    return False
