"""Vectors of affine expressions, with the arithmetic of arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Linear:
    """Entry i is `constant[i]`, plus weight × variable for each of the terms whose `row` is i.

    Decisions are numbered from zero. Inputs are numbered back from the constant, which is −1, so
    that their numbers hold while more decisions are declared.
    """

    row: Ints
    column: Ints
    weight: Floats
    constant: Floats

    __array_ufunc__ = None  # so that an array on the left leaves the arithmetic to this class

    @classmethod
    def variables(cls, columns: Ints) -> "Linear":
        count = len(columns)
        return cls(np.arange(count), columns, np.ones(count), np.zeros(count))

    @classmethod
    def constants(cls, values: Floats) -> "Linear":
        return cls(NOTHING.row, NOTHING.column, NOTHING.weight, values)

    @classmethod
    def stack(cls, parts: Sequence["Linear"]) -> "Linear":
        rows, end = [], 0
        for part in [NOTHING, *parts]:
            rows.append(end + part.row)
            end += part.size
        return cls(
            np.concatenate(rows),
            np.concatenate([NOTHING.column, *(part.column for part in parts)]),
            np.concatenate([NOTHING.weight, *(part.weight for part in parts)]),
            np.concatenate([NOTHING.constant, *(part.constant for part in parts)]),
        )

    @property
    def size(self) -> int:
        return len(self.constant)

    @property
    def varies(self) -> Bools:
        """True for each entry that is more than a constant."""
        return np.bincount(self.row, minlength=self.size) > 0

    @property
    def is_plain_decisions(self) -> bool:
        """True if each entry is one decision, with no factor and no constant."""
        has_one_term_each = len(self.row) == self.size and self.varies.all()
        is_plain = (self.weight == 1).all() and not self.constant.any()
        return bool(has_one_term_each and is_plain and (self.column >= 0).all())

    def __add__(self, other: "Linear | Floats | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.row, self.column, self.weight, self.constant + other)
        if other.size != self.size:
            raise ValueError(f"Cannot add {other.size} expressions to {self.size}.")
        return Linear(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.weight, other.weight]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Floats | float) -> "Linear":
        factors = self._each(factor)
        return Linear(
            self.row, self.column, self.weight * factors[self.row], self.constant * factors
        )

    def __truediv__(self, divisor: Floats | float) -> "Linear":
        divisors = self._each(divisor)
        return Linear(
            self.row, self.column, self.weight / divisors[self.row], self.constant / divisors
        )

    def __radd__(self, other: Floats | float) -> "Linear":
        return self + other

    def __rmul__(self, factor: Floats | float) -> "Linear":
        return self * factor

    def __neg__(self) -> "Linear":
        return Linear(self.row, self.column, -self.weight, -self.constant)

    def __sub__(self, other: "Linear | Floats | float") -> "Linear":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Linear":
        return -self + other

    def __rmatmul__(self, matrix: Floats) -> "Linear":
        """Multiply by a matrix. A vector on the left gives a single expression."""
        matrix = np.atleast_2d(matrix)
        weights = matrix[:, self.row] * self.weight
        row, term = np.nonzero(weights)
        return Linear(row, self.column[term], weights[row, term], matrix @ self.constant)

    def __getitem__(self, picked: Ints | Bools | slice) -> "Linear":
        constant, new_row = self.constant[picked], np.full(self.size, -1)
        new_row[picked] = np.arange(len(constant))
        if np.count_nonzero(new_row >= 0) < len(constant):
            raise ValueError("An entry cannot be picked twice. Multiply by a matrix.")
        row = new_row[self.row]
        kept = row >= 0
        return Linear(row[kept], self.column[kept], self.weight[kept], constant)

    def summed_at(self, places: Ints, size: int) -> "Linear":
        """Return a vector of `size`, in which entry i is added at `places[i]`."""
        constant = np.bincount(places, self.constant, size).astype(float)
        return Linear(places[self.row], self.column, self.weight, constant)

    def sum(self) -> "Linear":
        return self.summed_at(np.zeros(self.size, np.int64), 1)

    def at(self, variables: Floats) -> Floats:
        """Return the values for each row of `variables`, whose last column is the constant 1."""
        return (self.matrix(variables.shape[1]) @ variables.T).T

    def matrix(self, width: int) -> sparse.csr_array:
        """Return the coefficients on `width` variables, of which the last is the constant."""
        weight, row, column = self._entries(width)
        return sparse.csr_array(
            _compressed(weight, row, column, self.size, width), (self.size, width)
        )

    def matrix_by_column(self, width: int) -> sparse.csc_array:
        weight, row, column = self._entries(width)
        return sparse.csc_array(
            _compressed(weight, column, row, width, self.size), (self.size, width)
        )

    def total(self, width: int) -> Floats:
        """Return the sum of the matrix's rows."""
        total = np.bincount(self.column % width, self.weight, width).astype(float)
        total[-1] += self.constant.sum()
        return total

    def _entries(self, width: int) -> tuple[Floats, Ints, Ints]:
        row = np.concatenate([self.row, np.arange(self.size)])
        column = np.concatenate([self.column, np.full(self.size, -1)]) % width
        weight = np.concatenate([self.weight, self.constant])
        kept = weight != 0
        return weight[kept], row[kept], column[kept]

    def _each(self, values: Floats | float) -> Floats:
        return np.full(self.size, values, float)


def _compressed(
    weight: Floats, major: Ints, minor: Ints, majors: int, minors: int
) -> tuple[Floats, Ints, Ints]:
    """Sort the entries and sum the repeats. SciPy takes several times as long."""
    place = major * minors + minor
    order = place.argsort(kind="stable")
    place = place[order]
    is_first = np.ones(len(place), bool)
    is_first[1:] = place[1:] != place[:-1]
    (firsts,) = is_first.nonzero()
    starts = place[firsts].searchsorted(np.arange(majors + 1) * minors)
    return np.add.reduceat(weight[order], firsts), minor[order[firsts]], starts


NOTHING = Linear.variables(np.zeros(0, np.int64))
