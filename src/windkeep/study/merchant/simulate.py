"""The steps that test a merchant's policies on common paths."""

from pathlib import Path

from windkeep import netcdf
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.simulate import simulate
from windkeep.evaluation.trading import Trading
from windkeep.models.merchant import DEMAND, PRICE, WIND, MerchantModel
from windkeep.study.merchant.build import build_model, build_simulator
from windkeep.study.merchant.policies import MerchantPolicy
from windkeep.study.merchant.settings import MerchantProblem
from windkeep.study.streams import random_stream


def simulate_policy(
    policy: Path, problem: MerchantProblem, paths: int, seed: int, out: Path
) -> None:
    saved = netcdf.load(MerchantPolicy, policy)
    drawn = build_simulator(problem).sample(
        1 if problem.is_certain else paths, random_stream(seed, "test")
    )
    _save(saved.model, drawn, simulate(saved.runnable(), drawn), out)


def solve_foresight(problem: MerchantProblem, out: Path) -> None:
    model, path = build_model(problem), build_simulator(problem).sample(1, random_stream(0, "test"))
    _save(model, path, PerfectForesight(model.problem).plan(path), out)


def _save(model: MerchantModel, paths: Floats, run: Trajectories, out: Path) -> None:
    wind, price, demand = (paths[:, :, part] for part in (WIND, PRICE, DEMAND))
    netcdf.save(
        Trading(model.capacity_mwh, wind, price, demand, run.states, -run.costs.sum(axis=1)), out
    )
