"""Time a backward sweep in three ways, on the same stages and with the same cuts."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.problem import trained_policy
from benchmarks.textbook import CANDIDATE_OPTIONS, TextbookStage
from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.algorithms.sddp.passes import spot_checks
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.arrays import Floats
from windkeep.lp.solutions import EVERY
from windkeep.lp.solver import StageSolver
from windkeep.models.dispatch import DispatchModel
from windkeep.study.grid.control import Policy
from windkeep.study.grid.policies import GridPolicy

ITERATIONS = 30
SAMPLED_STEPS = range(5, 287, 19)
TOLERANCE = 1e-8  # relative, on values of up to $40 million


def measure_speed() -> dict[str, Any]:
    trained, log = trained_policy(ITERATIONS)
    model, policy = trained.model, trained.offline
    rng, steps = np.random.default_rng(2), policy.process.chain.steps
    states = simulate(policy, policy.process.chain.sample(1, rng)).states[0]
    # Whole sweeps in the order of training, so that the kernel's data are no warmer than there.
    _sweep_all(policy, states, lambda count: slice(None))
    checked = _sweep_all(policy, states, lambda count: slice(None))
    kernel = _sweep_all(policy, states, lambda count: spot_checks(count, rng.random()))

    options = min(
        CANDIDATE_OPTIONS, key=lambda tried: _baseline(model, policy, states, 150, tried)[0]
    )
    runs = {
        "baseline": [_baseline(model, policy, states, step, options) for step in SAMPLED_STEPS],
        "highs": [_highs(policy, states, step) for step in SAMPLED_STEPS],
        "kernel": [kernel[step] for step in SAMPLED_STEPS],
        "kernel_all_lines": [checked[step] for step in SAMPLED_STEPS],
    }
    values = {name: np.concatenate([found for _, found in run]) for name, run in runs.items()}
    difference = max(np.abs(found / values["baseline"] - 1).max() for found in values.values())
    if not difference <= TOLERANCE:
        raise SystemExit(f"The solvers disagree, by up to {difference:.1e} of the value.")
    micros = {
        f"{name}_us": 1e6 * sum(seconds for seconds, _ in run) / len(values[name])
        for name, run in runs.items()
    }
    iteration_seconds = (log[-1].seconds - log[-6].seconds) / 5
    solves = sum(len(step.values) for step in steps)
    return micros | {
        "ratio": micros["baseline_us"] / micros["kernel_us"],
        "largest_relative_difference": difference,
        "iteration_seconds": iteration_seconds,
        "iteration_ratio": solves * micros["baseline_us"] / 1e6 / iteration_seconds,
        "iterations": ITERATIONS,
        "solves_per_iteration": solves,
        "solves_compared": len(values["baseline"]),
        "fallback_share": policy.count.fallbacks / policy.count.solves,
        "baseline_options": options,
        **_control(trained, rng),
        "two_threads_ratio": _two_threads_ratio(policy),
    }


def _two_threads_ratio(policy: CutPolicy) -> float:
    """By the clock, on iterations that take turns. The first of each kind is not counted."""
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for threads in [1, 2] * 3:
        ends: list[float] = []
        sddp = Sddp([IterationLimit(4)], threads=threads)
        sddp.train(
            policy, np.random.default_rng(3), lambda log, ends=ends: ends.append(perf_counter())
        )
        seconds[threads] += np.diff(ends).tolist()
    return float(np.median(seconds[1]) / np.median(seconds[2]))


def _control(trained: GridPolicy, rng: Generator) -> dict[str, float]:
    """The time of `Policy.step` through a day, with its prices and all."""
    policy, millis = Policy(trained), []
    energy_mwh = policy.initial_energy_mwh
    for step, wind_mw in enumerate(trained.model.process.sample(1, rng)[0]):
        started = perf_counter()
        energy_mwh = policy.step(step, wind_mw, energy_mwh).energy_mwh
        millis.append(1e3 * (perf_counter() - started))
    return {"policy_step_median_ms": float(np.median(millis)), "policy_step_worst_ms": max(millis)}


def _sweep_all(
    policy: CutPolicy, states: Floats, checks: Callable
) -> dict[int, tuple[float, Floats]]:
    found = {}
    for step in range(len(states) - 1, 0, -1):
        checked = checks(len(policy.process.chain.steps[step].values))
        started = perf_counter()
        values = policy.minorants(step, states[step - 1], EVERY, checked).value
        found[step] = (perf_counter() - started, values)
    return found


def _baseline(
    model: DispatchModel, policy: CutPolicy, states: Floats, step: int, options: dict
) -> tuple[float, Floats]:
    """Building the LP and its first, cold solve are not charged."""
    stage = TextbookStage(model, step, policy.cuts[step], options)
    outcomes = policy.process.chain.steps[step]
    stage.sweep(states[step - 1], outcomes, count=1)
    started = perf_counter()
    values, _ = stage.sweep(states[step - 1], outcomes)
    return perf_counter() - started, values


def _highs(policy: CutPolicy, states: Floats, step: int) -> tuple[float, Floats]:
    solver = StageSolver(policy.problem.stages[step], "highs")
    outcomes = policy.process.chain.steps[step]
    solver.monitor(policy.solvers[step].monitored)
    checked = spot_checks(len(outcomes.values), 0.5)
    found = solver.solve(
        states[step - 1], outcomes.values, outcomes.posterior, policy.cuts[step], checked=checked
    )
    return solver.count.seconds, found.value
