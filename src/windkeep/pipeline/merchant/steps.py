"""The steps that find a merchant's policies, and test them."""

from pathlib import Path

from windkeep import netcdf
from windkeep.pipeline.checkpoint import Checkpoint
from windkeep.settings.merchant import MerchantProblem, MerchantTraining
from windkeep.study.merchant import testing, train
from windkeep.study.merchant.policies import MerchantPolicy


def train_policy(
    problem: MerchantProblem, name: str, settings: MerchantTraining, seed: int, out: Path
) -> None:
    checkpoint = Checkpoint(out)
    policy, learning = train.train_policy(problem, name, settings, seed, checkpoint)
    policy.save(out, learning)
    checkpoint.discard()


def solve_exactly(problem: MerchantProblem, validation_paths: int, seed: int, out: Path) -> None:
    policy, learning = train.solve_exactly(problem, validation_paths, seed)
    policy.save(out, learning)


def simulate_policy(
    policy: Path, problem: MerchantProblem, paths: int, seed: int, out: Path
) -> None:
    netcdf.save(testing.run_policy(netcdf.load(MerchantPolicy, policy), problem, paths, seed), out)


def solve_foresight(problem: MerchantProblem, out: Path) -> None:
    netcdf.save(testing.run_foresight(problem), out)
