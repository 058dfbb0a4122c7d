"""How long a workflow would take on more cores, predicted from the times that its jobs took."""

import heapq
from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import NamedTuple


class Job(NamedTuple):
    seconds: float
    needs: list[str]


def longest_chain(jobs: Mapping[str, Job]) -> tuple[float, list[str]]:
    """No number of cores can do better than this."""
    chains: dict[str, tuple[float, list[str]]] = {}
    for name in _sorter(jobs).static_order():
        seconds, chain = max((chains[need] for need in jobs[name].needs), default=(0.0, []))
        chains[name] = seconds + jobs[name].seconds, [*chain, name]
    return max(chains.values(), default=(0.0, []))


def predicted_seconds(jobs: Mapping[str, Job], cores: int) -> float:
    """Each free core takes the job that has waited longest, and runs it as fast as before."""
    sorter, now = _sorter(jobs), 0.0
    waiting: list[str] = []
    running: list[tuple[float, str]] = []
    sorter.prepare()
    while sorter.is_active():
        waiting += sorter.get_ready()
        while waiting and len(running) < cores:
            heapq.heappush(running, (now + jobs[waiting[0]].seconds, waiting.pop(0)))
        now, finished = heapq.heappop(running)
        sorter.done(finished)
    return now


def _sorter(jobs: Mapping[str, Job]) -> TopologicalSorter:
    return TopologicalSorter({name: job.needs for name, job in jobs.items()})
