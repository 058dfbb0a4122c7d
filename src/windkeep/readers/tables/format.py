"""Define the options for reading a series file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Format:
    """This holds what a user says about a file. Anything unset is detected, or asked for."""

    time: Sequence[str] = ()
    timezone: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    stamps: Literal["start", "end"] | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
