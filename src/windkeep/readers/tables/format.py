"""The settings of how a file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Format:
    """What a user may say of a file. What is left unsaid is found out, or asked for."""

    time: Sequence[str] = ()
    timezone: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    stamps: Literal["start", "end"] | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
