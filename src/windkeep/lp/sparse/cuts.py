"""The few cuts that a HiGHS model holds as rows.

Cuts are dense, and with all of them each pivot would take many times as long. So one is loaded only
when a solution violates it, and is unloaded once it has long been slack.
"""

from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.compiling import cached_with
from windkeep.lp.future import Cuts, highest
from windkeep.lp.highs import HighsInts, LinearProgram
from windkeep.lp.scaling import TYPICAL
from windkeep.lp.sparse.program import Csr, Program, add_product, add_transposed

SOURCES = ("lp/sparse/program.py", "lp/future.py", "lp/simd.py")
PATIENCE = 10  # batches
# A cut counts as violated beyond this share of the cost-to-go, plus an absolute tolerance.
RELATIVE_TOLERANCE = 1e-12
TOLERANCE = 1e-9


class CutRows(NamedTuple):
    """Copies of the loaded cuts, in the order of their rows."""

    owner: Ints
    number: Ints
    intercept: Floats
    slope: Floats  # (cut, state)
    row_unit: Floats  # in the stage's own money
    idle: Ints  # the batches since it was last tight


class LoadedCuts:
    """The cuts that a model holds, as its last rows.

    Each information state's cost-to-go is a column, in `TYPICAL` units of money.
    """

    def __init__(self, lp: LinearProgram, program: Program, cuts: Cuts) -> None:
        self.cuts, self._lp, self._program = cuts, lp, program
        self.columns = lp.add_free_columns(np.zeros(len(cuts.count)))
        self._unit = TYPICAL * program.money_unit
        none, no_slopes = np.zeros(0, np.int64), np.zeros((0, cuts.slope.shape[1]))
        self._hold(CutRows(none, none, np.zeros(0), no_slopes, np.zeros(0), none))

    def shift(self, carried: Floats) -> None:
        """Move the rows' bounds by the part of the state that the inputs alone decide."""
        if len(self._numbers):
            lower = (self.rows.intercept + self.rows.slope @ carried) / self.rows.row_unit
            self._lp.bound_rows(self._numbers, lower, self._no_upper)

    def load_violated(self, values: Floats, belief: Floats, carried: Floats) -> bool:
        """Load each believed information state's highest cut, if a solution violates it."""
        cuts, transition = self.cuts, self._program.transition
        violated = _violated(
            cuts.intercept, cuts.slope, cuts.count, transition, carried, values, belief, self._unit
        )
        return len(violated) > 0 and self._load(violated, carried)

    def load_all(self, belief: Floats, carried: Floats) -> bool:
        return self._load(np.argwhere(self.cuts.is_used & (belief > 0)[:, None]), carried)

    def unload_stale(self) -> None:
        """Unload the cuts that have long been slack, and any that are no longer as loaded."""
        stale = _stale(self.rows, self.cuts.intercept, self.cuts.slope, self.cuts.count)
        if stale.any():
            self._lp.delete_rows(self._numbers[stale])
            self._hold(CutRows._make(part[~stale] for part in self.rows))

    def _load(self, places: Ints, carried: Floats) -> bool:
        """Load the cuts at `places`, as (owner, number) pairs. True if any of them was new."""
        held = set(zip(self.rows.owner.tolist(), self.rows.number.tolist()))
        new = [place for place in places.tolist() if tuple(place) not in held]
        if not new:
            return False
        owners, numbers = np.array(new).T
        intercepts = self.cuts.intercept[owners, numbers]
        slopes = self.cuts.slope[owners, :, numbers]
        row_units, width = np.empty(len(new)), self.columns[-1] + 1
        for index, slope in enumerate(slopes):
            future = self.columns[owners[index]]
            columns, coefficients, row_units[index] = _row(
                self._program.transition, slope.copy(), future, self._unit, width
            )
            lower = (intercepts[index] + slope @ carried) / row_units[index]
            self._lp.add_row(columns, coefficients, lower)
        added = CutRows(owners, numbers, intercepts, slopes, row_units, np.zeros_like(owners))
        self._hold(CutRows._make(map(np.concatenate, zip(self.rows, added))))
        return True

    def _hold(self, rows: CutRows) -> None:
        self.rows = rows._replace(slope=np.ascontiguousarray(rows.slope))
        first = len(self._program.row_lower)
        self._numbers = np.arange(first, first + len(rows.owner), dtype=np.int32)
        self._no_upper = np.full(len(rows.owner), np.inf)


@cached_with(*SOURCES)
def _row(
    transition: Csr, slope: Floats, future: int, future_unit: float, width: int
) -> tuple[HighsInts, Floats, float]:
    """Return a cut's columns, its coefficients, and the unit that keeps those within 1."""
    coefficients, largest = np.zeros(width), 0.0
    add_transposed(coefficients, -1.0, slope, transition)
    coefficients[future] = future_unit
    for coefficient in coefficients:
        largest = max(largest, abs(coefficient))
    unit = 2.0 ** np.ceil(np.log2(largest))
    columns, count = np.empty(width, np.int32), 0
    for column, coefficient in enumerate(coefficients):
        if coefficient != 0.0:
            columns[count], coefficients[count] = column, coefficient / unit
            count += 1
    return columns[:count], coefficients[:count], unit


@cached_with(*SOURCES)
def _violated(
    intercept: Floats,
    slope: Floats,
    count: Ints,
    transition: Csr,
    carried: Floats,
    values: Floats,
    belief: Floats,
    future_unit: float,
) -> Ints:
    """Return the violated cuts as (owner, number) pairs. The last `values` are the costs-to-go."""
    state, future = carried.copy(), values[len(values) - len(belief) :]
    add_product(state, 1.0, transition, values)
    places, found = np.empty((len(belief), 2), np.int64), 0
    for owner, believed in enumerate(belief):
        if believed == 0.0:
            continue
        best, height = highest(intercept, slope, owner, count[owner], state)
        height /= future_unit
        if height - future[owner] > TOLERANCE + RELATIVE_TOLERANCE * abs(height):
            places[found, 0], places[found, 1] = owner, best
            found += 1
    return places[:found]


@cached_with(*SOURCES)
def _stale(rows: CutRows, intercept: Floats, slope: Floats, count: Ints) -> np.ndarray:
    stale = np.empty(len(rows.owner), np.bool_)
    for row, owner in enumerate(rows.owner):
        number = rows.number[row]
        stale[row] = rows.idle[row] >= PATIENCE or number >= count[owner]
        stale[row] |= intercept[owner, number] != rows.intercept[row]
        for dimension in range(slope.shape[1]):
            stale[row] |= slope[owner, dimension, number] != rows.slope[row, dimension]
        rows.idle[row] += 1
    return stale
