"""Define the errors that windkeep raises on purpose."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message says where, and how to fix it.

    It is a subclass of `ValueError`. The command line prints its message and exits with status 2.

    Examples
    --------
    >>> try:
    ...     run_study("study.yaml")
    ... except InputError as error:
    ...     print(error)
    """


class DiskFullError(InputError):
    """The disk has no space left for a result."""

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
