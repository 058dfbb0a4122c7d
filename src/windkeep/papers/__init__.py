"""The table of papers. Each has a folder, which nothing else imports.

A folder may hold these modules, which are imported only when a study needs them:

| Module | Defines |
|---|---|
| `claims` | `claims(summary, half)`, which yields each claim that the study has the runs to test |
| `tables` | `tables(summary)`, a list of tables |
| `figures` | `EXHIBITS`, a list of figures |
| `scores` | `scores(policy, wind_mw, record)`, more totals for each test path |

With `half` at 0 or 1, claims are judged on that half of the replicates alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr


@dataclass(frozen=True)
class Paper:
    folder: str
    authors: str
    kind: str = "grid"  # of study
    is_default: bool = False  # it fills `claims.csv` for the studies that name no paper

    def modules(self, *parts: str) -> list[str]:
        """Return the full names of those of the given modules that the paper's folder has."""
        here = Path(__file__).parent / self.folder
        return [
            f"{__name__}.{self.folder}.{part}" for part in parts if (here / f"{part}.py").exists()
        ]

    def claims(self, summary: xr.Dataset, half: int | None = None) -> Iterable[Any]:
        return self._defined("claims", "claims", _nothing)(summary, half)

    def tables(self, summary: xr.Dataset) -> list[Any]:
        return self._defined("tables", "tables", _nothing)(summary)

    def exhibits(self) -> list[Any]:
        return self._defined("figures", "EXHIBITS", [])

    def _defined(self, part: str, name: str, otherwise: Any) -> Any:
        found = self.modules(part)
        return getattr(import_module(found[0]), name) if found else otherwise


PAPERS = [
    Paper("durante", "Durante, Nascimento and Powell", is_default=True),
    Paper("salas", "Salas and Powell", kind="merchant", is_default=True),
    Paper("asamov", "Asamov, Salas and Powell"),
    Paper("zephyr", "Zéphyr and Anderson"),
    Paper("gangammanavar", "Gangammanavar and Sen"),
]


def names_by_kind() -> dict[str, list[str]]:
    return {
        kind: [paper.folder for paper in PAPERS if paper.kind == kind]
        for kind in ("grid", "merchant")
    }


def judge_of(kind: str, name: str | None) -> Paper | None:
    """Return the paper that a study names, or else the default paper for its kind."""
    for paper in PAPERS:
        if paper.folder == name or (name is None and paper.is_default and paper.kind == kind):
            return paper
    return None


def _nothing(*given: Any) -> list[Any]:
    return []
