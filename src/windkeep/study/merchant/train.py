"""Find a merchant's policies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windkeep.algorithms.adp.forward import Walker
from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.algorithms.adp.train import AdpRun
from windkeep.algorithms.induction import backward_induction
from windkeep.algorithms.log import Log, Stopwatch
from windkeep.algorithms.stopping import IterationLimit
from windkeep.evaluation.trading import Learning
from windkeep.settings.merchant import MerchantProblem, MerchantTraining
from windkeep.study.adp_method import build_adp
from windkeep.study.keeping import Keeper
from windkeep.study.merchant.build import (
    build_aggregation,
    build_chain,
    build_model,
    build_simulator,
    draw_paths,
)
from windkeep.study.merchant.policies import MerchantPolicy
from windkeep.study.streams import random_stream

TESTED_AT = (10, 25, 50, 100, 250)  # and then at every multiple of:
TEST_INTERVAL = 500


@dataclass(frozen=True)
class ValidatedRun:
    run: AdpRun
    tested_at: list[int]
    profits_usd: list[float]


def train_policy(
    problem: MerchantProblem, name: str, settings: MerchantTraining, seed: int, keeper: Keeper
) -> tuple[MerchantPolicy, Learning]:
    own, iterations = getattr(settings, name), settings.iterations
    states = build_aggregation(problem, settings.wind_points, settings.price_points)
    saved = MerchantPolicy.untrained(build_model(problem), states, own.segments)
    policy = saved.runnable()
    validate = _validation(policy, problem, settings.validation_paths, seed)
    adp = build_adp(own, [IterationLimit(iterations)], backpropagates=name == "bptt")
    fresh = adp.start(policy, random_stream(seed, "train"))
    kept = keeper.resume(policy, ValidatedRun(fresh, [0], [validate()]))

    def observe(log: Log) -> None:
        if len(log) in (*TESTED_AT, iterations) or len(log) % TEST_INTERVAL == 0:
            kept.tested_at.append(len(log))
            kept.profits_usd.append(validate())
        keeper.save_if_due()

    log = adp.resume(policy, build_simulator(problem), kept.run, observe)
    return saved, Learning(
        iteration=np.array(kept.tested_at),
        validation_value=np.array(kept.profits_usd),
        expected_value=np.nan,
        train_seconds=log[-1].seconds,
        solves=policy.count.solves,
        fallbacks=policy.count.fallbacks,
    )


def solve_exactly(
    problem: MerchantProblem, validation_paths: int, seed: int
) -> tuple[MerchantPolicy, Learning]:
    chain, states = build_chain(problem)
    model = build_model(problem)
    segments = round(model.capacity_mwh[0] / problem.lattice_mwh)
    saved = MerchantPolicy.untrained(model, states, segments)
    policy, watch = saved.runnable(), Stopwatch([])
    expected_usd = -backward_induction(policy, chain)
    seconds = watch.seconds
    validated_usd = _validation(policy, problem, validation_paths, seed)()
    return saved, Learning(
        iteration=np.zeros(1, int),
        validation_value=np.array([validated_usd]),
        expected_value=expected_usd,
        train_seconds=seconds,
        solves=policy.count.solves,
        fallbacks=policy.count.fallbacks,
    )


def _validation(
    policy: SeparablePolicy, problem: MerchantProblem, count: int, seed: int
) -> Callable[[], float]:
    """The mean profit on fixed paths, of the policy as it is at the time."""
    paths = draw_paths(problem, count, random_stream(seed, "validation"))
    walker, beliefs = Walker(policy, np.zeros(0)), policy.process.beliefs(paths)

    def validate() -> float:
        costs = [walker.follow(path, belief).cost.sum() for path, belief in zip(paths, beliefs)]
        return -float(np.mean(costs))

    return validate
