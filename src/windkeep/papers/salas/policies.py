"""Train a merchant's policies, and test them on common paths."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from windkeep import netcdf
from windkeep.algorithms.adp.forward import Walker
from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.train import AdpRun
from windkeep.algorithms.adp.values import Mesh
from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.algorithms.sdp import backward_induction
from windkeep.algorithms.stopping import IterationLimit, Log, Stopwatch
from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.papers.salas.build import (
    build_aggregation,
    build_chain,
    build_model,
    build_simulator,
    draw_paths,
)
from windkeep.papers.salas.model import OUTCOMES, MerchantModel
from windkeep.papers.salas.records import Learning, MerchantRecord
from windkeep.settings.merchant import MerchantProblem, MerchantTraining
from windkeep.study.training import Checkpointer, build_adp
from windkeep.uncertainty.discretized import Aggregation
from windkeep.uncertainty.process import random_stream


@dataclass(frozen=True)
class MerchantPolicy:
    model: MerchantModel
    wind_points_mwh: Annotated[Floats, Variable("wind_point", "MWh")]
    price_points_usd_per_mwh: Annotated[Floats, Variable("price_point", "USD/MWh")]
    table: ValueTable
    interpolates: Annotated[bool, Variable()] = field(default_factory=lambda: True)

    @classmethod
    def untrained(
        cls, model: MerchantModel, states: Aggregation, segments: int
    ) -> "MerchantPolicy":
        mesh = Mesh.spanning(0 * model.capacity_mwh, model.capacity_mwh, segments)
        wind, price = states.points
        table = ValueTable.flat(model.periods, states.information_states, mesh)
        return cls(model, wind, price, table, states.interpolates)

    def runnable(self) -> SeparablePolicy:
        points = [self.wind_points_mwh, self.price_points_usd_per_mwh]
        states = Aggregation(points, self.interpolates)
        return SeparablePolicy(self.model.problem, states, self.table)

    def save(self, path: Path, learning: Learning) -> None:
        netcdf.save(netcdf.to_dataset(self, learning), path)


TESTED_AT = (10, 25, 50, 100, 250)  # the first iterations at which a policy is validated
TEST_INTERVAL = 500  # iterations between later validations


@dataclass(frozen=True)
class ValidatedRun:
    run: AdpRun
    tested_at: list[int]
    profits_usd: list[float]


def train_policy(
    problem: MerchantProblem,
    name: str,
    settings: MerchantTraining,
    seed: int,
    checkpointer: Checkpointer,
) -> tuple[MerchantPolicy, Learning]:
    own, iterations = getattr(settings, name), settings.iterations
    states = build_aggregation(problem, settings.wind_points, settings.price_points)
    states = replace(states, interpolates=settings.interpolate)
    saved = MerchantPolicy.untrained(build_model(problem), states, own.segments)
    policy = saved.runnable()
    validate = _validation(policy, problem, settings.validation_paths, seed)
    adp = build_adp(own, [IterationLimit(iterations)], backpropagates=name == "bptt")
    fresh = adp.start(policy, random_stream(seed, "train"))
    kept = checkpointer.resume(policy, ValidatedRun(fresh, [0], [validate()]))

    def observe(log: Log) -> None:
        if len(log) in (*TESTED_AT, iterations) or len(log) % TEST_INTERVAL == 0:
            kept.tested_at.append(len(log))
            kept.profits_usd.append(validate())
        checkpointer.save_if_due()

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
    policy, stopwatch = saved.runnable(), Stopwatch([])
    expected_usd = -backward_induction(policy, chain)
    seconds = stopwatch.seconds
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
    """Return a function that gives the policy's current mean profit on fixed validation paths."""
    paths = draw_paths(problem, count, random_stream(seed, "validation"))
    walker, beliefs = Walker(policy, np.zeros(0)), policy.process.beliefs(paths)

    def validate() -> float:
        costs = [walker.follow(path, belief).cost.sum() for path, belief in zip(paths, beliefs)]
        return -float(np.mean(costs))

    return validate


def run_policy(
    policy: MerchantPolicy, problem: MerchantProblem, count: int, seed: int
) -> MerchantRecord:
    paths = draw_paths(problem, count, random_stream(seed, "test"))
    runnable, decisions, states, costs = policy.runnable(), [], [], []
    walker = Walker(runnable, np.zeros(0))
    for path, beliefs in zip(paths, runnable.process.beliefs(paths)):
        walk = walker.follow(path, beliefs)
        decisions.append(walk.decision.copy())
        states.append(walk.outgoing[:, 0].copy())
        costs.append(walk.cost[:, 0].copy())
    by_step = list(np.stack(decisions, axis=1))
    run = Trajectories(by_step, np.array(states), np.array(costs), runnable.problem.states)
    return _trading(policy.model, paths, run)


def run_foresight(problem: MerchantProblem) -> MerchantRecord:
    model, path = build_model(problem), draw_paths(problem, 1, random_stream(0, "test"))
    return _trading(model, path, PerfectForesight(model.problem).plan(path))


def _trading(model: MerchantModel, paths: Floats, run: Trajectories) -> MerchantRecord:
    seen, energy_mwh = OUTCOMES.split(paths), run.state["energy"]
    stored_now_mwh = [
        model.stage.read(decisions, run.states[:, step], paths[:, step])["stored_now"]
        for step, decisions in enumerate(run.decisions)
    ]
    return MerchantRecord(
        capacity_mwh=model.capacity_mwh,
        wind_mwh=seen["wind"].squeeze(axis=2),
        price_usd_per_mwh=seen["price"].squeeze(axis=2),
        demand_mwh=seen["demand"].squeeze(axis=2),
        energy_mwh=energy_mwh,
        carried_mwh=energy_mwh - np.stack(stored_now_mwh, axis=1),
        profit_usd=-run.costs.sum(axis=1),
    )
