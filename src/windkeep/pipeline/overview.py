"""The step that sums up all studies in one report, with the time that they took."""

from pathlib import Path

from windkeep import netcdf
from windkeep.pipeline.summary_files import read_text_table, write_table
from windkeep.pipeline.timing import timing_table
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
