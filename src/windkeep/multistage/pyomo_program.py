"""Read a linear Pyomo model once, so that the solves do not need Pyomo."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import Expr_ifExpression, NPV_Expr_ifExpression
from pyomo.core.expr.visitor import (
    ExpressionReplacementVisitor,
    identify_mutable_parameters,
    identify_variables,
    replace_expressions,
)
from pyomo.repn import generate_standard_repn

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.multistage.graph import Constraint, Monomial, Program, State, Term

LINEAR_PARTS = {
    pyo.Block,
    pyo.BuildAction,
    pyo.BuildCheck,
    pyo.Constraint,
    pyo.Expression,
    pyo.Objective,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Var,
}


def members(model: pyo.Block, name: str, kind: type) -> dict[Any, Any]:
    """Return the variables or parameters that a name stands for, by index."""
    found = model.find_component(name) if isinstance(name, str) else None
    if found is None or found.ctype is not kind:
        raise InputError(f"the model has no {kind.__name__} with the name {name!r}.")
    if kind is pyo.Param and not found.parent_component().mutable:
        raise InputError(f"{name} is a random input, so declare it with mutable=True.")
    return {key: found[key] for key in found.index_set()} if found.is_indexed() else {None: found}


def initial_state(model: pyo.Block, states: Sequence[State]) -> dict[str, float]:
    """Return the initial value of each state, by the name of its outgoing variable."""
    initial: dict[str, float] = {}
    for state in states:
        outgoing, given = members(model, state.outgoing, pyo.Var), state.initial
        try:
            if isinstance(given, Mapping | pd.Series):
                given = [given[key] for key in outgoing]
            values = np.broadcast_to(np.asarray(given, float), len(outgoing))
        except (KeyError, TypeError, ValueError):
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise InputError(
                f"the initial value of {state.outgoing} must be a finite number, or one for each "
                "of its indices."
            )
        initial |= {part.name: float(value) for part, value in zip(outgoing.values(), values)}
    return initial


def read_program(model: pyo.Block, states: Sequence[State], inputs: list[str]) -> Program:
    """Read a copy of the model as a `Program`. `inputs` names its random scalar parameters."""
    model = model.clone()
    for kind in model.collect_ctypes(active=True) - LINEAR_PARTS:
        raise InputError(f"the model has a {kind.__name__}, and only LPs and MILPs are supported.")
    incoming, outgoing = _state_variables(model, states)
    reader = _Reader(model, inputs)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"the model has {len(objectives)} active objectives. Keep one.")
    variables = {one.name: one for one in model.component_data_objects(pyo.Var)}
    bounds = {name: reader.bounds(variable) for name, variable in variables.items()}
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        reader.constrain(constraint.name, *constraint.to_bounded_expression())
    objective = reader.terms(objectives[0].name, objectives[0].expr) if objectives else []
    discrete = {name for name, one in variables.items() if not (one.fixed or one.is_continuous())}
    # An integer variable that is unused, as in a deactivated block, is left out.
    for name in discrete - {*reader.used, *incoming.values(), *outgoing}:
        del bounds[name]
    integers = discrete & bounds.keys()
    for name in sorted(name for name in integers if not variables[name].is_integer()):
        raise InputError(f"{name}'s domain is neither a range of reals nor one of integers.")
    return Program(
        bounds=bounds,
        objective=objective,
        is_maximized=not objectives[0].is_minimizing() if objectives else None,
        constraints=reader.constraints,
        incoming=incoming,
        outgoing=outgoing,
        inputs=inputs,
        factors=reader.factors,
        names={one.name for one in model.component_objects((pyo.Var, pyo.Param))},
        formulas=reader.formulas,
        integers=integers,
        unused_inputs=reader.unused_inputs(),
    )


def _state_variables(
    model: pyo.Block, states: Sequence[State]
) -> tuple[dict[str, str], dict[str, str]]:
    incoming: dict[str, str] = {}
    for state in states:
        received = members(model, state.incoming, pyo.Var)
        left = members(model, state.outgoing, pyo.Var)
        if received.keys() != left.keys():
            raise InputError(f"{state.incoming} and {state.outgoing} must have the same index.")
        for key, variable in received.items():
            if left[key].name in incoming or variable.name in incoming.values():
                raise InputError(f"{state.incoming} or {state.outgoing} is used in two states.")
            variable.unfix()
            incoming[left[key].name] = variable.name
    return incoming, {name: name for name in incoming}


class _Reader:
    """Reads expressions as terms. Any coefficient that depends on a random input is a factor."""

    def __init__(self, model: pyo.Block, inputs: list[str]) -> None:
        self._model = model
        self._parameters = [members(model, name, pyo.Param)[None] for name in inputs]
        self._random = set(map(id, self._parameters))
        self._names = {id(one): one.name for one in model.component_data_objects(pyo.Var)}
        self._factors: list[tuple[str, Any]] = []  # where each occurs, and its expression
        self.constraints: list[Constraint] = []
        self.used: set[str] = set()  # variables

    def bounds(self, variable: Any) -> tuple[float, float]:
        if variable.fixed:
            value = _number(variable.name, variable)
            return value, value
        lower, upper = variable.lower, variable.upper
        if self._is_random(lower) or self._is_random(upper):
            self.constrain(f"bounds of {variable.name}", lower, variable, upper)
            lower, upper = (None if self._is_random(end) else end for end in (lower, upper))
        return _ends(variable.name, lower, upper)

    def constrain(self, name: str, lower: Any, body: Any, upper: Any) -> None:
        if not (self._is_random(lower) or self._is_random(upper)):
            rows = [(body, *_ends(name, lower, upper))]
        elif lower is upper:
            rows = [(body - lower, 0.0, 0.0)]
        else:
            rows = []
            if self._is_random(lower) or _ends(name, lower, None)[0] > -np.inf:
                rows.append((body - lower, 0.0, np.inf))
            if self._is_random(upper) or _ends(name, None, upper)[1] < np.inf:
                rows.append((body - upper, -np.inf, 0.0))
        for expression, low, high in rows:
            self.constraints.append(Constraint(name, self.terms(name, expression), low, high))

    def terms(self, place: str, expression: Any) -> list[Term]:
        form = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if form.nonlinear_expr is not None:
            expression = _ConditionsAsFactors().walk_expression(expression)
            form = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if form.nonlinear_expr is not None:
            names = sorted({one.name for one in identify_variables(form.nonlinear_expr)})
            raise InputError(
                f"{place} is nonlinear in {', '.join(names[:5])}. Only linear terms are supported."
            )
        terms = [self._term(place, form.constant, None)]
        for weight, variable in zip(form.linear_coefs, form.linear_vars):
            if id(variable) not in self._names:
                raise InputError(
                    f"{place} uses {variable.name} of another model. Link stages through states."
                )
            terms.append(self._term(place, weight, self._names[id(variable)]))
            self.used.add(self._names[id(variable)])
        return [term for term in terms if term.weight]

    def factors(self, inputs: Floats) -> Floats:
        distinct, place_of = np.unique(inputs, axis=0, return_inverse=True)
        found = np.empty((len(distinct), len(self._factors)))
        for row, values in zip(found, distinct.tolist()):
            for parameter, value in zip(self._parameters, values):
                try:
                    parameter.value = value
                except ValueError:
                    raise InputError(f"{value:g} is outside {parameter.name}'s domain.") from None
            row[:] = [_number(place, expression) for place, expression in self._factors]
        return found[place_of]

    def formulas(self) -> list[list[Monomial] | None]:
        """Return each factor as a sum of multiples of the inputs, or None if it is not linear."""
        unknowns = pyo.Var([one.name for one in self._parameters])
        unknowns.construct()
        substitute = {id(one): unknowns[one.name] for one in self._parameters}
        formulas: list[list[Monomial] | None] = []
        for _, factor in self._factors:
            form = generate_standard_repn(replace_expressions(factor, substitute), quadratic=False)
            pairs = zip(form.linear_coefs, form.linear_vars)
            multiples = [(float(weight), [one.index()]) for weight, one in pairs]
            formulas.append(
                [(float(form.constant), []), *multiples] if form.nonlinear_expr is None else None
            )
        return formulas

    def unused_inputs(self) -> set[str]:
        expressions = [expression for _, expression in self._factors]
        used = {id(one) for each in expressions for one in identify_mutable_parameters(each)}
        return {one.name for one in self._parameters if id(one) not in used}

    def _term(self, place: str, weight: Any, variable: str | None) -> Term:
        if not self._is_random(weight):
            return Term(_number(place, weight), variable)
        self._factors.append((place, weight))
        return Term(1.0, variable, len(self._factors) - 1)

    def _is_random(self, expression: Any) -> bool:
        if expression is None or type(expression) in (int, float):
            return False
        return any(id(one) in self._random for one in identify_mutable_parameters(expression))


class _ConditionsAsFactors(ExpressionReplacementVisitor):
    """Rewrites an `Expr_if` on parameters, which Pyomo calls nonlinear, as a factor of 0 or 1."""

    def exitNode(self, node: Any, data: Any) -> Any:
        node = super().exitNode(node, data)
        if not isinstance(node, Expr_ifExpression) or list(identify_variables(node.args[0])):
            return node
        condition, then, otherwise = node.args
        holds = NPV_Expr_ifExpression((condition, 1, 0))
        return holds * then + (1 - holds) * otherwise


def _ends(place: str, lower: Any, upper: Any) -> tuple[float, float]:
    return (
        -np.inf if lower is None else _number(place, lower, allowed=-np.inf),
        np.inf if upper is None else _number(place, upper, allowed=np.inf),
    )


def _number(place: str, expression: Any, allowed: float = 0.0) -> float:
    try:
        value = float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        value = np.nan
    if not (np.isfinite(value) or value == allowed):
        raise InputError(
            f"in {place}, {expression} is not a finite number. Does every Param have a value?"
        )
    return value
