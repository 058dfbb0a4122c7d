"""When a training run had converged, judged by its cost on the validation paths."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep.report.cases import REGULARIZATION, STRESS, SURVEY, Cases

REFERENCE_POLICY = "sddp_crossing"


class Criterion(NamedTuple):
    """Converged means within this distance of the best unsampled policy, from then on."""

    name: str
    share_of_cost: float
    share_of_storage_value: float


LOOSE = Criterion("2% of cost", 0.02, 0.0)  # the paper's tolerance
TIGHT = Criterion("10% of storage's value", 0.0, 0.1)


class Convergence(NamedTuple):
    """A run that did not converge has the figures of its end, which are lower limits."""

    iterations: float
    seconds: float
    reached: bool


def convergence(
    summary: xr.Dataset, cases: Cases, case: str, policy: str, seed: int, criterion: Criterion
) -> Convergence | None:
    """None if the run was not validated, or has no unsampled policy to be compared with."""
    peers = cases.alike(
        case, (REGULARIZATION, SURVEY, STRESS, "training.sampling"), REFERENCE_POLICY
    )
    runs = [_tests(summary, peer, REFERENCE_POLICY, seed) for peer in peers]
    runs, own = [run for run in runs if len(run.iteration)], _tests(summary, case, policy, seed)
    if not runs or not len(own.iteration):
        return None
    best = min(runs, key=lambda run: float(run.validation_cost_usd[-1]))
    cost = float(best.validation_cost_usd[-1])
    limit = cost + criterion.share_of_cost * abs(cost)
    limit += criterion.share_of_storage_value * float(best.storage_value)
    if np.isnan(limit):
        return None
    failures = np.flatnonzero(own.validation_cost_usd.to_numpy() > limit)
    first = failures[-1] + 1 if len(failures) else 0
    test = own.isel(iteration=min(first, len(own.iteration) - 1))
    return Convergence(
        float(test.iteration), float(test.elapsed_seconds), first < len(own.iteration)
    )


def _tests(summary: xr.Dataset, case: str, policy: str, seed: int) -> xr.Dataset:
    run = summary[["validation_cost_usd", "elapsed_seconds", "storage_value"]]
    return run.sel(case=case, policy=policy, seed=seed).dropna(
        "iteration", subset=["validation_cost_usd"]
    )
