"""Define how each policy decides the steps of one window, once the bids are fixed."""

from typing import NamedTuple

import numpy as np

from windkeep.algorithms import marginal_values
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.rolling import RollingPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.arrays import Floats
from windkeep.grid.storage import Batteries
from windkeep.lp.solver import Backend
from windkeep.settings.market import MARKET_ITERATIONS
from windkeep.study.market.one_battery import OneBattery
from windkeep.study.market.window import Controller, Window, decisions_of
from windkeep.uncertainty.process import Chain, Outcomes, random_stream

CUT_LEVELS = 7
SDP_NEEDS_ONE_BATTERY = "sdp handles only one battery, without a cycle limit. Use sddp."


class Effort(NamedTuple):
    solver: Backend = "auto"
    iterations: int = MARKET_ITERATIONS
    seed: int = 1


def is_one_state(batteries: Batteries) -> bool:
    return len(batteries) == 1 and not batteries.has_cycle_limit.any()


def by_dynamic_programming(window: Window, effort: Effort) -> Controller:
    store, chain = OneBattery(window), window.chain
    values = marginal_values.stochastic_values(
        *store.problem,
        store.per_step(chain.means),
        chain.transition,
        window.site.hour,
        store.at_end,
        len(window.node),
    )
    return store.controller(np.einsum("sn,snc->sc", window.beliefs, values))


def by_rolling(window: Window, effort: Effort) -> Controller:
    """Re-optimize at each step, for the path that the Markov chain expects from there."""
    expected = window.chain.expected(window.lead + len(window.site.time))[window.lead :]
    if is_one_state(window.model.batteries):  # then the same plan is found far faster on a grid
        store = OneBattery(window)
        values = marginal_values.rolling_values(
            *store.problem, store.per_step(expected), store.at_end, window.node
        )
        return store.controller(values)

    def expect(step: int, outcome: Floats) -> Floats:
        later = np.arange(step, len(window.site.time))
        outcomes = window.outcomes(
            later, window.at(later, expected[later - step, window.node[step]])
        )
        return np.vstack([outcome, outcomes[1:]])

    steps = np.arange(len(window.site.time))
    chain = Chain.certain(window.outcomes(steps, window.at(steps, expected[:, window.node[0]])))
    policy = RollingPolicy(_without_cuts(window, chain, effort), expect)
    return _by_stages(window, policy, np.ones((len(window.node), 1)))


def by_sddp(window: Window, effort: Effort) -> Controller:
    model, nodes = window.model, len(window.chain.means)
    probabilities = list(window.chain.transition[window.site.hour])
    probabilities[0] = window.beliefs[:1]
    chain = Chain(
        [
            Outcomes(window.outcomes(step, window.at(step, window.chain.means)), own, np.eye(nodes))
            for step, own in enumerate(probabilities)
        ]
    )
    policy, (low, high) = _without_cuts(window, chain, effort), model.dispatch.state_range
    slices = model.dispatch.problem.states
    levels = np.linspace(low, high, CUT_LEVELS)
    slices.split(levels)["delivered"][:] = 0.0
    sddp = Sddp(
        [IterationLimit(effort.iterations)], initial_cut_states=levels, starts_from_plan=True
    )
    sddp.train(policy, random_stream(effort.seed, "training"))
    return _by_stages(window, policy, window.beliefs)


def without_battery(window: Window, effort: Effort) -> Controller:
    """Curtail output that would earn a negative price, or that exceeds the connection limit."""

    def decide(first: int, state: Floats, seen: Floats) -> tuple[Floats, Floats]:
        short, long, output_mw = seen.T
        position_mw = window.bids.position_mw[first : first + len(seen)]
        most_mw = np.select([long >= 0, short >= 0], [window.site.export_mw, position_mw], 0.0)
        curtailed_mw = (output_mw - most_mw).clip(0, output_mw)
        decisions = decisions_of(
            window.model, position_mw, output_mw - curtailed_mw, curtailed_mw=curtailed_mw
        )
        return decisions, np.tile(state, (len(seen), 1))

    return decide


def _without_cuts(window: Window, chain: Chain, effort: Effort) -> CutPolicy:
    model = window.model
    return CutPolicy(
        model.problem(window.site.begins_day, window.state, window.at_end), chain, effort.solver
    )


def _by_stages(window: Window, policy: CutPolicy | RollingPolicy, beliefs: Floats) -> Controller:
    def decide(first: int, state: Floats, seen: Floats) -> tuple[Floats, Floats]:
        decisions, states = [], [state]
        steps = first + np.arange(len(seen))
        for step, outcome in zip(steps.tolist(), window.outcomes(steps, seen)):
            found = policy.decide(step, states[-1][None], beliefs[[step]], outcome[None])
            decisions.append(found.decision[0])
            states.append(found.state[0])
        return np.array(decisions), np.array(states[1:])

    return decide
