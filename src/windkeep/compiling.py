"""Compile with numba, and keep its cache honest."""

import hashlib
import json
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.typed import List

logger = logging.getLogger(__name__)

# For what only compiled code calls. Its way in from Python would take long to compile.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and keep the code on disk if there is a place for it."""
    options.setdefault("no_cfunc_wrapper", True)
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        _warn_once()
        return njit(**options)(function)


def cached_with(*sources: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """For a function that calls into other files or packages of windkeep.

    numba's cache notices edits to a function's own file only, but it files code by name. So the
    name gets a digest of those sources, and of the options.
    """
    patterns = [source if source.endswith(".py") else f"{source}/*.py" for source in sources]
    paths = sorted(path for pattern in patterns for path in Path(__file__).parent.glob(pattern))
    stated = json.dumps(options, default=sorted)  # a set's order differs between processes
    digest = hashlib.sha256(b"".join([stated.encode(), *map(Path.read_bytes, paths)]))

    def renamed(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{digest.hexdigest()[:12]}"
        return cached(function, **options)

    return renamed


@cache
def _warn_once() -> None:
    logger.warning(
        "Warning: neither windkeep's folder nor the home folder can be written, so each process "
        "compiles the solver anew. Set NUMBA_CACHE_DIR to a folder that can."
    )


# A typed list's own methods would be compiled anew in every process.
@cached
def list_of(entry: Any, count: int) -> Any:
    entries = List()
    for _ in range(count):
        entries.append(entry)
    return entries


@cached
def put(entries: Any, index: int, entry: Any) -> None:
    entries[index] = entry
