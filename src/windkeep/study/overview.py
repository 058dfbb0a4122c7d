"""The step that sums up all studies in one report, with the time that they took."""

import json
from pathlib import Path

import pandas as pd

from windkeep import netcdf
from windkeep.evaluation.timing import Job, longest_chain, predicted_seconds
from windkeep.report.document import typeset
from windkeep.report.overview import contents
from windkeep.study.summary_files import write_table


def write_overview(
    titles: dict[str, str],
    summaries: list[Path],
    claims: list[Path],
    reports: list[Path],
    out: Path,
    timing: Path,
) -> None:
    records = _job_records(out.parent)
    rows = [
        _timing(name, [path, judged], records)
        for name, path, judged in zip(titles, reports, claims)
    ]
    times = pd.DataFrame([*rows, _timing("all", [*reports, *claims], records)])
    write_table(times, timing)
    studies = {
        name: (title, netcdf.read(summary), pd.read_csv(judged, dtype=str, keep_default_na=False))
        for (name, title), summary, judged in zip(titles.items(), summaries, claims)
    }
    typeset("windkeep: an overview of the studies", contents(studies, times), out.parent, out)


def _job_records(results: Path) -> dict[str, dict]:
    """By each output, its job's inputs and Snakemake's measurements."""
    records: dict[str, dict] = {}
    for path in (*results.glob("logs/**/*.json"), *results.glob("*/logs/**/*.json")):
        if path.with_suffix(".tsv").exists():
            measured = pd.read_csv(path.with_suffix(".tsv"), sep="\t", na_values="-").iloc[0]
            record = json.loads(path.read_text()) | {
                "seconds": measured.s,
                "peak_mb": measured.max_rss,
            }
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
