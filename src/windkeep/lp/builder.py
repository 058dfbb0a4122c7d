"""Write a stage as its equations, with named states, outcomes, cost parts and results."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.linear import Linear
from windkeep.lp.named import NamedStage, RandomCost, Readout
from windkeep.lp.scaling import common_units
from windkeep.lp.slices import Slices, State, slices_of
from windkeep.lp.stage import LazyRows, Limits, Rows

Values = Floats | float


class _Constraints(NamedTuple):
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
    """Builds one stage from named states, outcomes, decisions, costs and constraints.

    `state` and `outcome` hold the inputs. A state is unchanged unless `next_state` is set. Reusing
    a name adds to its earlier entries. Anything that an LP cannot express raises a ValueError.
    """

    def __init__(self, states: Mapping[str, State], outcomes: Mapping[str, int]) -> None:
        state_slices, outcome_slices = slices_of(states), Slices.of(outcomes)
        self._state_count = state_slices.size
        self._input_count = state_slices.size + outcome_slices.size + 1
        inputs = Linear.variables(np.arange(-self._input_count, -1))
        seen = inputs[state_slices.size :]
        self.state = {name: inputs[place] for name, place in state_slices.places.items()}
        self.outcome = {name: seen[place] for name, place in outcome_slices.places.items()}
        self.next_state = dict(self.state)
        self.results: dict[str, Linear] = {}
        self._lower, self._upper = np.zeros(0), np.zeros(0)
        self._opposed = np.zeros((0, 2), np.int64)
        self._limits: list[_Limit] = []
        self._costs: dict[str, Linear] = {}
        self._random_costs: list[RandomCost] = []
        self._constraints: dict[str, list[_Constraints]] = defaultdict(list)
        self._lazy: _Lazy | None = None

    def decide(self, upper: Floats, lower: Values = 0.0) -> Linear:
        """Add a decision for each entry of `upper`."""
        columns = len(self._lower) + np.arange(len(upper))
        self._lower = np.append(self._lower, np.full(len(upper), lower))
        self._upper = np.append(self._upper, upper)
        return Linear.variables(columns)

    def decide_either(self, upper: Floats) -> tuple[Linear, Linear]:
        """Add pairs of mutually exclusive decisions, in adjacent columns to keep rows compact."""
        both = self.decide(np.repeat(upper, 2))
        self._opposed = np.vstack([self._opposed, both.column.reshape(-1, 2)])
        return both[::2], both[1::2]

    def limit(self, decisions: Linear, at_most: Linear) -> None:
        """Add an upper bound that depends on the inputs alone. It is far cheaper than a row."""
        self._add_limit(_Limit(decisions, at_most, is_upper=True))

    def floor(self, decisions: Linear, at_least: Linear) -> None:
        """Add a lower bound that depends on the inputs alone."""
        self._add_limit(_Limit(decisions, at_least, is_upper=False))

    def pay(self, part: str, cost: Linear) -> None:
        """Add the sum of `cost` to a part of the stage's cost."""
        total = cost.sum()
        self._costs[part] = self._costs[part] + total if part in self._costs else total

    def pay_random(self, part: str, price: Linear, amount: Linear) -> None:
        """Pay each price, which may depend on the outcomes, for its amount of decisions."""
        if price.size != amount.size:
            raise ValueError(f"There are {price.size} prices for {amount.size} amounts.")
        first_outcome = self._state_count - self._input_count
        if ((price.column < first_outcome) | (price.column >= 0)).any():
            raise ValueError("A price can depend on the outcomes alone.")
        self.pay(part, amount * price.constant)
        if len(price.column):
            if (amount.column < 0).any():
                raise ValueError("An amount at a random price can depend on decisions alone.")
            random_price = price - price.constant
            self.pay(part, random_price * amount.constant)
            self._random_costs.append(RandomCost(part, random_price, amount - amount.constant))

    def require(
        self,
        name: str,
        value: Linear,
        at_least: Values = -np.inf,
        at_most: Values = np.inf,
        or_pay: Values = np.inf,
    ) -> None:
        """Add rows. `or_pay` makes them soft, and adds that penalty to the cost part `name`."""
        sides = (np.full(value.size, side, float) for side in (at_least, at_most, or_pay))
        self._constraints[name].append(_Constraints(value, *sides))

    def require_lazily(
        self, name: str, value: Linear, rows_on: Callable[[sparse.csc_array], LazyRows]
    ) -> None:
        """Add many rows of which few bind. `rows_on` makes them from the matrix of `value`."""
        if self._lazy:
            raise ValueError(f"A stage has one set of lazy rows, and {self._lazy.name} is that.")
        self._lazy = _Lazy(name, value, rows_on)

    def report(self, **results: Linear) -> None:
        """Name expressions that can be read from a solution."""
        for name, value in results.items():
            earlier = self.results.get(name)
            self.results[name] = Linear.stack([earlier, value]) if earlier else value

    def build(self) -> NamedStage:
        count, lazy = len(self._lower), self._lazy
        width = count + self._input_count
        cost = Linear.stack(list(self._costs.values())).total(width)
        row_counts = {
            name: sum(rows.value.size for rows in own) for name, own in self._constraints.items()
        }
        return NamedStage(
            cost=cost,
            lower=self._lower,
            upper=self._upper,
            rows=self._built_rows(width),
            limits=self._built_limits(),
            transition=self._built_transition(width),
            cost_by_outcome=self._cost_by_outcome(),
            lazy_rows=lazy.rows_on(lazy.value.matrix_by_column(width)) if lazy else None,
            opposed=self._opposed,
            units=common_units(self._upper - self._lower, cost[:count]),
            results=Readout(self.results, width),
            cost_parts=Readout(self._costs, width),
            random_costs=self._random_costs,
            row_slices=Slices.of(row_counts),
            lazy_name=lazy.name if lazy else "",
        )

    def _add_limit(self, limit: _Limit) -> None:
        if (limit.bound.column >= 0).any():
            raise ValueError("A limit cannot depend on decisions. Make it a row.")
        if not limit.decisions.is_plain_decisions or limit.decisions.size != limit.bound.size:
            raise ValueError("Each entry of a limit must bound a single decision. Make it a row.")
        self._limits.append(limit)

    def _built_transition(self, width: int) -> sparse.csr_array:
        for name, value in self.next_state.items():
            if name not in self.state or value.size != self.state[name].size:
                raise ValueError(f"No state {name} of {value.size} entries was declared.")
        return Linear.stack([self.next_state[name] for name in self.state]).matrix(width)

    def _built_rows(self, width: int) -> Rows:
        every, nothing = [rows for own in self._constraints.values() for rows in own], np.zeros(0)
        return Rows(
            Linear.stack([rows.value for rows in every]).matrix(width),
            np.concatenate([nothing, *(rows.lower for rows in every)]),
            np.concatenate([nothing, *(rows.upper for rows in every)]),
            np.concatenate([nothing, *(rows.penalty for rows in every)]),
        )

    def _built_limits(self) -> Limits:
        limits = self._limits
        limited = Linear.stack([limit.decisions for limit in limits])
        bounds = Linear.stack([limit.bound for limit in limits])
        is_upper = np.array([one.is_upper for one in limits for _ in range(one.bound.size)], bool)
        columns = limited.column[np.argsort(limited.row)]
        return Limits(columns, is_upper, bounds.matrix(self._input_count))

    def _cost_by_outcome(self) -> sparse.csr_array | None:
        if not self._random_costs:
            return None
        count, outcomes = len(self._lower), slice(self._state_count, -1)
        prices = Linear.stack([cost.price for cost in self._random_costs])
        amounts = Linear.stack([cost.amount for cost in self._random_costs])
        on_decisions = amounts.matrix(count + 1)[:, :count]
        return sparse.csr_array(on_decisions.T @ prices.matrix(self._input_count)[:, outcomes])
