"""State a system's monthly LP once, for both windkeep and the plain loop."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.hydrothermal.systems import System
from windkeep.arrays import Floats


class Program(NamedTuple):
    """Minimize `cost @ x`, where `matrix @ x = on_state @ state + on_outcome @ outcome + demand`.

    The first columns are the outgoing state, and the last rows are the nodes' balances.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    on_state: sparse.csr_array
    on_outcome: sparse.csr_array
    initial_state: Floats

    def demand(self, month: dict) -> Floats:
        """Return the month's demand, by row."""
        return np.append(np.zeros(self.matrix.shape[0] - len(month["demand"])), month["demand"])


def program_of(system: System) -> Program:
    reservoirs, persistence = system["reservoirs"], system["persistence"]
    count = len(reservoirs)
    # The rows are the water balances, the autoregressions if there are any, and the nodes.
    states = 2 * count if persistence else count
    rows = states + len(system["deficits"])
    columns: list[tuple[float, float, float]] = []
    entries: list[tuple[int, int, float]] = []

    def decide(price: float, least: float, most: float | None, weights: dict[int, float]) -> None:
        entries.extend((row, len(columns), weight) for row, weight in weights.items())
        columns.append((price, least, np.inf if most is None else most))

    for row, reservoir in enumerate(reservoirs):
        decide(0, 0, reservoir["storage"], {row: 1})
    for row in range(states - count):
        decide(0, -np.inf, None, {row: -1, count + row: 1})
    for row, reservoir in enumerate(reservoirs):
        below = reservoir["downstream"]
        release: dict[int, float] = {row: 1} if below is None else {row: 1, below: -1}
        power = {states + reservoir["node"]: reservoir["productivity"]}
        decide(system["turbine_price"], 0, reservoir["turbines"], release | power)
        decide(system["spill_price"], 0, None, release)
    for node, tiers in enumerate(system["deficits"]):
        for tier in tiers:
            decide(tier["price"], 0, tier["depth"], {states + node: 1})
    for unit in system["thermals"]:
        decide(unit["price"], unit["least"], unit["most"], {states + unit["node"]: 1})
    for line in system["lines"]:
        source, target = states + line["source"], states + line["target"]
        for sign in (1, -1):
            decide(system["exchange_price"], 0, line["capacity"], {source: -sign, target: sign})

    cost, lower, upper = np.array(columns, float).T
    row_of, column_of, weight = zip(*entries)
    carried = np.append(np.ones(count), np.full(states - count, persistence))
    initial = [reservoir["initial"] for reservoir in reservoirs] + [0.0] * (states - count)
    return Program(
        cost=cost,
        lower=lower,
        upper=upper,
        matrix=sparse.csr_array((weight, (row_of, column_of)), (rows, len(cost)), dtype=float),
        on_state=sparse.diags_array(carried, shape=(rows, states), format="csr"),
        on_outcome=sparse.eye_array(rows, count, k=count - states, format="csr"),
        initial_state=np.array(initial),
    )
