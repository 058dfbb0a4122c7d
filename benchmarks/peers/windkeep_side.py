"""Train windkeep on a system, through its public interface and with its default settings."""

from typing import Any

import pandas as pd
import pyomo.environ as pyo

from windkeep import multistage as ms


def train(system: dict[str, Any], iterations: int, seed: int) -> pd.DataFrame:
    """Return the bound's `value` and the CPU `seconds` so far, by iteration."""
    months = system["months"]
    initial = [region["initial"] for region in system["regions"]]
    problem = ms.Problem(
        [_stage(system, month["demand"]) for month in months],
        [ms.State("level_in", "level", initial)],
        [ms.Independent({"inflow": month["inflows"]}) for month in months],
        discount=system["discount"],
    )
    problem.train(2, progress=False)  # loading the compiled code is start-up
    return problem.train(iterations, seed=seed, threads=1, progress=False).log


def _stage(system: dict[str, Any], demand: list[float]) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    regions = range(len(system["regions"]))
    m.inflow = pyo.Param(regions, mutable=True)
    m.level_in = pyo.Var(regions)
    m.level = pyo.Var(regions, bounds=lambda _, r: (0, system["regions"][r]["storage"]))
    m.decisions = pyo.VarList()
    m.balances = pyo.ConstraintList()
    costs = []
    surplus = [-at_node for at_node in demand]

    def decide(price: float, most: float | None, least: float = 0) -> pyo.Var:
        decision = m.decisions.add()
        decision.bounds = (least, most)
        costs.append(price * decision)
        return decision

    for r, region in enumerate(system["regions"]):
        hydro = decide(system["turbine_price"], region["turbines"])
        spill = decide(system["spill_price"], None)
        deficit = sum(decide(tier["price"], tier["depth"]) for tier in region["deficit"])
        m.balances.add(m.level[r] == m.level_in[r] + m.inflow[r] - hydro - spill)
        surplus[r] += hydro + deficit
    for unit in system["thermals"]:
        surplus[unit["region"]] += decide(unit["price"], unit["most"], unit["least"])
    for line in system["lines"]:
        forward = decide(system["exchange_price"], line["capacity"])
        back = decide(system["exchange_price"], line["capacity"])
        surplus[line["source"]] += back - forward
        surplus[line["target"]] += forward - back
    for at_node in surplus:
        m.balances.add(at_node == 0)
    m.cost = pyo.Objective(expr=sum(costs))
    return m
