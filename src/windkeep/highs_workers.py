"""Let our HiGHS solves share a process with other libraries'."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_workers() -> Iterator[None]:
    """HiGHS keeps one pool of workers, and refuses a model that asks for another number of them.

    So we neither take over another library's pool, nor leave ours behind.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
