"""Small multistage problems as plain numbers, written three ways: Pyomo, a file, and one MILP.

An expression maps (variable, input) to a weight. Either of the two may be None.
"""

import itertools
import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import linprog

from windkeep import multistage as ms


@dataclass
class Stage:
    bounds: dict  # of all but the incoming states, which are called NAME_in
    objective: dict
    rows: list  # (expression, at least, at most)
    nodes: dict = field(default_factory=lambda: {"only": [(1.0, {})]})  # (chance, inputs)
    transition: list = field(default_factory=lambda: [[1.0]])
    integers: tuple = ()

    @property
    def inputs(self):
        return list(next(iter(self.nodes.values()))[0][1])


@dataclass
class Spec:
    stages: list
    initial: dict
    is_maximized: bool = False
    discount: float = 1.0
    cycle_to: int | None = None


def in_pyomo(spec):
    def model(stage):
        m = pyo.ConcreteModel()
        for name in stage.inputs:
            m.add_component(name, pyo.Param(mutable=True))
        for name in spec.initial:
            m.add_component(f"{name}_in", pyo.Var())
        for name, bounds in stage.bounds.items():
            domain = pyo.Integers if name in stage.integers else pyo.Reals
            m.add_component(name, pyo.Var(bounds=bounds, domain=domain))

        def total(expression):
            return sum(
                weight * (m.component(variable) if variable else 1) * (m.component(by) if by else 1)
                for (variable, by), weight in expression.items()
            )

        m.rows = pyo.ConstraintList()
        for expression, least, most in stage.rows:
            m.rows.add((least, total(expression), most))
        sense = pyo.maximize if spec.is_maximized else pyo.minimize
        m.objective = pyo.Objective(expr=total(stage.objective), sense=sense)
        return m

    def outcomes(stage):
        nodes = {
            name: ms.Independent(
                {key: [inputs[key] for _, inputs in drawn] for key in stage.inputs},
                [chance for chance, _ in drawn],
            )
            for name, drawn in stage.nodes.items()
        }
        return ms.Markov(nodes, stage.transition)

    states = [ms.State(f"{name}_in", name, value) for name, value in spec.initial.items()]
    models = [model(stage) for stage in spec.stages]
    randomness = [outcomes(stage) for stage in spec.stages]
    return ms.Problem(models, states, randomness, spec.discount, spec.cycle_to)


def as_sof(spec):
    def successors(number, row):
        if number == len(spec.stages) and spec.cycle_to is None:
            return {}
        discount = spec.discount if number else 1.0
        number = number if number < len(spec.stages) else spec.cycle_to
        stage = spec.stages[number]
        chances = zip(stage.nodes, stage.transition[row])
        return {f"{number} {name}": discount * chance for name, chance in chances}

    nodes = {
        f"{number} {name}": {
            "subproblem": str(number),
            "realizations": [{"probability": p, "support": inputs} for p, inputs in drawn],
            "successors": successors(number + 1, row),
        }
        for number, stage in enumerate(spec.stages)
        for row, (name, drawn) in enumerate(stage.nodes.items())
    }
    return {
        "version": {"major": 1, "minor": 0},
        "root": {"state_variables": spec.initial, "successors": successors(0, 0)},
        "nodes": nodes,
        "subproblems": {str(k): _subproblem(spec, stage) for k, stage in enumerate(spec.stages)},
    }


def through_a_file(spec, folder):
    (folder / "problem.sof.json").write_text(json.dumps(as_sof(spec)))
    return ms.Problem.read(folder / "problem.sof.json")


def _subproblem(spec, stage):
    names = [*(f"{name}_in" for name in spec.initial), *stage.bounds, *stage.inputs]
    constraints = [
        {"function": {"type": "Variable", "name": name}, "set": _set(*bounds)}
        for name, bounds in stage.bounds.items()
        if bounds != (None, None)
    ]
    for name in stage.integers:
        variable = {"type": "Variable", "name": name}
        constraints.append({"function": variable, "set": {"type": "Integer"}})
    for number, (expression, *ends) in enumerate(stage.rows):
        row = {"name": f"row{number}", "function": _function(expression), "set": _set(*ends)}
        constraints.append(row)
    sense = "max" if spec.is_maximized else "min"
    return {
        "state_variables": {name: {"in": f"{name}_in", "out": name} for name in spec.initial},
        "random_variables": stage.inputs,
        "subproblem": {
            "version": {"major": 1, "minor": 2},
            "variables": [{"name": name} for name in names],
            "objective": {"sense": sense, "function": _function(stage.objective)},
            "constraints": constraints,
        },
    }


def _set(least, most):
    if least is None:
        return {"type": "LessThan", "upper": most}
    if most is None:
        return {"type": "GreaterThan", "lower": least}
    if least == most:
        return {"type": "EqualTo", "value": most}
    return {"type": "Interval", "lower": least, "upper": most}


def _function(expression):
    constant, affine, quadratic = expression.get((None, None), 0), [], []
    for (variable, by), weight in expression.items():
        if variable and by:
            quadratic.append({"coefficient": weight, "variable_1": variable, "variable_2": by})
        elif variable or by:
            affine.append({"coefficient": weight, "variable": variable or by})
    if not quadratic:
        return {"type": "ScalarAffineFunction", "constant": constant, "terms": affine}
    terms = {"affine_terms": affine, "quadratic_terms": quadratic}
    return {"type": "ScalarQuadraticFunction", "constant": constant, **terms}


def extensive_optimum(spec):
    """Over the whole tree. Column 0 is the constant 1. None if there is no optimum."""
    bounds, costs, rows = [(1, 1), *((one, one) for one in spec.initial.values())], [], []
    is_integer = [False] * len(bounds)

    def add(number, row, worth, incoming):
        if number == len(spec.stages):
            return
        stage = spec.stages[number]
        for place, (onward, drawn) in enumerate(zip(stage.transition[row], stage.nodes.values())):
            for chance, inputs in drawn:
                if not onward * chance:
                    continue
                column = {None: 0, **{f"{name}_in": at for name, at in incoming.items()}}
                column |= {name: len(bounds) + k for k, name in enumerate(stage.bounds)}
                bounds.extend(stage.bounds.values())
                is_integer.extend(name in stage.integers for name in stage.bounds)
                share = worth * onward * chance
                costs.extend(_entries(stage.objective, column, inputs, share))
                rows.extend((_entries(one, column, inputs), *ends) for one, *ends in stage.rows)
                left = {name: column[name] for name in spec.initial}
                add(number + 1, place, share * spec.discount, left)

    def dense(entries):
        columns, weights = zip((0, 0.0), *entries)
        return np.bincount(columns, weights, len(bounds))

    add(0, 0, 1.0, {name: 1 + k for k, name in enumerate(spec.initial)})
    sides = [(dense(row), most) for row, _, most in rows if most is not None]
    sides += [(-dense(row), -least) for row, least, _ in rows if least is not None]
    sign = -1 if spec.is_maximized else 1
    whole = {"integrality": is_integer, "options": {"mip_rel_gap": 0}} if any(is_integer) else {}
    found = linprog(sign * dense(costs), *map(np.array, zip(*sides)), bounds=bounds, **whole)
    return sign * found.fun if found.success else None


def _entries(expression, column, inputs, share=1.0):
    return [
        (column[variable], share * weight * inputs.get(by, 1.0))
        for (variable, by), weight in expression.items()
    ]


def expected_total(spec, policy):
    """Follow the policy along every path of the tree."""
    choices = [
        [
            (place, node, *one)
            for place, (node, drawn) in enumerate(stage.nodes.items())
            for one in drawn
        ]
        for stage in spec.stages
    ]
    rows, chances = [], []
    for path, visits in enumerate(itertools.product(*choices)):
        chance, earlier = 1.0, 0
        for number, (place, node, own_chance, inputs) in enumerate(visits):
            chance *= spec.stages[number].transition[earlier][place] * own_chance
            rows.append({"path": path, "stage": number, "node": node, **inputs})
            earlier = place
        chances.append(chance)
    paths = pd.DataFrame([row for row in rows if chances[row["path"]]])
    return policy.simulate(paths).total @ [chance for chance in chances if chance]


def plain(**weights):
    return {(name, None): weight for name, weight in weights.items()}


def hydro_thermal(nodes, transitions):
    water = plain(level=1, level_in=-1, hydro=1, spill=1) | {(None, "inflow"): -1}
    bounds = {"level": (0, 200), "hydro": (0, None), "thermal": (0, None), "spill": (0, None)}
    rows = [(water, 0, 0), (plain(hydro=1, thermal=1), 150, 150)]
    stages = [
        Stage(bounds, {("thermal", "dearness"): price}, rows, nodes, transition)
        for price, transition in zip((50, 100, 150), transitions)
    ]
    return Spec(stages, {"level": 200})


def independent_inflow():
    drawn = [(1 / 3, {"inflow": inflow, "dearness": 1}) for inflow in (0, 50, 100)]
    return hydro_thermal({"only": drawn}, [[[1]]] * 3), 25000 / 3


def markov_inflow():
    events = [{"inflow": a, "dearness": b} for a, b in [(0, 1.5), (50, 1), (100, 0.75)]]
    wet, persists = [1 / 6, 1 / 3, 1 / 2], [[0.75, 0.25], [0.25, 0.75]]
    nodes = {"wet": list(zip(wet, events)), "dry": list(zip(wet[::-1], events))}
    return hydro_thermal(nodes, [[[1, 0]], persists, persists]), 8072.9167


def stock():
    arrivals = {"only": [(0.1, {"arrival": k / 30}) for k in range(10)]}
    rows = [(plain(x=1, x_in=-1, u=1) | {(None, "arrival"): -1}, 0, 0)]
    stages = [
        Stage({"x": (0, 1), "u": (0, 0.5)}, plain(u=np.sin(3 * step) - 1), rows, arrivals)
        for step in range(1, 6)
    ]
    return Spec(stages, {"x": 0.5}), -1.4710749


def newsvendor(price=1.5):
    """Nothing bounds the order, and the first cut says that each copy is sold."""
    demands = {"only": [(0.4, {"demand": 10}), (0.6, {"demand": 14})]}
    rows = [(plain(sold=1, x_in=-1), None, 0), (plain(sold=1) | {(None, "demand"): -1}, None, 0)]
    buy = Stage({"x": (0, None)}, plain(x=-1), [])
    sell = Stage({"x": (None, None), "sold": (0, None)}, plain(sold=price), rows, demands)
    return Spec([buy, sell], {"x": 0}, is_maximized=True), 5.0


def asset_management():
    """Birge and Louveaux's financial planning, in which returns multiply the holdings."""
    returns = {"only": [(0.5, {"s": 1.25, "b": 1.14}), (0.5, {"s": 1.06, "b": 1.12})]}
    held, grown = (
        {"stock": (0, None), "bond": (0, None)},
        {("stock_in", "s"): 1, ("bond_in", "b"): 1},
    )
    invest = Stage(held, {}, [(plain(stock=1, bond=1), 55, 55)])
    shift = Stage(held, {}, [(grown | plain(stock=-1, bond=-1), 0, 0)], returns)
    ends = held | {"over": (0, None), "under": (0, None)}
    spend = Stage(
        ends, plain(over=1, under=-4), [(grown | plain(over=-1, under=1), 80, 80)], returns
    )
    return Spec([invest, shift, shift, spend], {"stock": 0, "bond": 0}, True), -1.51408464


def random_spec(seed):
    """Slacks at a penalty give recourse. Free variables and states make some problems unbounded."""
    rng = np.random.default_rng(seed)
    is_maximized, unit = bool(rng.integers(2)), 10.0 ** rng.integers(-1, 4)
    sign, states = -1 if is_maximized else 1, [f"x{k}" for k in range(rng.integers(1, 3))]
    ranges = [(None, None), (0, None), (None, 4 * unit), (-2 * unit, 3 * unit), (-1e8, 1e8)]

    def weight():
        return float(rng.choice([-2, -1, -0.5, 0.5, 1, 3]))

    def stage(earlier_nodes):
        decided = [*states, "u0", "u1"]
        bounds = {name: ranges[rng.integers(len(ranges))] for name in decided}
        objective = {(name, rng.choice([None, "a"])): weight() for name in decided}
        objective |= {("x0_in", "b"): weight(), (None, "a"): unit, (None, None): unit}
        rows = []
        for k, name in enumerate([*decided, "u0"]):
            other = str(rng.choice([one for one in decided if one != name]))
            row = {(name, None): 3.0, (other, rng.choice([None, None, None, "a"])): weight() / 3}
            row |= {(f"{rng.choice(states)}_in", rng.choice([None, "b"])): weight()}
            row |= {(None, "b"): unit * weight()} | plain(**{f"up{k}": 1, f"down{k}": -1})
            bounds |= {f"up{k}": (0, None), f"down{k}": (0, None)}
            objective |= plain(
                **dict.fromkeys([f"up{k}", f"down{k}"], sign * 10.0 ** rng.integers(1, 5))
            )
            rows.append((row, *[(0, 0), (0, 0), (-unit, unit), (None, unit)][rng.integers(4)]))
        nodes = {
            f"n{k}": [(p, dict(zip("ab", rng.uniform(0.2, 1.5, 2).tolist()))) for p in (0.4, 0.6)]
            for k in range(rng.integers(1, 3))
        }
        transition = rng.dirichlet(np.full(len(nodes), 9.0), earlier_nodes).tolist()
        return Stage(bounds, objective, rows, nodes, transition)

    stages = [stage(1)]
    while len(stages) < 3:
        stages.append(stage(len(stages[-1].nodes)))
    initial = dict.fromkeys(states, unit)
    return Spec(stages, initial, is_maximized, float(rng.choice([1.0, 0.8])))


def integer_spec(seed, most, has_integer_states=True):
    """Two states from 0 to `most`, which cost to change, and knapsacks whose room they set."""
    rng = np.random.default_rng(seed)
    sign, states, items = int(rng.choice([1, -1])), ["x", "y"], ["u", "v", "w"]

    def stage(earlier_nodes):
        bounds = dict.fromkeys(states, (0, most)) | dict.fromkeys(items, (0, 1))
        bounds |= {"over": (0, None), "moved": (0, None)}
        costs = {name: rng.uniform(-2, 4) for name in states} | {"over": 15.0, "moved": 1.5}
        costs |= {name: -rng.uniform(3, 9) for name in items}
        rows = [(plain(moved=1, x=-side, x_in=side), 0, None) for side in (1, -1)]
        for state in states:
            sizes = {name: rng.uniform(1, 4) for name in items}
            room = plain(**{f"{state}_in": -rng.uniform(1, 4) / most}) | {(None, "room"): -1}
            rows.append((plain(**sizes, over=-1) | room, None, 0))
        nodes = {
            f"n{k}": [(p, {"room": rng.uniform(0, 5)}) for p in (0.4, 0.6)]
            for k in range(rng.integers(1, 3))
        }
        transition = rng.dirichlet(np.full(len(nodes), 9.0), earlier_nodes).tolist()
        integers = (*items, *states) if has_integer_states else tuple(items)
        objective = plain(**{name: sign * cost for name, cost in costs.items()})
        return Stage(bounds, objective, rows, nodes, transition, integers)

    stages = [stage(1)]
    while len(stages) < 3:
        stages.append(stage(len(stages[-1].nodes)))
    return Spec(stages, dict.fromkeys(states, 0), sign < 0, float(rng.choice([1.0, 0.8])))
