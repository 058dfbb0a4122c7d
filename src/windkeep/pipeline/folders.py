"""Prepare the studies' folders for a run: lock them, and move obsolete outputs aside."""

import contextlib
import os
import re
import sys
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from windkeep.errors import InputError
from windkeep.pipeline.job_graph import OUTPUTS, JobGraph, outputs_of
from windkeep.pipeline.provenance import record_path

_held: list[IO] = []


def lock_studies(names: Iterable[str]) -> None:
    """Keep other runs from building these studies, until this process ends.

    Snakemake's own lock would outlive a run that is killed.
    """
    if sys.platform == "win32":
        return
    import fcntl

    for name in names:
        _held.append((Path(".snakemake") / f"{name}.lock").open("w"))
        # Some network file systems have no locks, and then the run goes on without.
        with contextlib.suppress(OSError):
            try:
                fcntl.flock(_held[-1], fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise InputError(
                    f"Another run is building {name} in this folder. Wait for it."
                ) from error


def set_aside_leftovers(graph: JobGraph, targets: Collection[str]) -> str | None:
    """Move aside the outputs that the study no longer makes, with their provenance records.

    Return a warning that says where they went, or None if there are none. The run's other
    `targets` stay, and so do files that the study reads or that no rule writes.
    """
    planned = {path for job in graph.jobs for path in job.outputs.values()} | set(targets)
    leftovers = sorted(_built(graph.name) - set(map(Path, planned)))
    if leftovers:
        read = graph.files_read()
        leftovers = [path for path in leftovers if path.resolve() not in read]
    if not leftovers:
        return None
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ")
    for path in [*leftovers, *filter(Path.exists, map(record_path, leftovers))]:
        top, study, *inner = path.parts
        os.renames(path, Path(top, study, "set_aside", now, *inner))
    example = min(leftovers, key=lambda path: (len(path.parts), path.suffix != ".csv"))
    others = f" and {len(leftovers) - 1} more" if leftovers[1:] else ""
    return (
        f"Warning: the study no longer makes {example}{others}. Such files are now in "
        f"set_aside/{now}, under results/{graph.name} or resources/{graph.name}."
    )


def _built(study: str) -> set[Path]:
    """Return the files whose paths match the output of some rule for this study."""
    forms = [form for rule in OUTPUTS for form in outputs_of(rule).values() if "{study}" in form]
    patterns = [re.sub(r"\{\w+\}", "*", form.replace("{study}", study)) for form in forms]
    return {path for pattern in patterns for path in Path().glob(pattern)}
