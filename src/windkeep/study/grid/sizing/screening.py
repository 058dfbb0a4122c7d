"""Estimate what a price-taking battery would earn at each bus."""

from collections.abc import Sequence

import numpy as np

from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.arrays import Floats, Ints
from windkeep.grid.storage import Batteries
from windkeep.lp.solver import Backend
from windkeep.models.dispatch import DispatchModel
from windkeep.study.grid.model import initial_cut_states
from windkeep.uncertainty.process import Outcomes

ITERATIONS = 6
LEVELS = 33
TOLL_ROUNDS = 30
START_SHARES = np.linspace(0, 1, 3)  # of what is usable


def first_mw_usd(
    model: DispatchModel,
    places: Ints,
    battery: Batteries,
    backend: Backend,
    rng: np.random.Generator,
) -> Floats:
    """Return the expected arbitrage earnings over the horizon, as (start share, place).

    It uses dynamic programming on the wind's Markov chain, at the LMPs without new batteries.
    """
    steps = model.process.chain.steps[model.timeline.stages_of_steps]
    prices = _prices(model, places, backend, rng)
    hours = model.system.step_hours
    earn = _earnings_within_cycles if battery.has_cycle_limit.item() else _earnings
    return np.array([earn(steps, prices, battery, hours, share) for share in START_SHARES])


def _prices(
    model: DispatchModel, places: Ints, backend: Backend, rng: np.random.Generator
) -> list[Floats]:
    """Return each step's prices as (outcome, place), from the states of the forecast's path."""
    policy = CutPolicy(model.problem, model.process, backend)
    cut_states = initial_cut_states(model, 4 if len(model.batteries) else 1)
    sddp = Sddp([IterationLimit(ITERATIONS)], initial_cut_states=cut_states, starts_from_plan=True)
    sddp.train(policy, rng)
    visited = simulate(policy, model.outcomes(model.forecast_paths())).states[0]
    states, prices = [model.problem.initial_state, *visited], []
    for step in range(model.timeline.step_count):
        stage = model.timeline.stage_of(step)
        row_price = policy.sweep(stage, states[stage]).row_price
        prices.append(model.prices(step, row_price, policy.solvers[stage].monitored)[:, places])
    return prices


def _earnings_within_cycles(
    steps: Sequence[Outcomes], prices: list[Floats], battery: Batteries, hours: float, share: float
) -> Floats:
    """Enforce the cycle limit in expectation, by a Lagrange multiplier (toll) on discharge."""
    days = max(1.0, len(steps) * hours / 24)
    allowed_mwh = days * battery.cycles_per_day * battery.capacity_mwh

    def dual(toll: Floats) -> Floats:
        return _earnings(steps, prices, battery, hours, share, toll) + toll * allowed_mwh

    high = 3 * np.abs(np.concatenate(prices)).max(axis=0)  # at which no trade pays
    low = np.zeros_like(high)
    for _ in range(TOLL_ROUNDS):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        is_rising = dual(left) <= dual(right)
        low, high = np.where(is_rising, low, left), np.where(is_rising, right, high)
    return dual(low)


def _earnings(
    steps: Sequence[Outcomes],
    prices: list[Floats],
    battery: Batteries,
    hours: float,
    share: float,
    toll_usd_per_mwh: Floats | float = 0.0,
) -> Floats:
    """Solve for a battery that charges or discharges at full power, or idles, at each step."""
    usable_mwh = (battery.capacity_mwh - battery.min_mwh).item()
    levels, target = np.linspace(0, usable_mwh, LEVELS), share * usable_mwh
    held, step_mwh = levels * battery.retention(hours), battery.power_mw * hours
    bought = np.minimum(step_mwh, (usable_mwh - held) / battery.charge_efficiency)
    sold = np.minimum(step_mwh, held * battery.discharge_efficiency)
    delivered = np.array([0 * held, -bought, sold])  # (move, level)
    gained = [0 * held, bought * battery.charge_efficiency, -sold / battery.discharge_efficiency]
    after = held + np.array(gained)
    wear = battery.cycling_cost_usd_per_mwh * np.abs(delivered)
    per_mwh_sold = battery.discharge_cost_usd_per_mwh + toll_usd_per_mwh
    wear = wear + np.multiply.outer(per_mwh_sold, delivered.clip(0))  # (place, move, level)
    between = np.array([np.interp(after, levels, row) for row in np.eye(LEVELS)])

    value = -battery.end_shortfall_usd_per_mwh * np.maximum(target - levels, 0)
    value = np.tile(value, (steps[-1].posterior.shape[1], prices[0].shape[1], 1))
    for outcomes, price in zip(reversed(steps), reversed(prices)):
        later = np.tensordot(outcomes.posterior, np.tensordot(value, between, 1), 1)
        best = (later + price[:, :, None, None] * delivered - wear).max(axis=2)
        value = np.tensordot(outcomes.probability, best, 1)  # (information state, place, level)
    return value[0, :, round(share * (LEVELS - 1))]
