"""The audit passes sound dispatch, and catches each kind of fault."""

from dataclasses import replace

import numpy as np
import pytest
from builders import random_model, with_batteries

from windkeep.algorithms.policy import CutPolicy, simulate
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.operation import operate
from windkeep.models.components.wind import WIND
from windkeep.uncertainty.process import Chain

MODEL = random_model(4, steps=4, rating_mw=8.0)
PATHS = np.random.default_rng(0).uniform(0, 100, (70, 4, 1))


def failures(solved_model):
    """Dispatch on one model, and audit the decisions against the true one."""
    policy = CutPolicy(solved_model.problem, Chain.certain(PATHS[0]))
    record = operate(MODEL, lambda paths: simulate(policy, paths), {WIND: PATHS})
    return {name for name, limit in TOLERANCES.items() if record[f"fault_{name}"].max() > limit}


def with_system(**changes):
    return replace(MODEL, system=replace(MODEL.system, **changes))


def test_sound_dispatch_passes():
    assert failures(MODEL) == set()


@pytest.mark.parametrize(
    ("fault", "model"),
    [
        ("balance_mw", with_system(load_mw=0.99 * MODEL.system.load_mw)),
        ("cost_usd", with_system(network=MODEL.system.network.with_ratings_scaled(1.5))),
        (
            "generator_mw",
            with_system(
                generators=replace(
                    MODEL.system.generators, segment_mw=1.5 * MODEL.system.generators.segment_mw
                )
            ),
        ),
        (
            "battery_mwh",
            with_batteries(MODEL, discharge_efficiency=np.ones(3)),
        ),
    ],
)
def test_each_fault_is_caught(fault, model):
    assert fault in failures(model)
