"""Define the options for reading a series file."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

WARNING = "Warning: "  # a note with this prefix is also shown when a study runs


@dataclass(frozen=True)
class Format:
    """The user's options for a file. Any that is unset is detected, or requested in an error."""

    time: Sequence[str] = ()
    timezone: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    stamps: Literal["start", "end"] | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    skip_rows: int = 0
    skip_footer: int = 0
    header_row: int | None = None
    separator: str | None = None
    date_format: str | None = None
    date: datetime.date | None = None
    period_minutes: int | None = None
    unit: str | None = None


DETECTED = Format()


def setting(name: str) -> str:
    """Return a key as messages name it, with its option of `windkeep inspect`."""
    return f"`{name}` (--{name.replace('_', '-')})"


def warnings_in(notes: Sequence[str], file: str) -> list[str]:
    """Return the notes that warn of a doubtful interpretation, each prefixed with the file."""
    return [f"{file}: {note.removeprefix(WARNING)}" for note in notes if note.startswith(WARNING)]


def without_warnings(notes: Sequence[str]) -> list[str]:
    return [note for note in notes if not note.startswith(WARNING)]
