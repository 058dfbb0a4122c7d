"""Compile with numba, and keep its cache in step with the sources."""

import hashlib
import json
import logging
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from time import thread_time
from typing import Any

from numba import njit, types
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import intrinsic
from numba.typed import List

logger = logging.getLogger(__name__)

# For functions that only compiled code calls. A Python wrapper would take long to compile.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
# Sums may be reordered, so that they vectorize, but infinities keep their meaning.
FAST_MATH = {"reassoc", "contract", "nsz"}
# For inner functions that allocate nothing, and so need not count references to their arrays.
# Inlining avoids copying a tuple's many fields at each call.
inlined = njit(
    fastmath=FAST_MATH,
    error_model="numpy",
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
    forceinline=True,
)


class _Cache(FunctionCache):
    """A cache that resets if its index names a type that has moved, as after an upgrade."""

    def load_overload(self, *signature: Any) -> Any:
        try:
            return super().load_overload(*signature)
        except (ImportError, AttributeError):
            self.flush()
            return None


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, and cache the code on disk if a writable folder exists."""
    options.setdefault("no_cfunc_wrapper", True)
    compiled = njit(**options)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        _warn_once()
    return compiled


def vectorized(function: Callable[..., Any]) -> Any:
    """Compile as `cached` does, and let sums vectorize. A division by zero raises no error."""
    return cached(function, fastmath=FAST_MATH, error_model="numpy")


def cached_with(*sources: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a `cached` decorator for a function that calls into other files of windkeep.

    numba's cache notices edits to a function's own file only, but it stores code by name. So the
    name gets a digest of the `sources`, which are files or packages, and of the options.
    """
    patterns = [source if source.endswith(".py") else f"{source}/*.py" for source in sources]
    paths = sorted(path for pattern in patterns for path in Path(__file__).parent.glob(pattern))
    stated = json.dumps(options, default=sorted)  # a set's order differs between processes
    digest = hashlib.sha256(b"".join([stated.encode(), *map(Path.read_bytes, paths)]))

    def renamed(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{digest.hexdigest()[:12]}"
        return cached(function, **options)

    return renamed


class _CompilerClock(event.Listener, threading.local):
    """Counts the processor time that numba spends on compiling, and on loading from its cache."""

    seconds, _depth = 0.0, 0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self.seconds -= thread_time()

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += thread_time()


_compiler_clock = _CompilerClock()
event.register("numba:compiler_lock", _compiler_clock)


def working_seconds() -> float:
    """Return this thread's CPU time, excluding the time spent on compiling."""
    return thread_time() - _compiler_clock.seconds


@cache
def _warn_once() -> None:
    logger.warning(
        "Warning: neither windkeep's folder nor the home folder is writable, so each process "
        "recompiles the solver. Set NUMBA_CACHE_DIR to a writable folder."
    )


# A typed list's own methods would be recompiled in every process.
@cached
def list_of(entry: Any, count: int) -> Any:
    entries = List()
    for _ in range(count):
        entries.append(entry)
    return entries


@cached
def put(entries: Any, index: int, entry: Any) -> None:
    entries[index] = entry


@cached
def lend(entries: Any, index: int, entry: Any) -> None:
    """Store an entry as `put` does, but without counting references to its arrays.

    Counting them for a large tuple can take as long as a solve. The caller must keep the arrays
    alive for as long as the list is used.
    """
    entries[index] = _uncounted(entry)


@intrinsic
def _uncounted(_: Any, value: Any) -> Any:
    def stripped(context: Any, builder: Any, kind: Any, given: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, given)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        for place, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
            own = stripped(context, builder, part, builder.extract_value(given, place))
            given = builder.insert_value(given, own, place)
        return given

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return stripped(context, builder, value, given[0])

    return value(value), write
