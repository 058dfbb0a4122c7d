"""Define the settings of the solar farms."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from windkeep import limits
from windkeep.settings.files import OutputData
from windkeep.settings.section import Section
from windkeep.settings.wind import Farm


class SolarSettings(Section):
    data: OutputData
    """Their output, its forecast, or both. All farms produce the same share of their capacity."""
    farms: Annotated[list[Farm], Field(max_length=limits.FARMS)] = []
    """Where they are."""
    table: str | None = None
    """A file of more such farms, with their keys as its columns."""

    @model_validator(mode="after")
    def _has_farms(self) -> Self:
        if not (self.farms or self.table):
            raise ValueError("give farms or a table")
        return self
