"""Find when a training run converged, judged by its cost on the validation paths."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep.report.grid.cases import HOW_TRAINED, Cases

REFERENCE_POLICY = "sddp_crossing"


class Criterion(NamedTuple):
    """A run has converged once it stays within this distance of the best unsampled policy."""

    name: str
    share_of_cost: float
    share_of_storage_value: float


LOOSE = Criterion("2% of cost", 0.02, 0.0)  # the paper's tolerance
TIGHT = Criterion("10% of storage's value", 0.0, 0.1)


class Convergence(NamedTuple):
    """When a run converged: after the last validation that failed, and by the next one.

    A run that did not converge has the figures of its end, which are lower limits.
    """

    iterations: float
    seconds: float
    least_iterations: float
    least_seconds: float
    reached: bool


def convergence(
    summary: xr.Dataset, cases: Cases, case: str, policy: str, seed: int, criterion: Criterion
) -> Convergence | None:
    """Return when a run converged, or None without validation or an unsampled policy to match."""
    peers = cases.alike(case, HOW_TRAINED, REFERENCE_POLICY)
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
    failed = own.iteration[own.validation_cost_usd > limit].to_numpy().max(initial=0)
    last = int(own.iteration[-1])
    least = min(failed + 1, last)
    most = own.iteration[own.iteration > failed].to_numpy().min(initial=last)
    seconds = summary.elapsed_seconds.sel(
        case=case, policy=policy, seed=seed, iteration=[most, least]
    )
    return Convergence(most, float(seconds[0]), least, float(seconds[1]), failed < last)


def costs_at_equal_time(
    summary: xr.Dataset, case: str, policies: tuple[str, str], seed: int
) -> list[float]:
    """Return each policy's validation cost, interpolated at the time when the quicker one ended.

    A cost is NaN if that run had no policy by then.
    """
    runs = [_tests(summary, case, policy, seed) for policy in policies]
    if not all(len(run.iteration) for run in runs):
        return [np.nan, np.nan]
    seconds = min(float(run.elapsed_seconds[-1]) for run in runs)
    return [
        float(np.interp(seconds, run.elapsed_seconds, run.validation_cost_usd, left=np.nan))
        for run in runs
    ]


def _tests(summary: xr.Dataset, case: str, policy: str, seed: int) -> xr.Dataset:
    run = summary[["validation_cost_usd", "elapsed_seconds", "storage_value"]]
    return run.sel(case=case, policy=policy, seed=seed).dropna(
        "iteration", subset=["validation_cost_usd"]
    )
