"""Define the step that summarizes all studies, with job times and predicted wall times."""

import heapq
import json
from collections.abc import Mapping
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from windkeep import netcdf
from windkeep.pipeline.summary_files import read_text_table, write_table
from windkeep.report.document import typeset
from windkeep.report.overview import Entry, contents


def write_overview(
    titles: dict[str, str],
    authors: dict[str, str | None],
    summaries: list[Path],
    claims: list[Path],
    reports: list[Path],
    out: Path,
    timing: Path,
    answer: Path,
) -> None:
    targets = {name: [report, judged] for name, report, judged in zip(titles, reports, claims)}
    times = timing_table(out.parent, targets | {"all": [*reports, *claims]})
    write_table(times, timing)
    studies = [
        Entry(name, titles[name], authors[name], netcdf.read(summary), read_text_table(judged))
        for name, summary, judged in zip(titles, summaries, claims)
    ]
    typeset(
        "windkeep: an overview of the studies", contents(studies, times), out.parent, out, answer
    )


class Job(NamedTuple):
    seconds: float
    needs: list[str]


def timing_table(results: Path, targets: Mapping[str, list[Path]]) -> pd.DataFrame:
    """Return a row of timings for each target, over all the jobs that lead to its files."""
    records = _job_records(results)
    return pd.DataFrame([_timing(name, files, records) for name, files in targets.items()])


def longest_chain(jobs: Mapping[str, Job]) -> tuple[float, list[str]]:
    """Return the seconds and jobs of the critical path, which no number of cores can beat."""
    chains: dict[str, tuple[float, list[str]]] = {}
    for name in _sorter(jobs).static_order():
        seconds, chain = max((chains[need] for need in jobs[name].needs), default=(0.0, []))
        chains[name] = seconds + jobs[name].seconds, [*chain, name]
    return max(chains.values(), default=(0.0, []))


def predicted_seconds(jobs: Mapping[str, Job], cores: int) -> float:
    """Return the wall time if each free core takes the longest-waiting job, at its past speed."""
    sorter, now = _sorter(jobs), 0.0
    waiting: list[str] = []
    running: list[tuple[float, str]] = []
    sorter.prepare()
    while sorter.is_active():
        waiting += sorter.get_ready()
        while waiting and len(running) < cores:
            name = waiting.pop(0)
            heapq.heappush(running, (now + jobs[name].seconds, name))
        now, finished = heapq.heappop(running)
        sorter.done(finished)
    return now


def _sorter(jobs: Mapping[str, Job]) -> TopologicalSorter:
    return TopologicalSorter({name: job.needs for name, job in jobs.items()})


def _job_records(results: Path) -> dict[str, dict]:
    """Return each job's inputs, time and memory, keyed by each of its outputs."""
    records: dict[str, dict] = {}
    for path in (*results.glob("logs/**/*.json"), *results.glob("*/logs/**/*.json")):
        if path.with_suffix(".tsv").exists():
            timed = pd.read_csv(path.with_suffix(".tsv"), sep="\t", na_values="-").iloc[0]
            record = {"seconds": timed.s, "peak_mb": timed.max_rss} | json.loads(path.read_text())
            records |= dict.fromkeys(record["outputs"], record)
    return records


def _timing(name: str, targets: list[Path], records: dict[str, dict]) -> dict:
    jobs = dict[str, Job]()
    waiting = [str(path) for path in targets if str(path) in records]
    peaks = []
    while waiting:
        record = records[waiting.pop()]
        if record["outputs"][0] not in jobs:
            needs = [records[path]["outputs"][0] for path in record["inputs"] if path in records]
            jobs[record["outputs"][0]] = Job(record["seconds"], needs)
            waiting += needs
            peaks.append(record["peak_mb"])
    seconds, chain = longest_chain(jobs)
    return {
        "study": name,
        "jobs": len(jobs),
        "job_minutes": sum(job.seconds for job in jobs.values()) / 60,
        "peak_mb": pd.Series(peaks).max(),
        "longest_chain_minutes": seconds / 60,
        "predicted_minutes_on_2_cores": predicted_seconds(jobs, 2) / 60,
        "predicted_minutes_on_32_cores": predicted_seconds(jobs, 32) / 60,
        "longest_chain": " > ".join(chain),
    }
