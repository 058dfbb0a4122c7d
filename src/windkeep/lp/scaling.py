"""Choose the units in which a stage is solved, and restate it in them.

In those units a typical quantity and a typical price are both near `TYPICAL`, and coefficients are
near 1. The choice follows the problem's numbers alone, so restating a problem in other units gives
the solvers the same one, up to factors of two.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from windkeep.arrays import Floats, Ints
from windkeep.lp.stage import OWN_UNITS, Rows, Stage, Units

TYPICAL = 128.0
# A stage that has one unit for all its quantities is left as it is within this factor of typical.
ORDINARY = 1024.0
# Prices that lie further than this from their median do not move the unit of money.
PRICE_SPREAD = 1e6
MOST_REFITS = 12
SETTLED_BITS = 0.25
NO_UNKNOWN = -1


class Pull(NamedTuple):
    """The target size of a kind of number, and its weights in the fit above and below that."""

    target: float
    from_above: float
    from_below: float


# A number that is far too small is often a rounding error, and a range that is far too large often
# stands in for infinity. Those get the lowest weights. Costs only break ties.
COEFFICIENT = Pull(1.0, from_above=1.0, from_below=0.3)
RIGHT_SIDE = Pull(TYPICAL, from_above=0.2, from_below=0.1)
RANGE = Pull(TYPICAL, from_above=1e-4, from_below=0.1)
COST = Pull(TYPICAL, from_above=1e-6, from_below=1e-6)


def in_units(stage: Stage, rows: Rows) -> tuple[Stage, Rows]:
    """Restate a stage and some rows on it in its `units`. Its inputs keep their own."""
    units = stage.units
    if units is OWN_UNITS:
        return stage, rows
    decision = np.full(stage.decision_count, units.decision)
    variable = np.append(decision, np.ones(stage.input_count))
    per_row = np.full(len(rows), 1 / units.row)
    per_state = np.full(stage.state_count, 1 / units.state)
    limits, by_outcome = stage.limits, stage.cost_by_outcome
    scaled_rows = Rows(
        rescaled(per_row, rows.matrix, variable),
        rows.lower * per_row,
        rows.upper * per_row,
        rows.penalty / per_row / units.money,
    )
    scaled_stage = replace(
        stage,
        cost=stage.cost * variable / units.money,
        lower=stage.lower / decision,
        upper=stage.upper / decision,
        rows=scaled_rows,
        lazy_rows=None,
        limits=replace(limits, matrix=rescaled(1 / decision[limits.column], limits.matrix)),
        transition=rescaled(per_state, stage.transition, variable),
        cost_by_outcome=None
        if by_outcome is None
        else rescaled(decision / units.money, by_outcome),
        box=None if stage.box is None else stage.box / decision,
        perturbation=None
        if stage.perturbation is None
        else stage.perturbation * decision / units.money,
        units=OWN_UNITS,
    )
    return scaled_stage, scaled_rows


def common_units(ranges: Floats, prices: Floats) -> Units:
    """Choose units for a stage whose quantities are all of a kind, like a dispatch's MW and MWh."""
    ranges = _sizes(ranges)
    quantity = _unless_ordinary(np.median(ranges) / TYPICAL) if len(ranges) else 1.0
    price = _unless_ordinary(_money_unit(prices))
    if quantity == price == 1:
        return OWN_UNITS
    return Units(quantity, quantity, quantity, quantity * price)


def fitted_units(
    stages: Sequence[Stage], outcomes: Sequence[Floats], initial_state: Floats
) -> tuple[list[Units], Floats]:
    """Choose units for stages in which each variable and each row may have its own.

    `outcomes` holds one of typical size for each stage. The states tie the stages together, since
    one stage alone may tell nothing of a state's size. Returns the units of each, and the states'.
    """
    fit = _Fit()
    state, money = fit.unknowns(len(initial_state)), fit.unknowns(1)
    fit.aim(RIGHT_SIDE, initial_state, over=state)
    places = [_add_stage(fit, *pair, state, money) for pair in zip(stages, outcomes)]
    unit = fit.solve()
    decisions = [_within_ranges(stage, unit[own]) for stage, (own, _) in zip(stages, places)]
    prices = [
        _prices(stage, outcome) * np.append(decision, unit[state])
        for stage, outcome, decision in zip(stages, outcomes, decisions)
    ]
    money_unit, units = _money_unit(np.concatenate(prices)), []
    for stage, outcome, decision, (_, rows) in zip(stages, outcomes, decisions, places):
        variable = np.append(decision, unit[state])
        row = _largest_terms(
            stage.rows.matrix @ stage.at_outcome(outcome)[:, :-1], variable, unit[rows]
        )
        leaving = _largest_terms(stage.transition[:, : len(variable)], variable, unit[state])
        units.append(Units(decision, row, leaving, money_unit))
    return units, unit[state]


class _Fit:
    """Find the units under which given numbers lie nearest to their targets, on a log scale.

    This is the scaling of Curtis and Reid with absolute deviations in place of squares, so that one
    extreme number cannot drag the others along. It is solved by reweighted least squares.
    """

    def __init__(self) -> None:
        self._count = 0
        self._parts: list[Floats] = []

    def unknowns(self, count: int) -> Ints:
        self._count += count
        return np.arange(self._count - count, self._count)

    def aim(self, pull: Pull, numbers: Floats, over: Ints, times: Ints | int = NO_UNKNOWN) -> None:
        """Ask that each number, times one unknown unit and over another, be near the target."""
        counts = np.isfinite(numbers) & (numbers != 0)
        bits = np.log2(np.abs(np.where(counts, numbers, 1.0)) / pull.target)
        part = np.broadcast_arrays(bits, times, over, pull.from_above, pull.from_below)
        self._parts.append(np.array(part)[:, counts])

    def solve(self) -> Floats:
        bits, times, over, from_above, from_below = np.hstack(self._parts)
        effect = self._picking(times) - self._picking(over)
        # This ridge term fixes any unit that no number determines, and barely affects the others.
        steadying = 1e-13 * sparse.eye_array(self._count)
        weight, exponent = np.minimum(from_above, from_below), np.zeros(self._count)
        for _ in range(MOST_REFITS):
            weighted, last = effect.T * weight, exponent
            normal = (weighted @ effect + steadying).tocsr()
            jacobi = sparse.diags_array(1 / normal.diagonal())
            exponent, _ = cg(normal, -weighted @ bits, last, rtol=1e-10, maxiter=2000, M=jacobi)
            if np.abs(exponent - last).max() < SETTLED_BITS:
                break
            miss = bits + effect @ exponent
            weight = np.where(miss > 0, from_above, from_below) / np.maximum(np.abs(miss), 1.0)
        return 2.0 ** np.round(exponent)

    def _picking(self, unknowns: Floats) -> sparse.csr_array:
        (number,) = np.nonzero(unknowns != NO_UNKNOWN)
        places = number, unknowns[number].astype(int)
        return sparse.csr_array((np.ones(len(number)), places), (len(unknowns), self._count))


def _add_stage(
    fit: _Fit, stage: Stage, outcome: Floats, state: Ints, money: Ints
) -> tuple[Ints, Ints]:
    """Add a stage's numbers to the fit, and return the unknowns of its decisions and its rows."""
    decision, row = fit.unknowns(stage.decision_count), fit.unknowns(len(stage.rows))
    variable, rows = np.append(decision, state), stage.rows
    on_states = stage.at_outcome(outcome)[:, :-1]
    for matrix, owner in ((rows.matrix, row), (stage.transition, state)):
        entries = (matrix @ on_states).tocoo()
        fit.aim(COEFFICIENT, entries.data, over=owner[entries.row], times=variable[entries.col])
    given = np.append(outcome, 1.0)
    given[stage.scaled[:, 0]] = 0.0
    moving = abs(rows.matrix[:, len(variable) :]) @ np.abs(given)
    # A bound that zero satisfies only limits the row. Any other forces its terms to be that large.
    forced = np.abs(np.clip(0.0, rows.lower, rows.upper))
    fit.aim(RIGHT_SIDE, np.maximum(moving, forced), over=row)
    fit.aim(RIGHT_SIDE, np.clip(0.0, stage.lower, stage.upper), over=decision)
    fit.aim(RANGE, _farthest_end(rows.lower, rows.upper), over=row)
    fit.aim(RANGE, _farthest_end(stage.lower, stage.upper), over=decision)
    fit.aim(COST, _prices(stage, outcome), over=money, times=variable)
    return decision, row


def _prices(stage: Stage, outcome: Floats) -> Floats:
    """Return the cost of each decision and each incoming state."""
    on_states = (stage.cost @ stage.at_outcome(outcome))[stage.decision_count : -1]
    return np.append(stage.decision_cost(outcome), on_states)


def _farthest_end(lower: Floats, upper: Floats) -> Floats:
    """Return the largest finite bound in absolute value, or zero."""
    ends = np.abs([lower, upper])
    return np.where(np.isfinite(ends), ends, 0.0).max(axis=0)


def _within_ranges(stage: Stage, unit: Floats) -> Floats:
    """Cap each unit at its decision's range, as a range within the tolerances is never used."""
    largest = np.maximum(-stage.lower, stage.upper)
    return _power_of_two(np.where(largest > 0, np.minimum(unit, largest), unit))


def _largest_terms(matrix: sparse.csr_array, unit: Floats, otherwise: Floats) -> Floats:
    entries, largest = matrix.tocoo(), np.zeros(len(otherwise))
    np.maximum.at(largest, entries.row, np.abs(entries.data) * unit[entries.col])
    return _power_of_two(np.where(largest > 0, largest, otherwise))


def _money_unit(prices: Floats) -> float:
    """Return the unit that centres the prices, to keep both small and large ones precise."""
    sizes = _sizes(prices)
    if not len(sizes):
        return 1.0
    median = np.exp(np.median(np.log(sizes)))
    least, most = np.clip([sizes.min(), sizes.max()], median / PRICE_SPREAD, median * PRICE_SPREAD)
    return float(_power_of_two(np.sqrt(least * most) / TYPICAL))


def _unless_ordinary(unit: float) -> float:
    return 1.0 if 1 / ORDINARY <= unit <= ORDINARY else float(_power_of_two(unit))


def _sizes(numbers: Floats) -> Floats:
    return np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])


def _power_of_two(numbers: Floats | float) -> Floats:
    return np.asarray(2.0 ** np.round(np.log2(numbers)), float)


def rescaled(
    by_row: Floats, matrix: sparse.csr_array, by_column: Floats | None = None
) -> sparse.csr_array:
    entries = matrix.data * np.repeat(by_row, np.diff(matrix.indptr))
    if by_column is not None:
        entries *= by_column[matrix.indices]
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
