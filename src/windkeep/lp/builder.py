"""Write a stage as its equations, in named blocks of states, outcomes and decisions."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.linear import Linear
from windkeep.lp.named import NamedStage, Readout
from windkeep.lp.scaling import common_units
from windkeep.lp.slices import Slices, State, slices_of
from windkeep.lp.stage import LazyRows, Limits, Rows

Values = Floats | float


class _Rule(NamedTuple):
    value: Linear
    lower: Floats
    upper: Floats
    penalty: Floats


class _Limit(NamedTuple):
    decisions: Linear
    bound: Linear
    is_upper: bool


class _Lazy(NamedTuple):
    name: str
    value: Linear
    rows_on: Callable[[sparse.csc_array], LazyRows]


class StageBuilder:
    """`state` and `outcome` hold the inputs. Set `next_state`, or a state stays as it is."""

    def __init__(self, states: Mapping[str, State], outcomes: Mapping[str, int]) -> None:
        state_slices, outcome_slices = slices_of(states), Slices.of(outcomes)
        self._state_count = state_slices.size
        self._input_count = state_slices.size + outcome_slices.size + 1
        inputs = Linear.variables(np.arange(-self._input_count, -1))
        seen = inputs[state_slices.size :]
        self.state = {name: inputs[place] for name, place in state_slices.places.items()}
        self.outcome = {name: seen[place] for name, place in outcome_slices.places.items()}
        self.next_state = dict(self.state)
        self._lower, self._upper = np.zeros(0), np.zeros(0)
        self._opposed = np.zeros((0, 2), np.int64)
        self._limits: list[_Limit] = []
        self._costs: dict[str, Linear] = {}
        self._random_costs: list[tuple[Linear, Linear]] = []
        self._rules: dict[str, _Rule] = {}
        self._lazy: _Lazy | None = None
        self._results: dict[str, Linear] = {}

    def decide(self, upper: Floats, lower: Values = 0.0) -> Linear:
        """A decision for each entry of `upper`."""
        columns = len(self._lower) + np.arange(len(upper))
        self._lower = np.append(self._lower, np.full(len(upper), lower))
        self._upper = np.append(self._upper, upper)
        return Linear.variables(columns)

    def decide_either(self, upper: Floats) -> tuple[Linear, Linear]:
        """Pairs of opposed decisions. They are neighbours, which keeps rows on both short."""
        both = self.decide(np.repeat(upper, 2))
        self._opposed = np.vstack([self._opposed, both.column.reshape(-1, 2)])
        return both[::2], both[1::2]

    def limit(self, decisions: Linear, at_most: Linear) -> None:
        """An upper bound that depends on the inputs alone. It is far cheaper than a row."""
        self._add_limit(_Limit(decisions, at_most, is_upper=True))

    def floor(self, decisions: Linear, at_least: Linear) -> None:
        """A lower bound of the same kind."""
        self._add_limit(_Limit(decisions, at_least, is_upper=False))

    def _add_limit(self, limit: _Limit) -> None:
        if (limit.bound.column >= 0).any():
            raise ValueError("A limit cannot depend on decisions. Make it a row.")
        self._limits.append(limit)

    def pay(self, part: str, cost: Linear) -> None:
        """Add the sum of `cost` to a part of the stage's cost."""
        total = cost.sum()
        self._costs[part] = self._costs[part] + total if part in self._costs else total

    def pay_random(self, price: Linear, amount: Linear) -> None:
        """Pay one outcome as the price of a sum of decisions."""
        self._random_costs.append((price, amount.sum()))

    def require(
        self,
        name: str,
        value: Linear,
        at_least: Values = -np.inf,
        at_most: Values = np.inf,
        or_pay: Values = np.inf,
    ) -> None:
        """Rows. With `or_pay` they are soft: each unit beyond adds to the cost's part `name`."""
        lower, upper = np.full(value.size, at_least), np.full(value.size, at_most)
        self._rules[name] = _Rule(value, lower, upper, np.full(value.size, or_pay))

    def require_lazily(
        self, name: str, value: Linear, rows_on: Callable[[sparse.csc_array], LazyRows]
    ) -> None:
        """Many rows of which few bind. `rows_on` makes them from the matrix of `value`."""
        self._lazy = _Lazy(name, value, rows_on)

    def report(self, **results: Linear) -> None:
        """Name the functions of the decisions that can be read from a solution."""
        if any((result.column < 0).any() for result in results.values()):
            raise ValueError("A result cannot depend on the inputs.")
        self._results |= results

    def build(self) -> NamedStage:
        width = len(self._lower) + self._input_count
        lazy = self._lazy
        cost = Linear.stack(list(self._costs.values())).total(width)
        return NamedStage(
            cost=cost,
            lower=self._lower,
            upper=self._upper,
            rows=self._built_rows(width),
            limits=self._built_limits(),
            transition=Linear.stack(list(self.next_state.values())).matrix(width),
            cost_by_outcome=self._cost_by_outcome(),
            lazy_rows=lazy.rows_on(lazy.value.matrix_by_column(width)) if lazy else None,
            opposed=self._opposed,
            units=common_units(self._upper - self._lower, cost[: len(self._lower)]),
            results=Readout(self._results, len(self._lower) + 1),
            cost_parts=Readout(self._costs, width),
            row_slices=Slices.of({name: rule.value.size for name, rule in self._rules.items()}),
            lazy_name=lazy.name if lazy else "",
        )

    def _built_rows(self, width: int) -> Rows:
        rules, nothing = self._rules.values(), np.zeros(0)
        return Rows(
            Linear.stack([rule.value for rule in rules]).matrix(width),
            np.concatenate([nothing, *(rule.lower for rule in rules)]),
            np.concatenate([nothing, *(rule.upper for rule in rules)]),
            np.concatenate([nothing, *(rule.penalty for rule in rules)]),
        )

    def _built_limits(self) -> Limits:
        limits = self._limits
        limited = Linear.stack([limit.decisions for limit in limits])
        bounds = Linear.stack([limit.bound for limit in limits])
        is_upper = np.array([one.is_upper for one in limits for _ in range(one.bound.size)], bool)
        return Limits(limited.column, is_upper, bounds.matrix(self._input_count))

    def _cost_by_outcome(self) -> sparse.csr_array | None:
        if not self._random_costs:
            return None
        count, outcomes = len(self._lower), slice(self._state_count, -1)
        prices = Linear.stack([price for price, _ in self._random_costs])
        amounts = Linear.stack([amount for _, amount in self._random_costs])
        on_decisions = amounts.matrix(count + 1)[:, :count]
        return sparse.csr_array(on_decisions.T @ prices.matrix(self._input_count)[:, outcomes])
