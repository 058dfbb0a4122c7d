"""The benchmark's baseline solves the same problem as the kernel."""

from dataclasses import replace

import numpy as np
import pytest
from builders import network_of, persistent_errors, random_model

from benchmarks.textbook import TextbookStage
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.study.grid.wind import outlook_of
from windkeep.uncertainty.crossing_fit import fit_crossing


def test_the_textbook_stage_gives_the_kernel_s_values():
    model = random_model(6)
    buses = model.system.network.bus
    ring = network_of(buses, [*zip(buses, np.roll(buses, 1))], 15.0, shift_rad=0.01)
    model = replace(model, system=replace(model.system, network=ring))
    wind = fit_crossing(persistent_errors(0), 8, 2, 2).process(outlook_of(model.system))
    policy, state = CutPolicy(model.problem, wind), model.problem.initial_state
    Sddp([IterationLimit(10)]).train(policy, np.random.default_rng(0))
    values, _ = TextbookStage(model, 1, policy.cuts[1], {}).sweep(state, wind.chain.steps[1])
    assert values == pytest.approx(policy.sweep(1, state).value, rel=1e-8)
