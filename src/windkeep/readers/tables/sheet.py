"""A plain grid of text, from a file of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from windkeep import limits
from windkeep.errors import InputError


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: pd.DataFrame  # text, indexed by line number
    separator: str = ""
    last_line_fields: int | None = None  # of a text file that ends without a line end
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> "Sheet":
        check_cells(len(rows) * max(map(len, rows)), name)
        cells = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
        return cls(name, cells.fillna(""), notes=notes)


def check_cells(count: int, name: str) -> None:
    if count > limits.CELLS:
        raise InputError(
            f"{name}: has more than the limit of {limits.CELLS:,} cells. Export fewer columns."
        )
