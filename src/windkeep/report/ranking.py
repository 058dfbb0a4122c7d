"""A study's cases side by side, ranked by what storage saves in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.evaluation.statistics import Interval
from windkeep.evaluation.summary import BASELINE
from windkeep.report import style
from windkeep.report.case import CaseResult
from windkeep.report.document import Element, Table, tables
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.report.headline import on_few_days
from windkeep.report.money import Money, in_words, range_in_words
from windkeep.text import listed

MAX_DIFFERENCES = 3
INCIDENTAL = ("policies", "seeds", "replicate", "testing.", "training.gap.")


@dataclass(frozen=True)
class Ranking:
    """Cases ranked by saving. Without `no_storage`, savings are relative to the lead case."""

    cases: Sequence[CaseResult]
    left_out: Sequence[str]
    is_of_paper: bool

    @classmethod
    def of(cls, cases: Sequence[CaseResult], is_of_paper: bool) -> "Ranking | None":
        """Rank the cases that were tested as the lead case was. A paper's may be on other grids."""
        lead = cases[0]
        if is_of_paper:
            cases = [one for one in cases if not one.settings.get("replicate_of")]
        alike = [one for one in cases if one.is_like(lead) and one.lead_policy != BASELINE]
        measured = [case for case in alike if case.has_baseline]
        if len(measured) < 2 and not is_of_paper:
            measured = [case for case in alike if case.pairs_with(lead)]
        names = {case.name for case in measured}
        left_out = [] if is_of_paper else [one.name for one in cases if one.name not in names]
        return cls(measured, left_out, is_of_paper) if len(measured) > 1 else None

    @property
    def has_baselines(self) -> bool:
        return all(case.has_baseline for case in self.cases)

    @property
    def is_the_answer(self) -> bool:
        """True if the cases are something to choose from, which a paper's experiments are not.

        Nor are cases that differ in fast starts or in start-up costs: a case may then save
        more only because its baseline is worse.
        """
        baselines = {
            (
                case.settings["generators"].get("fast_start"),
                case.commitment.start_costs,
            )
            for case in self.cases
        }
        return not self.is_of_paper and len(baselines) == 1

    @cached_property
    def ranked(self) -> list[CaseResult]:
        return sorted(self.cases, key=lambda case: -float(self.saving(case).mean()))

    @property
    def against(self) -> str:
        return "no battery" if self.has_baselines else f"the case {self.cases[0].name}"

    def saving(self, case: CaseResult) -> xr.DataArray:
        """Return what a case saves, by seed and sample."""
        lead = self.cases[0]
        reference = case.by_seed(BASELINE) if self.has_baselines else lead.by_seed(lead.lead_policy)
        return _difference(reference, case.by_seed(case.lead_policy))

    def behind_best(self, case: CaseResult) -> Interval:
        best = self.ranked[0]
        return best.interval(_difference(self.saving(best), self.saving(case)))


def _difference(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    """Subtract seed by seed. If the seeds differ, subtract the means over them."""
    if not first.seed.equals(second.seed):
        first, second = (amounts.mean("seed", keepdims=True) for amounts in (first, second))
    return first - second


def ranking_elements(ranking: Ranking, figures: Path) -> list[Element]:
    (best, second, *_), currency = ranking.ranked, ranking.cases[0].currency
    saved = best.interval(ranking.saving(best))
    text = (
        f"Of {len(ranking.cases)} cases, {best.name} saves most: {in_words(saved.mean, currency)} "
        f"{best.period} against {ranking.against}{range_in_words(saved, currency)}."
    )
    penalties_usd = best.penalties_saved_usd(best.lead_policy) if ranking.has_baselines else 0.0
    if penalties_usd >= 0.5:
        text += (
            f" Of that, {in_words(penalties_usd, currency)} is penalties, valued at the assumed "
            "penalty prices."
        )
    text += on_few_days(best)
    if best.pairs_with(second):
        lead = ranking.behind_best(second)
        doubt = "" if lead.low > 0 else ", which is not statistically significant"
        text += f" The next, {second.name}, saves {in_words(lead.mean, currency)} less{doubt}."
    text += " Battery capex is not included."
    if ranking.left_out:
        text += (
            f" Not ranked: {', '.join(ranking.left_out)}. A ranked case needs the same test and "
            f"horizon length as the others, and must list {BASELINE} and another policy."
        )
    kind = "lead" if ranking.is_the_answer else "text"
    return [{kind: text}, *tables(_table(ranking)), *drawn([RANKING], figures)]


def _table(ranking: Ranking) -> Table:
    best, rows = ranking.ranked[0], []
    money = Money.for_text(float(ranking.saving(best).mean()), ranking.cases[0].currency)
    differences = _differences({case.name: case.settings for case in ranking.cases})
    for case in ranking.ranked:
        saved, behind, penalties = case.interval(ranking.saving(case)), "", ""
        if case is not best and case.pairs_with(best):
            gap = ranking.behind_best(case)
            behind = money.shown(gap.mean, gap.high - gap.mean)
        if ranking.has_baselines:
            penalties = money.shown(case.penalties_saved_usd(case.lead_policy))
        mean = money.shown(saved.mean, saved.high - saved.mean)
        rows.append([case.name, differences[case.name], case.lead_policy, mean, penalties, behind])
    sums = [
        f"{name}\n({money.symbol})"
        for name in ("Saving", "Of which\npenalties", "Behind\nthe best")
    ]
    caption = (
        f"What each case saves {best.period} against {ranking.against}, under its lead policy. The "
        "95% confidence intervals are paired by day or by path, and are wide between cases with "
        f"different wind scenarios.{on_few_days(best)}"
    )
    return Table(caption, ["Case", "What differs", "Policy", *sums], rows, 3, 1)


def _differences(cases: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    flat = {name: pd.json_normalize(dict(case)).iloc[0].to_dict() for name, case in cases.items()}
    keys = dict.fromkeys(key for case in flat.values() for key in case)
    varying = [key for key in keys if len({repr(case.get(key)) for case in flat.values()}) > 1]
    varying = [key for key in varying if not key.startswith(INCIDENTAL)] or varying
    found = {}
    for name, case in flat.items():
        parts = [_in_words(key, case[key]) for key in varying if case.get(key) not in (None, [])]
        more = f"; and {len(parts) - MAX_DIFFERENCES} more" if parts[MAX_DIFFERENCES:] else ""
        found[name] = "; ".join(parts[:MAX_DIFFERENCES]) + more
    return found


def _in_words(key: str, value: Any) -> str:
    if key == "storage.batteries":
        capacity_mwh, power_mw = (
            sum(one[size] for one in value) for size in ("capacity_mwh", "power_mw")
        )
        where = listed([f"bus {one['bus']}" for one in value])
        if len(value) > MAX_DIFFERENCES:
            where = f"{len(value)} sites"
        return f"{capacity_mwh:,g} MWh and {power_mw:,g} MW at {where}"
    if isinstance(value, list) and isinstance(value[0], dict):
        return f"{key}: {len(value)} listed"
    if isinstance(value, str) and key.endswith((".file", ".case", ".schedule")):
        value = PurePath(value).name
    return f"{key}: {f'{value:,g}' if isinstance(value, float) else value}"


def cases_ranked(ranking: Ranking) -> Figure:
    ranked = ranking.ranked
    means, lows, highs = np.transpose([case.interval(ranking.saving(case)) for case in ranked])
    scale, unit = Money.for_axis(float(np.abs(means).max()), ranking.cases[0].currency)
    figure, axes = style.panels(1, 1, 0.6 + 0.2 * len(ranked))
    names = [case.name for case in ranked]
    axes.barh(names, means / scale, 0.65, color=colours.SKY)
    axes.hlines(names, lows / scale, highs / scale, colours.BLACK, linewidth=1)
    axes.axvline(0, color=colours.BLACK, linewidth=0.6)
    axes.invert_yaxis()
    axes.set_xlabel(f"Saving {ranked[0].period} ({unit})")
    return figure


RANKING = Exhibit(cases_ranked, "Each case's saving, with its 95% confidence interval.")
