"""Run one job of the workflow: call its step, and write its log and its timing."""

import importlib
import json
import logging
import re
import sys
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from time import monotonic, process_time
from typing import Any

from windkeep.errors import InputError, SolverError, naming_full_disk
from windkeep.files import replacing
from windkeep.text import for_terminal

BENCHMARK_COLUMNS = "s h:m:s max_rss max_vms max_uss max_pss io_in io_out mean_load cpu_time"
THREADS: ContextVar[int] = ContextVar("THREADS", default=1)  # how many the running job may use


@dataclass(frozen=True)
class Job:
    step: str
    origin: dict[str, Any]
    inputs: list[str]  # every file that it waits for
    files: dict[str, str | list[str]]  # the inputs that its function takes
    outputs: dict[str, str]
    log: str
    threads: int


class _PlainText(logging.Formatter):
    """Format a record as one line. The display detects warnings and errors by their first word."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        text = for_terminal(super().formatMessage(record))
        if record.levelno >= logging.WARNING and not text.startswith(("Warning:", "Error:")):
            return f"{record.levelname.title()}: {text}"
        return text


def run(job: Job) -> None:
    """Make the call that the job's origin records, with its inputs and outputs."""
    # These are slow to import, and Snakemake's own process imports this module.
    from pydantic import validate_call

    from windkeep import netcdf

    started, logger = monotonic(), logging.getLogger("windkeep")
    logger.setLevel(logging.INFO)
    for handler in (logging.FileHandler(job.log, "a", encoding="utf-8"), logging.StreamHandler()):
        handler.setFormatter(_PlainText())
        logger.addHandler(handler)
    call = job.origin["call"]
    try:
        netcdf.ORIGIN.set({name: json.dumps(part) for name, part in job.origin.items()})
        THREADS.set(job.threads)
        step = getattr(importlib.import_module(call["module"]), call["function"])
        with naming_full_disk(Path()):
            validate_call(step)(**job.files, **call["settings"], **job.outputs)
            _record(job, monotonic() - started)
    except (InputError, SolverError) as error:
        logger.error("Error: %s", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception:
        logger.exception("A job failed. Its log is %s.", job.log)
        sys.exit(1)
    logger.info("Done: %s in %.1f s", job.step, monotonic() - started)


def _record(job: Job, seconds: float) -> None:
    """Write the job's files and timing, in the layout of Snakemake's benchmarks.

    Snakemake's own polling would see all jobs as one.
    """
    peak_mb = _peak_mb()
    with replacing(Path(job.log).with_suffix(".json")) as draft:
        files = {"inputs": job.inputs, "outputs": list(job.outputs.values())}
        draft.write_text(json.dumps(files | ({"peak_mb": peak_mb} if peak_mb else {})))
    row = dict.fromkeys(BENCHMARK_COLUMNS.split(), "NA")
    row["s"], row["h:m:s"] = f"{seconds:.2f}", str(timedelta(seconds=int(seconds)))
    row["max_rss"], row["cpu_time"] = f"{peak_mb:.2f}" if peak_mb else "NA", f"{process_time():.2f}"
    with replacing(Path(job.log).with_suffix(".tsv")) as draft:
        draft.write_text("\t".join(row) + "\n" + "\t".join(row.values()) + "\n")


def _peak_mb() -> float | None:
    """Return this process's peak memory, or None on systems other than Linux."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(peak[1]) / 1024 if peak else None
