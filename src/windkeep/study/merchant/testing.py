"""Test a merchant's policies on common paths."""

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.simulate import simulate
from windkeep.evaluation.trading import Trading
from windkeep.models.merchant import OUTCOMES, MerchantModel
from windkeep.settings.merchant import MerchantProblem
from windkeep.study.merchant.build import build_model, draw_paths
from windkeep.study.merchant.policies import MerchantPolicy
from windkeep.study.streams import random_stream


def run_policy(policy: MerchantPolicy, problem: MerchantProblem, count: int, seed: int) -> Trading:
    paths = draw_paths(problem, count, random_stream(seed, "test"))
    return _trading(policy.model, paths, simulate(policy.runnable(), paths))


def run_foresight(problem: MerchantProblem) -> Trading:
    model, path = build_model(problem), draw_paths(problem, 1, random_stream(0, "test"))
    return _trading(model, path, PerfectForesight(model.problem).plan(path))


def _trading(model: MerchantModel, paths: Floats, run: Trajectories) -> Trading:
    seen = OUTCOMES.split(paths)
    return Trading(
        capacity_mwh=model.capacity_mwh,
        wind_mwh=seen["wind"].squeeze(axis=2),
        price_usd_per_mwh=seen["price"].squeeze(axis=2),
        demand_mwh=seen["demand"].squeeze(axis=2),
        energy_mwh=run.state["energy"],
        profit_usd=-run.costs.sum(axis=1),
    )
