"""Describe the results of the independent checks of the dispatch."""

import xarray as xr

from windkeep.evaluation.audit import TOLERANCES
from windkeep.models.components.generators import STARTS
from windkeep.text import in_front


def audit_verdict(tests: xr.Dataset, currency: str) -> str:
    """Say what the independent check of the dispatch found."""
    worst = {name: float(tests[f"fault_{name}"].max()) for name in TOLERANCES}
    shown = {name: f"{error:.0e}" if error else "0" for name, error in worst.items()}
    cost = f"{in_front(currency)}{max(worst['cost_usd'], 0.01):,.2f}"
    cost = f"under {cost}" if worst["cost_usd"] < 0.01 else cost
    verdict = "passed" if all(worst[name] <= TOLERANCES[name] for name in worst) else "FAILED"
    return (
        f"An independent DC power flow check of every step {verdict}. The largest errors were "
        f"{shown['balance_mw']} MW in nodal balance, {shown['generator_mw']} MW in generator "
        f"limits, {shown['ramp_mw']} MW in ramp limits, {shown['battery_mwh']} MWh in battery "
        f"energy, and {cost} in a step's cost, including overloads on all lines."
    ) + _on_starts(tests, worst["up_down_hours"])


def _on_starts(tests: xr.Dataset, early_hours: float) -> str:
    if early_hours > TOLERANCES["up_down_hours"]:
        return f" A unit's minimum up or down time is violated by {early_hours:g} h."
    if tests[STARTS.total].max() > 0:
        return " Where start-up costs are counted, they match, and minimum up and down times hold."
    return ""


def on_overlap(summary: xr.Dataset) -> str:
    overlap_mwh = summary.overlap_mean
    is_relaxed = overlap_mwh.policy == "perfect_foresight"
    by_policies_mwh = float(overlap_mwh.where(~is_relaxed).fillna(0).max())
    by_foresight_mwh = float(overlap_mwh.where(is_relaxed).fillna(0).max())
    text = "No policy charged and discharged a battery simultaneously."
    if by_policies_mwh:
        text = (
            f"A policy charged and discharged simultaneously ({by_policies_mwh:.3g} MWh on "
            "average)."
        )
    if by_foresight_mwh >= 0.05:
        text += (
            f" perfect_foresight is allowed to do so, and averaged up to {by_foresight_mwh:,.1f} "
            "MWh."
        )
    return text
