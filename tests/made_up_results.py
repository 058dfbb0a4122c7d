"""Summaries of studies that were never run, on which a claim's verdict is known beforehand."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
import yaml
from numpy.typing import ArrayLike

from windkeep.algorithms.stopping import Iteration
from windkeep.evaluation.summary import Run, summarize
from windkeep.evaluation.training import Training
from windkeep.lp.solver import SolveCount
from windkeep.papers.gangammanavar.scores import WITH_FORESIGHT
from windkeep.report.claims import OURS, VARIANT
from windkeep.settings.grid import Study

PATHS = 40
BOUND_USD, NO_STORAGE_USD = 1000.0, 1100.0
UNUSED_TOTALS = ["mean_stored_mwh", "total_spill_mwh", "total_overlap_mwh"]


class Figures(NamedTuple):
    """What one policy achieved in one grid case. One number stands for every path or iteration."""

    # These are by path.
    cost_usd: ArrayLike = 1000.0
    cost_with_foresight_usd: ArrayLike = 1000.0
    shortage_mwh: ArrayLike = 0.0
    overload_mwh: ArrayLike = 0.0
    discharge_mwh: ArrayLike = 0.0
    reserve_mwh: ArrayLike = 0.0
    slow_generation_mw: ArrayLike = 0.0
    scores: dict | None = None  # any further totals, by name
    # These are by iteration.
    value_usd: ArrayLike = BOUND_USD
    validation_usd: ArrayLike = np.nan

    iterations: int = 10
    seconds_per_iteration: float = 1.0
    lps: int = 100
    buses: int = 9
    gap_usd: float = 0.0
    proposal_distance: float = 0.2
    proposal_shift: float = -0.5


def fleet(batteries):
    return {"placement": {"count": batteries, "capacity_mwh": [1, 1]}}


def grid_summary(cases, results, seeds=(1, 2), test_sets=("model",)):
    """`cases` gives each case its settings, and `results` each (case, policy) its figures."""
    study = Study(
        horizon={"start": "2020-01-01"},
        storage=fleet(1),
        wind={"farms": {"capacity_mw": 1, "count": 1}},
        seeds=list(seeds),
        testing={"test_sets": list(test_sets)},
        cases=with_policies(cases, results),
    )
    totals, trainings = {}, {}
    for (case, policy), seed, test_set in product(results, seeds, test_sets):
        run = Run(case, policy, seed, test_set)
        totals[run] = _totals(results[case, policy], study.cases[case])
        trainings[run] = _training(results[case, policy], seed)
    return with_settings(summarize(totals, trainings), study)


def with_policies(cases, results):
    """Only the cases that have results are kept, and each lists the policies that have them."""
    return {
        name: cases[name] | {"policies": [policy for case, policy in results if case == name]}
        for name, _ in results
    }


def with_settings(summary, study):
    settings = yaml.safe_dump(study.model_dump(mode="json"), sort_keys=False)
    return summary.assign_attrs(settings=settings)


def changed(results, case, policy, **figures):
    return results | {(case, policy): results[case, policy]._replace(**figures)}


def verdicts(claims):
    return [(claim.claim, claim.verdict) for claim in claims]


def of_the_paper(claims):
    return [claim for claim in claims if claim.source not in (OURS, VARIANT)]


def not_holding(claims):
    return {claim: verdict for claim, verdict in verdicts(claims) if verdict != "holds"}


def _totals(figures, case):
    by_path = dict.fromkeys(UNUSED_TOTALS, 0.0) | {
        "total_cost_usd": figures.cost_usd,
        WITH_FORESIGHT: figures.cost_with_foresight_usd,
        "total_shortage_mwh": figures.shortage_mwh,
        "total_overload_mwh": figures.overload_mwh,
        "total_discharge_mwh": figures.discharge_mwh,
        "total_ramped_generation_mwh": figures.reserve_mwh,
        "mean_slow_generation_mw": figures.slow_generation_mw,
    }
    by_path |= figures.scores or {}
    paths = len(figures.cost_usd) if np.ndim(figures.cost_usd) else PATHS
    totals = {name: ("path", np.full(paths, value, float)) for name, value in by_path.items()}
    sizes = {
        "storage_capacity_mwh": 1.0,
        "bus_count": figures.buses,
        "battery_count": len(case.storage.names),
        "farm_count": case.wind.farms.count,
    }
    return xr.Dataset(totals | sizes, {"path": np.arange(paths)})


def _training(figures, seed):
    """Seed 1 keeps the given pace and each later one is a little slower, so that times vary."""
    pace_seconds = figures.seconds_per_iteration * (1 + (seed - 1) / 100)
    is_validated = np.ndim(figures.validation_usd) > 0
    iterations = len(figures.validation_usd) if is_validated else figures.iterations
    values_usd = np.full(iterations, figures.value_usd, float)
    log = [Iteration(k * pace_seconds, value, 0.0) for k, value in enumerate(values_usd, 1)]
    count = SolveCount(solves=figures.lps)
    training = replace(
        Training.of(log, count),
        lower_bound_usd=values_usd[-1],
        gap_usd=figures.gap_usd,
        no_storage_cost_usd=NO_STORAGE_USD,
        proposal_distance=figures.proposal_distance,
        proposal_shift=figures.proposal_shift,
    )
    training.validation_cost_usd[:] = figures.validation_usd
    return training
