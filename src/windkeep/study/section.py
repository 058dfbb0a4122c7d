"""What all kinds of study file are made of."""

import re
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

Entry = TypeVar("Entry")
Key = tuple[str | int, ...]  # the way to one setting


def _refuse_truth_values(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not yes or no")
    return value


def _refuse_repeats(entries: list) -> list:
    if len(set(entries)) < len(entries):
        raise ValueError("lists an entry twice")
    return entries


Distinct = Annotated[list[Entry], Field(min_length=1), AfterValidator(_refuse_repeats)]
Number = Annotated[float, BeforeValidator(_refuse_truth_values)]
Whole = Annotated[int, BeforeValidator(_refuse_truth_values)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0)]

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_\-]*"
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]


def in_natural_order(cases: dict, first: Any = None) -> dict:
    """D2 before D10. The order of keys in a file then means nothing."""

    def rank(name: Any) -> list:
        parts = re.split(r"(\d{1,18})", str(name))
        return [
            name != first,
            *(int(part) if number % 2 else part for number, part in enumerate(parts)),
        ]

    return {name: cases[name] for name in sorted(cases, key=rank)}


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @staticmethod
    def inside(annotation: Any) -> "type[Section] | None":
        """The section that a field holds, alone or in a list, a mapping or an option."""
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return annotation
        return next(filter(None, map(Section.inside, get_args(annotation))), None)
