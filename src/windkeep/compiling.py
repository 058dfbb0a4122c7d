"""Compile with numba, and keep its cache honest."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

logger = logging.getLogger(__name__)


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and keep the code on disk if there is a place for it."""
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        _warn_once()
        return njit(**options)(function)


@cache
def _warn_once() -> None:
    logger.warning(
        "Warning: neither windkeep's folder nor the home folder can be written, so each process "
        "compiles the solver anew. Set NUMBA_CACHE_DIR to a folder that can."
    )


def source_digest(*packages: str) -> int:
    """A number that changes with the source of these packages of windkeep.

    numba's cache notices edits to a function's own file only, but it also keys on captured values.
    So a compiled function that calls into other files captures this number, and returns it.
    """
    root = Path(__file__).parent
    paths = sorted(path for package in packages for path in (root / package).glob("*.py"))
    return int(hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:15], 16)
