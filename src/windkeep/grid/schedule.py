"""Which generators are on."""

from dataclasses import dataclass
from typing import Annotated

from windkeep.arrays import Bools, Names, Times
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class UnitCommitment:
    time: Annotated[Times, Variable("time")]
    generator: Annotated[Names, Variable("generator")]
    is_on: Annotated[Bools, Variable("time generator")]
    optimality_gap: Annotated[float, Variable()]  # NaN unless it comes from the MILP
