"""A linear program kept alive in HiGHS, with retries for its occasional failures."""

import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import SolverError
from windkeep.lp.stage import Rows


class OwnWorkers(threading.local):
    """A context that gives windkeep its own pool of HiGHS worker threads.

    HiGHS keeps one pool, and refuses a model that asks for another number of threads. So we neither
    take over another library's pool, nor leave ours behind. Only the outermost `with` renews the
    pool, which can take longer than a small solve.
    """

    depth = 0

    def __enter__(self) -> None:
        if not self.depth:
            highspy.Highs.resetGlobalScheduler(True)
        self.depth += 1

    def __exit__(self, *_: Any) -> None:
        self.depth -= 1
        if not self.depth:
            highspy.Highs.resetGlobalScheduler(True)


own_workers = OwnWorkers()


HighsInts = NDArray[np.int32]  # HiGHS takes these without a copy
OPTIONS = {"threads": 1, "small_matrix_value": 1e-12, "presolve": "off", "solver": "simplex"}
# Each is tried from a cold start, in this order, when a warm solve does not end optimal.
RETRIES: tuple[dict, ...] = ({}, {"presolve": "on"}, {"presolve": "on", "solver": "ipm"})
RAY_GAIN = 1e-6  # per unit of a ray's length; less is rounding
INFEASIBLE_WITHOUT_RAY = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kUnboundedOrInfeasible,
)


class Infeasible(SolverError):
    pass


class Unbounded(SolverError):
    pass


class Incumbent(NamedTuple):
    values: Floats
    cost: float
    bound: float
    is_finished: bool


class LinearProgram:
    def __init__(self, may_be_infeasible: bool = False) -> None:
        """An LP that has no optimum is saved for inspection, unless it `may_be_infeasible`."""
        self.highs, self._may_be_infeasible = highspy.Highs(), may_be_infeasible
        self.highs.silent()
        self._untuned: dict = {}  # what `tune` replaced
        self._for_integers: dict = {}  # kept in retries, or HiGHS would solve the relaxation
        self.set_options(OPTIONS)

    def set_options(self, options: dict) -> None:
        for name, value in options.items():
            _check(self.highs.setOptionValue(name, value), f"the option {name} = {value}")

    def tune(self, options: dict) -> None:
        """Set options that favour speed. Retries do not use them."""
        self._untuned = self._current_options(options)
        self.set_options(options)

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.sparray | None = None
    ) -> Ints:
        """Add columns, whose coefficients in the existing rows are `entries`."""
        first, count = self.highs.getNumCol(), len(cost)
        part = sparse.csc_array((0, count) if entries is None else entries)
        status = self.highs.addCols(
            count, cost, lower, upper, part.nnz, part.indptr[:-1], part.indices, part.data
        )
        _check(status, "a variable's cost, bounds or coefficients")
        return first + np.arange(count)

    def add_free_columns(self, cost: Floats) -> Ints:
        return self.add_columns(cost, np.full(len(cost), -np.inf), np.full(len(cost), np.inf))

    def add_hard_rows(self, matrix: sparse.sparray, lower: Floats, upper: Floats) -> Ints:
        first, part = self.highs.getNumRow(), sparse.csr_array(matrix)
        status = self.highs.addRows(
            len(lower), lower, upper, part.nnz, part.indptr[:-1], part.indices, part.data
        )
        _check(status, "a constraint's bounds or coefficients")
        return first + np.arange(len(lower))

    def add_row(self, columns: HighsInts, coefficients: Floats, lower: float) -> None:
        """Add one hard row that has no upper bound, without the cost of a sparse matrix."""
        status = self.highs.addRow(lower, np.inf, len(columns), columns, coefficients)
        _check(status, "a constraint's bounds or coefficients")

    def delete_rows(self, rows: HighsInts) -> None:
        """Delete rows, so that later ones move up. The basis stays usable if none was tight."""
        _check(self.highs.deleteRows(len(rows), rows), "to delete rows")

    def add_rows(self, rows: Rows, columns: Ints | None = None) -> Ints:
        """Add rows on some of the columns. A soft row gets a slack column for each side."""
        matrix = rows.matrix if columns is None else self.spread(rows.matrix, columns)
        numbers = self.add_hard_rows(matrix, rows.lower, rows.upper)
        for sign, bound in ((1.0, rows.lower), (-1.0, rows.upper)):
            soft = np.isfinite(rows.penalty) & np.isfinite(bound)
            count = int(soft.sum())
            entries = sparse.csc_array(
                (np.full(count, sign), numbers[soft], np.arange(count + 1)),
                shape=(self.highs.getNumRow(), count),
            )
            self.add_columns(rows.penalty[soft], np.zeros(count), np.full(count, np.inf), entries)
        return numbers

    def spread(self, matrix: sparse.sparray, columns: Ints) -> sparse.csr_array:
        """Renumber a matrix's columns to the program's."""
        part = sparse.csr_array(matrix)
        shape = (part.shape[0], self.highs.getNumCol())
        return sparse.csr_array((part.data, columns[part.indices], part.indptr), shape=shape)

    def fix(self, columns: Ints, values: Floats) -> None:
        self.bound(columns, values, values)

    def bound(self, columns: Ints, lower: Floats | Bools, upper: Floats | Bools) -> None:
        status = self.highs.changeColsBounds(len(columns), columns, lower, upper)
        _check(status, "a variable's bounds")

    def bound_rows(self, rows: Ints | HighsInts, lower: Floats, upper: Floats) -> None:
        _check(self.highs.changeRowsBounds(len(rows), rows, lower, upper), "a constraint's bounds")

    def drop_rows(self, rows: Ints) -> None:
        """Free these rows of their bounds. They keep their numbers, and the basis stays usable."""
        boundless = np.full(len(rows), np.inf)
        self.bound_rows(rows, -boundless, boundless)

    def set_integrality(self, columns: Ints) -> None:
        if len(columns):
            integer = np.full(len(columns), highspy.HighsVarType.kInteger)
            _check(self.highs.changeColsIntegrality(len(columns), columns, integer), "an integer")
            self._for_integers = {"solver": "choose"}
            self.set_options({"mip_rel_gap": 1e-7} | self._for_integers)

    def relax_integrality(self, columns: Ints) -> None:
        continuous = np.full(len(columns), highspy.HighsVarType.kContinuous)
        _check(self.highs.changeColsIntegrality(len(columns), columns, continuous), "a relaxation")

    def solve_milp(self, columns: Ints, options: dict, start: Floats) -> Incumbent | None:
        """Return the best point found with integer `columns`, if any. This LP keeps its basis."""
        search = LinearProgram()
        _check(search.highs.passModel(self.highs.getLp()), "a copy of its own LP")
        search.set_integrality(columns)
        search.set_options({"presolve": "on"} | options)
        everywhere = np.arange(len(start), dtype=np.int32)
        _check(search.highs.setSolution(len(start), everywhere, start), "a starting point")
        search.try_solve()
        status, info = search.highs.getModelStatus(), search.highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            if status == highspy.HighsModelStatus.kTimeLimit:
                return None
            name = search.highs.modelStatusToString(status)
            raise SolverError(f"HiGHS ended a MILP with the status '{name}'.")
        return Incumbent(
            values=np.array(search.highs.getSolution().col_value),
            cost=info.objective_function_value,
            bound=info.mip_dual_bound,
            is_finished=status != highspy.HighsModelStatus.kTimeLimit,
        )

    def set_cost(self, columns: Ints, cost: Floats) -> None:
        _check(self.highs.changeColsCost(len(columns), columns, cost), "a cost")

    def solve(self) -> highspy.HighsSolution:
        if self.try_solve():
            return self.highs.getSolution()
        for retry in RETRIES:
            options = self._untuned | {"presolve": "off", "solver": "simplex"} | retry
            options |= self._for_integers
            usual = self._current_options(options)
            self.highs.clearSolver()
            self.set_options(options)
            solved = self.try_solve()
            self.set_options(usual)
            if solved:
                return self.highs.getSolution()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kUnbounded:
                raise Unbounded("HiGHS found the LP unbounded.")
        ending = self.highs.getModelStatus()
        if ending != highspy.HighsModelStatus.kInfeasible and self._has_improving_ray():
            raise Unbounded("The LP is unbounded: its cost decreases without limit along a ray.")
        is_infeasible = ending in INFEASIBLE_WITHOUT_RAY
        if is_infeasible and self._may_be_infeasible:
            raise Infeasible("HiGHS found the LP infeasible.")
        status = self.highs.modelStatusToString(ending)
        saved = Path(tempfile.mkdtemp(prefix="windkeep-")) / "failed.mps"
        self.highs.writeModel(str(saved))
        kind = Infeasible if is_infeasible else SolverError
        raise kind(f"HiGHS ended with the status '{status}'. The LP is saved as {saved}")

    def try_solve(self) -> bool:
        """Run HiGHS once, with no retries. True if it ends optimal."""
        with own_workers:
            status = self.highs.run()
        is_optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return status != highspy.HighsStatus.kError and is_optimal

    def _has_improving_ray(self) -> bool:
        """True if an improving ray exists. Bounds are zeroed, as large ones can defeat HiGHS."""
        cone, lp = LinearProgram(), self.highs.getLp()
        lp.integrality_ = []
        lp.col_lower_ = np.where(np.isinf(lp.col_lower_), -1.0, 0.0)
        lp.col_upper_ = np.where(np.isinf(lp.col_upper_), 1.0, 0.0)
        lp.row_lower_ = np.where(np.isinf(lp.row_lower_), -np.inf, 0.0)
        lp.row_upper_ = np.where(np.isinf(lp.row_upper_), np.inf, 0.0)
        _check(cone.highs.passModel(lp), "a copy of its own LP")
        return cone.try_solve() and cone.highs.getObjectiveValue() < -RAY_GAIN

    def _current_options(self, names: Iterable[str]) -> dict:
        return {name: self.highs.getOptionValue(name)[1] for name in names}


def _check(status: highspy.HighsStatus, what: str) -> None:
    """Raise if a call failed: it left the model as it was, so we would solve the wrong one."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}. Look for a number that is far out of range.")
