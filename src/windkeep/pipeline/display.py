"""Follow Snakemake's output, and show only the run's progress."""

import errno
import re
import sys
from collections import Counter, defaultdict
from statistics import fmean
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from windkeep.text import for_terminal

SECONDS_BETWEEN_LINES = 15.0
# How long a job is assumed to take, until one of its kind has ended.
GUESSED_SECONDS = {
    "choose_sizes": 120.0,
    "run_group": 40.0,
    "prepare_block": 20.0,
    "run_block": 12.0,
    "train_policy": 8.0,
    "commit_units": 4.0,
    "draw_figures": 4.0,
}
PLANNED = re.compile(r"(\w+) +(\d+)")
DONE = re.compile(r"Done: (\w+) in ([\d.]+) s")
FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\S+)\)")
TRAINING = re.compile(r".*: iteration \d+, .*")


class Tally:
    """A tally holds the job counts, warnings and errors that Snakemake has reported."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self.planned: Counter[str] = Counter()
        self.finished: Counter[str] = Counter()
        self.warnings: dict[str, None] = {}  # in order, and once each
        self.errors: dict[str, None] = {}
        self.is_bad_input, self.is_disk_full, self.latest = False, False, ""
        self._seconds: defaultdict[str, list[float]] = defaultdict(list)

    def read(self, line: str) -> None:
        if line.startswith("Warning:"):
            self.warnings[line] = None
        elif line.startswith("Error:"):
            self.errors[line.removeprefix("Error: ")] = None
        elif "The job ended with status 2." in line:
            self.is_bad_input = True
        elif f"[Errno {errno.ENOSPC}]" in line or f"[Errno {errno.EDQUOT}]" in line:
            self.is_disk_full = True  # in one of Snakemake's own files
        elif found := DONE.fullmatch(line):
            self._seconds[found[1]].append(float(found[2]))
            self.latest = ""
        elif found := FINISHED.fullmatch(line):
            self.finished[found[1]] += 1
        elif TRAINING.fullmatch(line):
            self.latest = line
        elif (found := PLANNED.fullmatch(line)) and found[1] != "total" and not self.finished:
            self.planned[found[1]] = int(found[2])

    @property
    def time_left(self) -> str:
        if not self.planned:
            return "planning"
        left = self.planned - self.finished
        if left["compile_code"]:
            return "compiling the solver, if this is its first run"
        each = {step: self._seconds[step] or [GUESSED_SECONDS.get(step, 1.0)] for step in left}
        seconds = sum(count * fmean(each[step]) for step, count in left.items()) / self._cores
        if seconds >= 90:
            return f"about {seconds / 60:.0f} min left"
        return f"about {5 * (1 + seconds // 5):.0f} s left"


class Display:
    """Show progress as one live line on a terminal, and elsewhere as an occasional line."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._shown_at = tally, monotonic()
        console = Console(stderr=True)
        columns = BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn()
        self._bar = Progress(
            *columns,
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
        )
        self._task = self._bar.add_task("planning", total=None)
        self._is_live = console.is_terminal and not console.is_dumb_terminal

    def __enter__(self) -> "Display":
        if self._is_live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._bar.stop()

    def update(self) -> None:
        tally = self._tally
        done, total = tally.finished.total(), tally.planned.total()
        state = for_terminal("; ".join(filter(None, [tally.time_left, tally.latest])))
        if self._is_live:
            room = max(self._bar.console.width - 40, 20)
            self._bar.update(
                self._task, completed=done, total=total or None, description=state[:room]
            )
        elif total and monotonic() - self._shown_at >= SECONDS_BETWEEN_LINES:
            self._shown_at = monotonic()
            print(f"{done} of {total} jobs done, {state}", file=sys.stderr, flush=True)
