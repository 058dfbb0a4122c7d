"""Keep two runs from building one study at once.

Snakemake's own lock outlives a run that is killed. These end with their process.
"""

import contextlib
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from windkeep.errors import InputError

_held: list[IO] = []


def lock_studies(names: Iterable[str]) -> None:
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
