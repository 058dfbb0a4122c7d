"""The steps that find a merchant's policies."""

from collections.abc import Callable
from pathlib import Path
from time import thread_time

import numpy as np

from windkeep.algorithms.adp.forward import Walker
from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.algorithms.induction import backward_induction
from windkeep.algorithms.log import Log
from windkeep.algorithms.stopping import IterationLimit
from windkeep.evaluation.trading import Learning
from windkeep.study.adp_method import build_adp
from windkeep.study.adp_settings import AdpSettings
from windkeep.study.checkpoint import Checkpoint
from windkeep.study.merchant.build import (
    build_aggregation,
    build_chain,
    build_model,
    build_simulator,
)
from windkeep.study.merchant.policies import MerchantPolicy
from windkeep.study.merchant.settings import MerchantProblem
from windkeep.study.streams import random_stream

TESTED_AT = (10, 25, 50, 100, 250)  # and then at every multiple of:
TEST_INTERVAL = 500


def train_policy(
    problem: MerchantProblem,
    settings: AdpSettings,
    name: str,
    iterations: int,
    wind_points: int,
    price_points: int,
    validation_paths: int,
    seed: int,
    out: Path,
) -> None:
    states = build_aggregation(problem, wind_points, price_points)
    saved = MerchantPolicy.untrained(build_model(problem), states, settings.segments)
    policy = saved.runnable()
    validate = _validation(policy, problem, validation_paths, seed)
    checkpoint = Checkpoint(out, policy)
    found = checkpoint.memory.get("validation") or [[0, validate()]]
    checkpoint.memory["validation"] = found

    def observe(log: Log) -> None:
        if len(log) in (*TESTED_AT, iterations) or len(log) % TEST_INTERVAL == 0:
            found.append([len(log), validate()])
        checkpoint.save_if_due()

    adp = build_adp(settings, [IterationLimit(iterations)], backpropagates=name == "bptt")
    log = adp.train(
        policy, build_simulator(problem), random_stream(seed, "train"), observe, checkpoint.memory
    )
    tested, values = map(np.array, zip(*found))
    saved.save(
        out,
        Learning(
            tested, values, np.nan, log[-1].seconds, policy.count.solves, policy.count.fallbacks
        ),
    )
    Checkpoint.discard(out)


def solve_exactly(problem: MerchantProblem, validation_paths: int, seed: int, out: Path) -> None:
    chain, states = build_chain(problem)
    model = build_model(problem)
    saved = MerchantPolicy.untrained(
        model, states, round(model.capacity_mwh[0] / problem.lattice_mwh)
    )
    policy, started = saved.runnable(), thread_time()
    expected, seconds = -backward_induction(policy, chain), thread_time() - started
    value, count = _validation(policy, problem, validation_paths, seed)(), policy.count
    saved.save(
        out,
        Learning(
            np.zeros(1, int), np.array([value]), expected, seconds, count.solves, count.fallbacks
        ),
    )


def _validation(
    policy: SeparablePolicy, problem: MerchantProblem, count: int, seed: int
) -> Callable[[], float]:
    """The mean profit on fixed paths, of the policy as it is at the time."""
    paths = build_simulator(problem).sample(
        1 if problem.is_certain else count, random_stream(seed, "validation")
    )
    walker, seen = Walker(policy, np.zeros(0)), list(zip(paths, policy.process.beliefs(paths)))
    return lambda: -float(np.mean([walker.follow(*path).cost.sum() for path in seen]))
