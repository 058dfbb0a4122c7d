"""Let our HiGHS solves share a process with other libraries'."""

import threading
from typing import Any

import highspy


class OwnWorkers(threading.local):
    """HiGHS keeps one pool of workers, and refuses a model that asks for another number of them.

    So we neither take over another library's pool, nor leave ours behind. Only the outermost `with`
    renews the pool, which can take longer than a small solve.
    """

    depth = 0

    def __enter__(self) -> None:
        if not self.depth:
            highspy.Highs.resetGlobalScheduler(True)
        self.depth += 1

    def __exit__(self, *_: Any) -> None:
        self.depth -= 1
        if not self.depth:
            highspy.Highs.resetGlobalScheduler(True)


own_workers = OwnWorkers()
