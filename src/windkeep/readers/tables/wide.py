"""Tables with a row for each day, and a column for each of its periods."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windkeep.readers.tables.dates import read_clock
from windkeep.readers.tables.numbers import numeric_columns
from windkeep.readers.tables.places import IDENTIFIER
from windkeep.readers.tables.stamps import CALENDAR, date_columns, serial_days, tells_time_of_day
from windkeep.readers.tables.table import Table

LEAST_PERIODS = 23
NUMBERED = re.compile(
    r"(?:hour[ _]?ending|hour|hr|he|h|stunde|heure|hora|period|interval|ptu|sp|p|q)?[ _.]*"
    r"(\d{1,3}[ABX*]?)h?",
    re.I,
)
BRACKETED = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


def with_a_row_per_period(table: Table) -> Table:
    """Any other table is left as it is. A day's sums and means are dropped."""
    times = {column: _time_of_day(name) for column, name in enumerate(table.header)}
    periods = [column for column in times if times[column]]
    others = [column for column in times if not times[column]]
    if len(periods) < LEAST_PERIODS or tells_time_of_day(table, others):
        return table
    labels = [times[column] for column in periods]
    if re.fullmatch(r"0?0:00(:00)?", labels[-1]):
        labels[-1] = "24:00"
    sums = set(numeric_columns(table)) - {*date_columns(table), *serial_days(table)}
    sums -= set(table.named("|".join([*CALENDAR, IDENTIFIER])))
    kept = [column for column in others if column not in sums]

    days = table.cells[table.cells.ne("").any(axis=1)]
    days = days[days[periods[0]] != table.header[periods[0]]]  # a header that comes again
    cells = days[kept].iloc[np.repeat(np.arange(len(days)), len(periods))]
    added = {"time": np.tile(labels, len(days)), "value": days[periods].to_numpy().ravel()}
    cells = pd.concat([cells, pd.DataFrame(added, cells.index, dtype=object)], axis=1)
    unit = BRACKETED.search(table.header[periods[0]])
    is_ending = table.named("ending|^he", periods[:1])
    return replace(
        table,
        header=[
            *(table.header[k] for k in kept),
            "hour ending" if is_ending else "period",
            "value",
        ],
        units=[*(table.units[k] for k in kept), "", unit[0] if unit else table.units[periods[0]]],
        cells=cells.set_axis(range(len(kept) + 2), axis=1),
        notes=[*table.notes, f"Each row is a day, with {len(periods)} columns for its periods."],
    )


def _time_of_day(name: str) -> str:
    """The number or the clock time of the period that a header names, if it names one."""
    name = BRACKETED.sub("", name)
    if numbered := NUMBERED.fullmatch(name):
        return numbered[1]
    return name if read_clock(name) else ""
