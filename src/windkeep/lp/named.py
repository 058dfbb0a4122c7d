"""A stage whose solutions are read by the names that it was written in."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.lp.linear import Linear
from windkeep.lp.slices import Slices
from windkeep.lp.stage import Stage, stack_inputs


@dataclass(frozen=True)
class Readout:
    """Named linear functions. Training reads none, so their matrix is made on first use."""

    named: Mapping[str, Linear]
    width: int

    def of(self, variables: Floats) -> dict[str, Floats]:
        slices = Slices.of({name: value.size for name, value in self.named.items()})
        return slices.split((self._matrix @ variables.T).T)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return Linear.stack(list(self.named.values())).matrix(self.width)


class RandomCost(NamedTuple):
    """The product of a price in the outcomes and an amount in the decisions."""

    part: str
    price: Linear
    amount: Linear


@dataclass(frozen=True, kw_only=True)
class NamedStage(Stage):
    """Arguments and results have a row for each solution. `states` are the incoming ones."""

    results: Readout
    cost_parts: Readout
    random_costs: Sequence[RandomCost]
    row_slices: Slices
    lazy_name: str

    def read(self, decisions: Floats, states: Floats, outcomes: Floats) -> dict[str, Floats]:
        return self.results.of(np.hstack([decisions, stack_inputs(states, outcomes)]))

    def costs(self, decisions: Floats, states: Floats, outcomes: Floats) -> dict[str, Floats]:
        """Return the parts of the cost, which sum to it. Soft rows pay under their names."""
        inputs = stack_inputs(states, outcomes)
        variables = np.hstack([decisions, inputs])
        paid = list(self.cost_parts.of(variables).items())
        for part, price, amount in self.random_costs:
            paid.append((part, price.at(variables) * amount.at(variables)))
        penalties = self.rows.penalties(variables)
        for name, rows in self.row_slices.places.items():
            if np.isfinite(self.rows.penalty[rows]).any():
                paid.append((name, penalties[:, rows]))
        if self.lazy_rows is not None:
            violated = np.flatnonzero(self.lazy_rows.check.worst_excess(decisions, inputs) > 0)
            paid.append((self.lazy_name, self.lazy_rows.rows(violated).penalties(variables)))
        parts: dict[str, Any] = defaultdict(float)
        for name, amounts in paid:
            parts[name] += amounts.sum(axis=1)
        return dict(parts)

    def row_prices(self, row_price: Floats, monitored: Ints) -> dict[str, Floats]:
        """Return the duals by name. Those of the lazy rows are in the order of `monitored`."""
        lazy = row_price[..., len(self.rows) : len(self.rows) + len(monitored)]
        return self.row_slices.split(row_price) | {self.lazy_name: lazy}
