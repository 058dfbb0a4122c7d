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
    """A setting that is left out is detected from the file, or else an error asks for it."""

    file: str
    """A CSV, Excel, netCDF or zip file, or a pattern such as `wind/*.csv`."""
    time: Annotated[
        list[str], BeforeValidator(lambda one: one if isinstance(one, list) else [one])
    ] = []
    """The time column, or the date and time-of-day columns. Give a column by name, or by its
    position, counted from 1."""
    timezone: str | None = None
    """The time zone of the timestamps, such as `Europe/Dublin` or `UTC+1`. A zone given in a row's
    own cells takes precedence. By default, the zone that the file states, or else UTC."""
    day_first: bool | None = None
    """If true, 01/02/2024 is 1 February. If false, it is 2 January."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    stamps: Literal["start", "end"] | None = None
    """Whether a timestamp marks the `start` or the `end` of its period."""
    where: Annotated[dict[str, str], AfterValidator(lambda given: dict(sorted(given.items())))] = {}
    """Keep only the rows that have these values in these columns. Rows for several locations are
    summed, as are all rows that match a value with the wildcard `*`."""
    sheet: str | None = None
    """The sheet of a workbook. By default, the longest visible sheet, together with all sheets that
    have the same header."""
    skip_rows: Annotated[Whole, Field(ge=0)] = 0
    """The number of lines to skip at the top of the file. A unit or time zone that they state still
    applies."""
    skip_footer: Annotated[Whole, Field(ge=0)] = 0
    """The number of rows to skip at the end of the file, not counting blank ones."""
    header_row: Annotated[Whole, Field(ge=0)] | None = None
    """The line number of the header, counted from 1, or 0 if there is no header. Everything below
    it is data."""
    separator: Annotated[str, Field(min_length=1)] | None = None
    """The column separator: one character, `tab`, or `space` for columns aligned with spaces."""
    date_format: str | None = None
    """The date format, in the codes of Python's `strptime`, such as `%d.%m.%Y %H:%M`. It may span
    the first columns of `time`, joined by a space."""
    date: datetime.date | None = None
    """The first day of a table whose rows have no dates. By default, the date in the table's
    title."""
    period_minutes: Annotated[Count, Field(le=1440)] | None = None
    """The length of each row's period. Rows without a time of day are then taken as consecutive
    periods from midnight."""
    unit: str | None = None
    """The unit of the values, such as `kW` or `MWh`, or for a price `EUR/MWh` or `ct/kWh`. It
    overrides the unit in the header."""


class OutputData(SeriesFile):
    forecast: str | None = None
    """The column of the forecast."""
    actual: str | None = None
    """The column of the actual output."""
    forecast_from: SeriesFile | None = None
    """A second file that holds the forecast."""
    capacity_mw: Positive | None = None
    """The installed capacity of the plants that produced the data, used to scale the data to the
    study's farms. By default, the peak of the data."""


class ForecastData(SeriesFile):
    column: str | None = None
    """The column of the forecast."""


class PriceData(SeriesFile):
    column: str | None = None
    """The column of the price."""
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    """The currency shown on all amounts of money, even where a key says `usd`. By default, the
    currency in the file, or else $."""


class LoadData(SeriesFile):
    column: str | None = None
    """The column of the total load, which is distributed over the buses in proportion to the
    network's demand. For load by bus, use columns named by bus number, or rows with a `bus`
    column."""
    forecast: str | None = None
    """The column of the load forecast, for a backtest with `uncertain: [load]`."""
    start: UtcTime | None = None
    """The time in this file, in UTC, at which the horizon begins. By default, `horizon.start`. A
    backtest's days are shifted by the same offset, unless the horizon is outside the backtest and
    the file covers the backtest's own dates."""
    shape_only: bool = False
    """Scale the load so that its peak equals the network's demand. The peak is taken over the
    horizon or, with a `backtest`, over the whole file."""
