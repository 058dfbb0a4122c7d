"""What the independent check of a study's dispatch found."""

import xarray as xr

from windkeep.evaluation.audit import TOLERANCES
from windkeep.report.money import in_front


def audit_verdict(tests: xr.Dataset, currency: str = "$") -> str:
    worst = {name: float(tests[f"fault_{name}"].max()) for name in TOLERANCES}
    shown = {name: f"{error:.0e}" if error else "0" for name, error in worst.items()}
    cost = f"{in_front(currency)}{max(worst['cost_usd'], 0.01):,.2f}"
    cost = f"under {cost}" if worst["cost_usd"] < 0.01 else cost
    verdict = "passed" if all(worst[name] <= TOLERANCES[name] for name in worst) else "FAILED"
    return (
        f"Every step was checked again with bus angles, and {verdict}. The largest errors were "
        f"{shown['balance_mw']} MW in nodal balance, {shown['generator_mw']} MW in generator "
        f"limits, {shown['ramp_mw']} MW in ramp limits, {shown['battery_mwh']} MWh in battery "
        f"energy, and {cost} in a step's cost, which prices the flows on all lines."
    )
