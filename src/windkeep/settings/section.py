"""Define the field types and the base class that all kinds of study file share."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from numbers import Real
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.text import closest_keys

Entry = TypeVar("Entry")
Part = TypeVar("Part", bound="Section")
Key = tuple[str | int, ...]  # the path to one setting
SettingErrors = Iterator[tuple[Key, str]]


def _refuse_truth_values(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not yes or no")
    return value


def _number_or_name(bus: Any) -> int | str:
    if isinstance(bus, str) and bus.strip():
        return int(bus) if re.fullmatch(r"\s*(0|-?[1-9]\d{0,17})\s*", bus) else bus
    if isinstance(bus, Real) and not isinstance(bus, bool) and float(bus).is_integer():
        return int(float(bus))
    raise ValueError("must be a bus's whole number, or its name in quotes")


def refuse_repeats(entries: list) -> list:
    if len(set(entries)) < len(entries):
        raise ValueError("lists an entry twice")
    return entries


def at_most(limit: float) -> AfterValidator:
    """Return a validator that rejects magnitudes too large for the solver to handle accurately."""

    def check(value: float) -> float:
        if abs(value) > limit:
            raise ValueError(
                f"is too large to solve accurately. Check its unit, and keep it within {limit:.0e}"
            )
        return value

    return AfterValidator(check)


def in_utc(time: datetime) -> datetime:
    if not 1900 < time.year < 2200:
        raise ValueError("must be between 1900 and 2200")
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


Distinct = Annotated[list[Entry], Field(min_length=1), AfterValidator(refuse_repeats)]
Number = Annotated[float, BeforeValidator(_refuse_truth_values)]
Whole = Annotated[int, BeforeValidator(_refuse_truth_values)]
Bus = Annotated[int | str, BeforeValidator(_number_or_name)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Size = Annotated[Positive, at_most(limits.SIZE)]
Price = Annotated[Number, at_most(limits.PRICE_USD_PER_MWH)]
Penalty = Annotated[Price, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(ge=1e-9, le=1)]
Count = Annotated[Whole, Field(ge=1)]
UtcTime = Annotated[datetime, AfterValidator(in_utc)]
Seed = Annotated[Whole, Field(ge=0)]
Iterations = Annotated[Count, Field(le=limits.ITERATIONS)]
Paths = Annotated[Whole, Field(ge=2, le=limits.PATHS)]

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_\-]*"
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]


def declared(table: str) -> Any:
    """Mark a name as declared by a table in a higher layer, from which the schema lists choices."""
    return Field(json_schema_extra={"declared_in": table})


PaperName = Annotated[str, declared("papers")]


def in_natural_order(cases: dict, first: Any = None) -> dict:
    """Sort cases so that D2 comes before D10, whatever their order in the file."""

    def rank(name: Any) -> list:
        parts = re.split(r"(\d{1,18})", str(name))
        parts[1::2] = map(int, parts[1::2])
        return [name != first, *parts]

    return {name: cases[name] for name in sorted(cases, key=rank)}


def merged(base: Any, changes: Any) -> Any:
    """Return settings with some overridden. Sections are merged, and all else is replaced."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: merged(base.get(key), change) for key, change in changes.items()}


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    def part(self, kind: type[Part]) -> Part:
        """Return only the settings that the base class `kind` declares."""
        return kind.model_validate({key: getattr(self, key) for key in kind.model_fields})

    @staticmethod
    def inside(annotation: Any) -> "type[Section] | None":
        """Return the section that a field holds, alone or in a list, a mapping or an option."""
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return annotation
        return next(filter(None, map(Section.inside, get_args(annotation))), None)


def validated(kind: type[Part], given: dict, place: str) -> Part:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            ": ".join([place, *map(str, first["loc"]), explain(dict(first), kind)])
        ) from error


def explain(error: dict[str, Any], kind: type[Section]) -> str:
    """Return one of pydantic's errors in plain words."""
    if error["type"] == "extra_forbidden":
        known = _keys_beside(error["loc"], kind)
        close = closest_keys(str(error["loc"][-1]), known)
        hint = f"Did you mean {close}?" if close else f"The keys here are {', '.join(known)}."
        return f"is not a known key. {hint}"
    if error["type"] == "missing":
        return "is required."
    if error["type"].startswith("datetime"):
        return f"must be written as 2020-08-25 or 2020-08-25 16:30; it is {error['input']!r}."
    if error["type"].startswith("date_"):
        return f"must be a day, written as 2020-08-25; it is {str(error['input'])!r}."
    if error["type"] == "model_type":
        keys = ", ".join(_keys_beside((*error["loc"], ""), kind)[:4])
        return f"must hold `key: value` lines, with keys such as {keys}."
    message = re.sub("^Input should", "must", error["msg"]).removeprefix("Value error, ")
    if isinstance(error["input"], dict):
        return f"{message}."
    return f"{message}; it is {error['input']!r}."


def not_among(name: str, known: Iterable[str]) -> str:
    choices = ", ".join(map(repr, known))
    return f"must be {' or '.join(choices.rsplit(', ', 1))}; it is {name!r}."


def _keys_beside(key: Key, section: type[Section]) -> list[str]:
    path = key[:-1]
    if path[:1] == ("cases",):
        path = ("cases", *path[2:])  # a case's name is no key, though it may look like one
    for part in path:
        if part in section.model_fields:
            section = Section.inside(section.model_fields[str(part)].annotation) or section
    return list(section.model_fields)
