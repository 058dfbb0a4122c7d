"""Read a subproblem as an LP or a MILP with random factors."""

from typing import Any

import numpy as np

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.multistage.graph import Constraint, Monomial, Program, Term
from windkeep.multistage.sof import schema

INFINITE = 1e20  # solvers treat this and more as infinite
INTEGER_SETS = ("Integer", "ZeroOne")
FIXING_SETS = ("Parameter", "EqualTo")
# The key that gives each end of a set, or the end itself.
SET_ENDS: dict[str, tuple[str | float, str | float]] = {
    "LessThan": (-np.inf, "upper"),
    "GreaterThan": ("lower", np.inf),
    "EqualTo": ("value", "value"),
    "Parameter": ("value", "value"),
    "Interval": ("lower", "upper"),
    "HyperRectangle": ("lower", "upper"),
    "Nonnegatives": (0.0, np.inf),
    "Nonpositives": (-np.inf, 0.0),
    "Zeros": (0.0, 0.0),
    "Reals": (-np.inf, np.inf),
    "Integer": (-np.inf, np.inf),
    "ZeroOne": (0.0, 1.0),
}


def read_program(subproblem: schema.Subproblem) -> Program:
    model, reader = subproblem.subproblem, _Reader(subproblem)
    incoming = {name: pair.incoming for name, pair in subproblem.state_variables.items()}
    outgoing = {name: pair.outgoing for name, pair in subproblem.state_variables.items()}
    for name in [*incoming.values(), *outgoing.values(), *reader.inputs]:
        reader.check(name, "a state or a random variable")
    if len({*incoming.values(), *reader.inputs}) < len(incoming) + len(reader.inputs):
        raise InputError("a variable appears twice among its incoming states and random variables.")
    constraints = []
    for name in reader.inputs:
        if name in outgoing.values():
            as_drawn = [Term(1.0, name), Term(-1.0, None, reader.factor([name]))]
            constraints.append(Constraint("", as_drawn, 0.0, 0.0))
    for number, constraint in enumerate(model.constraints, 1):
        constraints += reader.constraints(constraint, f"constraint {constraint.name or number}")
    decided = [name for name in reader.variables if name not in reader.inputs]
    has_objective = model.objective.sense != "feasibility"
    return Program(
        bounds=dict.fromkeys([*decided, *outgoing.values()], (-np.inf, np.inf)),
        objective=reader.objective(model.objective.function) if has_objective else [],
        is_maximized=model.objective.sense == "max" if has_objective else None,
        constraints=constraints,
        incoming=incoming,
        outgoing=outgoing,
        inputs=reader.inputs,
        factors=reader.factors,
        names={*reader.variables, *incoming},
        formulas=reader.formulas,
        integers=reader.integers - {*reader.inputs},
    )


class _Reader:
    """Reads functions as terms. A factor is a random variable, or the product of two."""

    def __init__(self, subproblem: schema.Subproblem) -> None:
        self.variables = dict.fromkeys(one.name for one in subproblem.subproblem.variables)
        if len(self.variables) < len(subproblem.subproblem.variables):
            raise InputError("two of its variables have the same name.")
        self.inputs = list(dict.fromkeys(subproblem.random_variables))
        self._place = {name: place for place, name in enumerate(self.inputs)}
        self.integers: set[str] = set()
        self._factors: dict[tuple[int, ...], int] = {}
        self._parameters = _parameters(subproblem.subproblem.constraints)

    def check(self, name: str, place: str) -> None:
        if name not in self.variables:
            raise InputError(f"{place} names {name}, which is not among its variables.")

    def factor(self, names: list[str]) -> int:
        places = tuple(sorted(self._place[name] for name in names))
        return self._factors.setdefault(places, len(self._factors))

    def factors(self, inputs: Floats) -> Floats:
        products = [inputs[:, places].prod(axis=1) for places in self._factors]
        return np.array(products).reshape(-1, len(inputs)).T

    def formulas(self) -> list[list[Monomial] | None]:
        return [[(1.0, [self.inputs[place] for place in places])] for places in self._factors]

    def objective(self, function: schema.Typed | None) -> list[Term]:
        rows = _monomials(function, "the objective") if function else []
        if len(rows) != 1:
            raise InputError("the objective must be one scalar function.")
        return self._terms(rows[0], "the objective")

    def constraints(self, constraint: schema.Constraint, place: str) -> list[Constraint]:
        kind, rows = constraint.set.type, _monomials(constraint.function, place)
        if kind not in SET_ENDS:
            raise InputError(
                f"{place} has the set {kind}, and only linear constraints, Integer and ZeroOne "
                "are supported."
            )
        if kind in INTEGER_SETS:
            if constraint.function.type != "Variable":
                raise InputError(f"{place} has the set {kind}, which takes a single variable.")
            ((_, names),) = rows[0]
            self.integers.update(names)
        lower, upper = (_end(constraint.set, key, len(rows), place) for key in SET_ENDS[kind])
        name = constraint.name if len(rows) == 1 else ""
        return [
            Constraint(name, self._terms(row, place), low, high)
            for row, low, high in zip(rows, lower, upper)
        ]

    def _terms(self, monomials: list[Monomial], place: str) -> list[Term]:
        terms = []
        for weight, names in monomials:
            for name in names:
                self.check(name, place)
            random = [name for name in names if name in self._place]
            decided = [name for name in names if name not in self._place]
            parameters = [name for name in decided if name in self._parameters]
            if len(decided) > 1 and parameters:
                decided.remove(parameters[0])
                weight *= self._parameters[parameters[0]]
            if weight and len(decided) > 1:
                raise InputError(
                    f"{place} has the nonlinear term {' × '.join(decided)}. One of the two must be "
                    "a random variable or a Parameter."
                )
            if weight:
                variable = decided[0] if decided else None
                terms.append(Term(weight, variable, self.factor(random) if random else None))
        return terms


def _parameters(constraints: list[schema.Constraint]) -> dict[str, float]:
    """Return the variables that a constraint of their own fixes, with their values."""
    values = {}
    for constraint in constraints:
        if constraint.function.type == "Variable" and constraint.set.type in FIXING_SETS:
            name = schema.ScalarVariable.model_validate(constraint.function.model_extra).name
            values[name] = float(_end(constraint.set, "value", 1, f"the constraint on {name}")[0])
    return values


def _monomials(function: schema.Typed, place: str) -> list[list[Monomial]]:
    """Return the monomials of each of the function's rows."""
    keys = function.model_extra
    match function.type:
        case "Variable":
            return [[(1.0, [schema.ScalarVariable.model_validate(keys).name])]]
        case "VectorOfVariables":
            names = schema.VectorOfVariables.model_validate(keys).variables
            return [[(1.0, [name])] for name in names]
        case "ScalarAffineFunction":
            affine = schema.ScalarAffine.model_validate(keys)
            return [[(affine.constant, []), *map(_monomial, affine.terms)]]
        case "ScalarQuadraticFunction":
            scalar = schema.ScalarQuadratic.model_validate(keys)
            terms = map(_monomial, scalar.affine_terms + scalar.quadratic_terms)
            return [[(scalar.constant, []), *terms]]
        case "VectorAffineFunction":
            rows = schema.VectorAffine.model_validate(keys)
            return _by_row(rows.constants, rows.terms, place)
        case "VectorQuadraticFunction":
            vector = schema.VectorQuadratic.model_validate(keys)
            return _by_row(vector.constants, vector.affine_terms + vector.quadratic_terms, place)
    raise InputError(f"{place} is a {function.type}, and nonlinear terms are not supported.")


def _monomial(term: schema.AffineTerm | schema.QuadraticTerm) -> Monomial:
    if isinstance(term, schema.AffineTerm):
        return term.coefficient, [term.variable]
    share = 0.5 if term.variable_1 == term.variable_2 else 1.0
    return share * term.coefficient, [term.variable_1, term.variable_2]


def _by_row(constants: list[float], terms: list[Any], place: str) -> list[list[Monomial]]:
    rows: list[list[Monomial]] = [[(constant, [])] for constant in constants]
    for term in terms:
        if not 1 <= term.output_index <= len(rows):
            raise InputError(f"{place} has no row {term.output_index}. They count from 1.")
        rows[term.output_index - 1].append(_monomial(term.scalar_term))
    return rows


def _end(within: schema.Typed, key: str | float, count: int, place: str) -> Floats:
    given = (within.model_extra or {}).get(key) if isinstance(key, str) else key
    values = given if isinstance(given, list) else [given] * count
    if len(values) != count or not all(type(one) in (int, float) and one == one for one in values):
        raise InputError(f"in {place}, the set {within.type} needs a number as its {key}.")
    ends = np.array(values, float)
    return np.where(np.abs(ends) >= INFINITE, np.copysign(np.inf, ends), ends)
