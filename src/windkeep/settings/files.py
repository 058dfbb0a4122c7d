"""Define the settings of a user's own series."""

import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from windkeep.errors import InputError
from windkeep.readers.tables.zone_names import time_zone
from windkeep.settings.section import Count, Positive, Section, UtcTime, Whole


def zone_of(name: str | None) -> datetime.tzinfo:
    return time_zone(name) if name else datetime.UTC


def _known_zone(name: str) -> str:
    try:
        time_zone(name)
    except InputError as error:
        raise ValueError("must be a time zone such as Europe/Dublin, UTC or UTC+1") from error
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class SeriesFile(Section):
    """Any setting that is left out is detected from the file, or asked for."""

    file: str
    """A CSV, Excel, netCDF or zip file, or a pattern such as `wind/*.csv`."""
    time: Annotated[
        list[str], BeforeValidator(lambda one: one if isinstance(one, list) else [one])
    ] = []
    """The column of the time, or those of the date and the time of day. Columns are given by name,
    or by position from 1."""
    timezone: str | None = None
    """Such as `Europe/Dublin` or `UTC+1`. A zone in a row's own cells comes first. By default,
    the zone that the file states, or UTC."""
    day_first: bool | None = None
    """Whether 01/02/2024 is in February."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its period a time marks."""
    where: Annotated[dict[str, str], AfterValidator(lambda given: dict(sorted(given.items())))] = {}
    """Keep the rows that have these values in these columns. The rows of several places
    are summed, and so are all that match a value with `*`."""
    sheet: str | None = None
    """The sheet of a workbook. By default, the longest visible one and all with its header."""
    skip_rows: Annotated[Whole, Field(ge=0)] = 0
    """So many first lines are no part of the table. A unit or zone that they state still counts."""
    skip_footer: Annotated[Whole, Field(ge=0)] = 0
    """Nor are so many last rows, not counting blank ones."""
    header_row: Annotated[Whole, Field(ge=0)] | None = None
    """The header's line, from 1, or 0 if there is none. The data are all that lies under it."""
    separator: Annotated[str, Field(min_length=1)] | None = None
    """One character, or `tab`, or `space` for columns that are lined up with spaces."""
    date_format: str | None = None
    """In the codes of Python's `strptime`, such as `%d.%m.%Y %H:%M`. It may span the first columns
    of `time`, with a space between them."""
    date: datetime.date | None = None
    """The first day of a table whose rows have no dates. By default, the one date in its title."""
    period_minutes: Annotated[Count, Field(le=1440)] | None = None
    """The length of each row's period. Rows without a time of day then follow each other from
    midnight."""
    unit: str | None = None
    """Such as `kW` or `MWh`, or for a price `EUR/MWh` or `ct/kWh`. It overrides the header."""


class OutputData(SeriesFile):
    forecast: str | None = None
    """The column of the forecast."""
    actual: str | None = None
    """The column of the actual output."""
    forecast_from: SeriesFile | None = None
    """A second file for the forecast, with the same keys for its format as here."""
    capacity_mw: Positive | None = None
    """The capacity behind the data, which are then scaled to the farms. By default, their peak."""


class ForecastData(SeriesFile):
    column: str | None = None
    """The column of the forecast."""


class PriceData(SeriesFile):
    column: str | None = None
    """The column of the price."""
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    """The label of all sums of money, whatever their keys say. By default, the file's, or $."""


class LoadData(SeriesFile):
    column: str | None = None
    """The column of the total load, which is spread by the case's demand. Load per bus is in
    columns named by bus number, or in rows with a column `bus`."""
    forecast: str | None = None
    """The column of its forecast, for a backtest with `uncertain: [load]`."""
    start: UtcTime | None = None
    """Where the horizon begins in this file, in UTC. By default, at `horizon.start`. A backtest's
    days move by as much, unless the horizon is none of them and the file has their own dates."""
    shape_only: bool = False
    """Scale the load so that it peaks at the case's demand: within the horizon, or with a
    `backtest`, within the whole file."""
