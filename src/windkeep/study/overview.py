"""The step that sums up all studies in one report, with the time that they took."""

from pathlib import Path

from windkeep import netcdf
from windkeep.report.document import typeset
from windkeep.report.overview import contents
from windkeep.study.summary_files import read_text_table, write_table
from windkeep.study.timing import timing_table


def write_overview(
    titles: dict[str, str],
    summaries: list[Path],
    claims: list[Path],
    reports: list[Path],
    out: Path,
    timing: Path,
) -> None:
    targets = {name: ends for name, *ends in zip(titles, reports, claims)}
    times = timing_table(out.parent, targets | {"all": [*reports, *claims]})
    write_table(times, timing)
    studies = {
        name: (title, netcdf.read(summary), read_text_table(judged))
        for (name, title), summary, judged in zip(titles.items(), summaries, claims)
    }
    typeset("windkeep: an overview of the studies", contents(studies, times), out.parent, out)
