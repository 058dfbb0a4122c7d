"""Compare the conclusions of two runs of a study, for `windkeep compare`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from windkeep.errors import InputError
from windkeep.pipeline.conclusions import Figure, Verdict, read_figures, read_verdicts
from windkeep.pipeline.results import study_folders
from windkeep.report.claims import FAILS, HOLDS
from windkeep.text import for_terminal


class Pair(NamedTuple):
    """A pair holds one figure or verdict from both runs. It is None where a run has none."""

    study: str
    place: str
    measure: str
    a: float | str | None
    b: float | str | None
    tolerance: float | None = None

    @property
    def change(self) -> float | None:
        """Return B minus A, or None unless both are numbers."""
        if isinstance(self.a, float) and isinstance(self.b, float):
            return self.b - self.a
        return None

    @property
    def agrees(self) -> bool:
        if self.a == self.b or self.change is None or self.tolerance is None:
            return self.a == self.b
        return abs(self.change) <= self.tolerance

    @property
    def share_of_tolerance(self) -> float:
        return abs(self.change) / self.tolerance if self.change and self.tolerance else 0.0

    def __str__(self) -> str:
        line = f"{self.study}: {self.place}: {self.measure} {_shown(self.a)} -> {_shown(self.b)}"
        if self.change is None:
            return line
        percent = f", or {self.change / abs(float(self.a)):+.2%}" if self.a else ""
        return f"{line} ({_shown(self.change, '+')}{percent}; tolerance {_shown(self.tolerance)})"


@dataclass
class Comparison:
    pairs: list[Pair] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def moved(self) -> list[Pair]:
        return [pair for pair in self.pairs if not pair.agrees]

    def as_json(self) -> dict[str, Any]:
        moved = [pair._asdict() | {"change": pair.change} for pair in self.moved]
        counts = {"agree": not moved, "compared": len(self.pairs)}
        return counts | {"moved": moved, "notes": self.notes}

    def __str__(self) -> str:
        lines = [*map(str, self.moved), *(f"Note: {note}" for note in self.notes)]
        count = f"{len(self.pairs):,} figures and verdicts"
        if self.moved:
            lines.append(f"The results differ in {len(self.moved):,} of {count}.")
        else:
            closest = max(self.pairs, key=lambda pair: pair.share_of_tolerance)
            if closest.share_of_tolerance >= 0.01:
                lines.append(f"The largest change within tolerance is {closest}")
            lines.append(f"The results agree in all {count}.")
        return "\n".join(map(for_terminal, lines))


def compare(a: Path, b: Path) -> Comparison:
    """Compare two studies' folders, or the studies of the same name in two folders of several."""
    in_a, in_b = ({path.resolve().name: path for path in study_folders(side)} for side in (a, b))
    if len(in_a) == len(in_b) == 1:
        in_b = dict(zip(in_a, in_b.values()))  # a copy may have been renamed
    if not in_a.keys() & in_b.keys():
        raise InputError(f"{a} and {b}: have no study in common. Give the folder of each study.")
    comparison = compare_studies({name: (in_a[name], in_b[name]) for name in in_a if name in in_b})
    if alone := sorted(in_a.keys() ^ in_b.keys()):
        comparison.notes.append(f"only one side has {', '.join(alone)}, so that is not compared.")
    return comparison


def verify(studies: list[str], results: Path, expected: Path) -> Comparison:
    """Compare each study that has expected results with those."""
    known = [name for name in studies if (expected / name / "summary.csv").exists()]
    if not known:
        raise InputError(f"{expected}: has no results for {', '.join(studies)}.")
    comparison = compare_studies({name: (expected / name, results / name) for name in known})
    if others := [name for name in studies if name not in known]:
        comparison.notes.append(
            f"not verified, as there are no expected results: {', '.join(others)}."
        )
    return comparison


def compare_studies(folders: dict[str, tuple[Path, Path]]) -> Comparison:
    comparison = Comparison()
    for study, (a, b) in folders.items():
        figures_a, figures_b = read_figures(a), read_figures(b)
        if seeds := _paired_seeds(figures_a, figures_b):
            comparison.notes.append(
                f"{study} ran with other seeds on each side, which draw other simulated paths. "
                "Figures on those paths are not compared."
            )
            figures_a = [one for one in figures_a if not one.is_sampled]
            figures_b = [
                one._replace(seed=seeds.get(one.seed)) for one in figures_b if not one.is_sampled
            ]
        comparison.pairs += _figure_pairs(study, figures_a, figures_b)
        _add_verdicts(comparison, study, read_verdicts(a), read_verdicts(b))
    return comparison


def _paired_seeds(a: list[Figure], b: list[Figure]) -> dict[int | None, int]:
    """Return A's seed for each of B's, if they have equally many and none in common."""
    seeds_a, seeds_b = ({one.seed for one in side if one.seed is not None} for side in (a, b))
    if len(seeds_a) != len(seeds_b) or seeds_a & seeds_b:
        return {}
    return dict(zip(sorted(seeds_b), sorted(seeds_a)))


def _figure_pairs(study: str, a: list[Figure], b: list[Figure]) -> Iterator[Pair]:
    sides = [{(one.place, one.seed, one.measure): one for one in side} for side in (a, b)]
    for place, seed, measure in sides[0] | sides[1]:
        both = [side.get((place, seed, measure)) for side in sides]
        value_a, value_b = (float(one.value) if one else None for one in both)
        tolerance = float(max(one.tolerance for one in both if one))
        named = place if seed is None else f"{place}, seed {seed}"
        yield Pair(study, named, measure, value_a, value_b, tolerance)


def _add_verdicts(
    comparison: Comparison, study: str, a: dict[str, Verdict], b: dict[str, Verdict]
) -> None:
    for claim in a | b:
        both = [side[claim] for side in (a, b) if claim in side]
        verdicts = [side[claim].verdict if claim in side else None for side in (a, b)]
        pair = Pair(study, claim, "verdict", verdicts[0], verdicts[1])
        if any(one.is_timed for one in both):
            reason = "depends on timings"
        elif _is_borderline(both):
            reason = "is borderline on both sides"
        else:
            comparison.pairs.append(pair)
            continue
        if not pair.agrees:
            comparison.notes.append(f"{pair}. It {reason}, and is not counted.")


def _is_borderline(both: list[Verdict]) -> bool:
    """Return whether a small move of an interval changed a verdict, short of reversing it."""
    verdicts, intervals = {one.verdict for one in both}, {one.interval for one in both}
    has_moved = len(verdicts) == len(intervals) == 2 and verdicts != {HOLDS, FAILS}
    return has_moved and all(one.is_borderline for one in both)


def _shown(value: float | str | None, sign: str = "") -> str:
    if isinstance(value, float):
        return f"{value:{sign},.0f}" if abs(value) >= 1e5 else f"{value:{sign},.6g}"
    return value or "absent"
