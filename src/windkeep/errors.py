"""The errors that windkeep raises on purpose."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A file or setting cannot be used. The message says where, and how to fix it."""


class DiskFullError(InputError):
    """There is no room for a result."""

    def __init__(self, folder: Path) -> None:
        super().__init__(
            f"{folder.absolute()}: the disk is full. Free some space and run again, or choose "
            "another --out. The jobs that finished are kept."
        )


@contextmanager
def naming_full_disk(folder: Path) -> Iterator[None]:
    """Turn a lack of space or of quota into a DiskFullError."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise DiskFullError(folder) from error
        raise


class SolverError(RuntimeError):
    """An optimization problem could not be solved, even after every fallback."""
