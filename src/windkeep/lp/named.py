"""A stage whose solutions are read by the names that it was written in."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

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


@dataclass(frozen=True, kw_only=True)
class NamedStage(Stage):
    """Arguments and results have a row for each solution."""

    results: Readout  # of the decisions and the constant
    cost_parts: Readout  # of all variables
    row_slices: Slices
    lazy_name: str

    def read(self, decisions: Floats) -> dict[str, Floats]:
        return self.results.of(np.column_stack([decisions, np.ones(len(decisions))]))

    def costs(self, decisions: Floats, states: Floats, outcomes: Floats) -> dict[str, Floats]:
        """The parts of the cost, but for any at random prices. Soft rows pay under their names."""
        inputs = stack_inputs(states, outcomes)
        variables = np.hstack([decisions, inputs])
        parts = {name: usd[:, 0] for name, usd in self.cost_parts.of(variables).items()}
        paid = self.row_slices.split(self.rows.penalties(variables))
        if self.lazy_rows is not None:
            violated = np.flatnonzero(self.lazy_rows.check.worst_excess(decisions, inputs) > 0)
            paid[self.lazy_name] = self.lazy_rows.rows(violated).penalties(variables)
        for name, by_row in paid.items():
            parts[name] = parts.get(name, 0.0) + by_row.sum(axis=1)
        return parts

    def row_prices(self, row_price: Floats, monitored: Ints) -> dict[str, Floats]:
        """Those of the lazy rows are in the order of `monitored`."""
        lazy = row_price[..., len(self.rows) : len(self.rows) + len(monitored)]
        return self.row_slices.split(row_price) | {self.lazy_name: lazy}
