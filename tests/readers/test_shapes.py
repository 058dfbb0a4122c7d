"""One series in random shapes is read correctly or refused with its cause, and never misread."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from series_files import assert_reads_as

from windkeep.errors import InputError
from windkeep.readers.prices import read_prices
from windkeep.readers.tables.format import Format, warnings_in

SHAPES = 150
TITLES = [
    "Wind report",
    "",
    "Source{0}the operator",
    "Exported{0}2024-02-01 09:30",
    "# Installed capacity: 2 GW",
    "2023{0}provisional",
]
DATES = [
    "%Y-%m-%d %H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M %p",
    "%d %b %Y %H:%M",
    "%Y%m%d %H%M",
]
ZONES = {
    "UTC": "UTC",
    "UTC-5": "Etc/GMT+5",
    "CET/CEST": "Europe/Berlin",
    "EPT": "America/New_York",
    "AEST": "Australia/Brisbane",
}
OTHERS = ["Wind speed (m/s)", "Load forecast", "Solar actual", "Price (EUR/MWh)", "Wind capacity"]


def random_series(rng):
    """Three days, which may hold a clock change, with gaps anywhere."""
    start = rng.choice(["2023-01-12", "2023-03-11", "2023-03-25", "2023-07-20", "2023-10-28"])
    minutes = rng.choice([15, 30, 60])
    time = pd.date_range(start, periods=3 * 1440 // minutes, freq=f"{minutes}min")
    values = rng.integers(1, 20_000, (len(time), 2)) / 10
    values[rng.random(values.shape) < rng.choice([0, 0.05, 0.3])] = np.nan
    values[: rng.choice([0, 0, 2, 30]), rng.integers(2) :] = np.nan
    values[len(time) - rng.choice([0, 0, 5]) :, rng.integers(2) :] = np.nan
    return pd.DataFrame(values, time, ["forecast", "actual"])


def written(series, rng):
    separator, step = rng.choice(list(",;\t|")), series.index[1] - series.index[0]
    decimal = "." if separator == "," else rng.choice([".", ","])
    lines = [title.format(separator) for title in rng.choice(TITLES, rng.integers(4), False)]

    zone, zone_stands_in = (
        rng.choice(list(ZONES)),
        rng.choice(["header", "cell", "comment", "offset"]),
    )
    is_end = rng.random() < 0.3
    local = series.index.tz_localize("UTC").tz_convert(ZONES[zone])
    shown = local if zone_stands_in == "offset" else local.tz_localize(None)
    suffix = {"cell": f" ({zone})", "offset": "%z"}.get(zone_stands_in, "")
    stamps = (shown + step * int(is_end)).strftime(rng.choice(DATES) + suffix)
    name = "IntervalEnd" if is_end else "Time"
    columns = {f"{name} ({zone})" if zone_stands_in == "header" else name: stamps}
    if zone_stands_in == "comment":
        lines.append(f"All times are in {zone}")

    factors = {"MW": 1, "kW": 1000, "MWh": step / pd.Timedelta(hours=1)}
    unit, missing = rng.choice(list(factors)), rng.choice(["", "-", "N/A"])
    unit_is_in_header = rng.random() < 0.7
    if not unit_is_in_header:
        lines.append(f"Values in {unit}")
    for role, values in (series * factors[unit]).items():
        texts = [f"{value:.4f}".replace(".", decimal).replace("nan", missing) for value in values]
        columns[f"Wind {role} [{unit}]" if unit_is_in_header else f"Wind {role}"] = texts
    for other in rng.choice(OTHERS, rng.integers(4), False):
        columns[other] = rng.integers(100, size=len(series)).astype(str)
    if rng.random() < 0.3:
        columns["Region"] = "North"

    table = pd.DataFrame(columns).sample(frac=1, axis=1, random_state=rng)
    rows = table[:: rng.choice([1, 1, -1])].to_numpy().tolist()
    lines += [separator.join(row) for row in [list(table), *rows]]
    return "\n".join([*lines, *["", "All rights reserved"][: rng.integers(3)], ""])


def test_no_shape_is_misread(read):
    refusals = []
    for seed in range(SHAPES):
        rng = np.random.default_rng(seed)
        series = random_series(rng)
        content = written(series, rng)
        try:
            assert_reads_as(read(content), series)
        except InputError as error:
            refusals.append(str(error))
        except AssertionError as error:
            raise AssertionError(f"Seed {seed} is misread:\n{content[:600]}") from error
    assert all("may have the day or the month first" in refusal for refusal in refusals), refusals
    assert len(refusals) < SHAPES / 10


PRICE_UNITS = {
    "EUR/MWh": 1,
    "$/MWh": 1,
    "ct/kWh": 0.1,
    "c€/kWh": 0.1,
    "p/kWh": 0.1,
    "DKK/kWh": 1e-3,
}
UNIT_PLACES = ["header", "row", "title", "footer", "column", "cells"]
CLOCKS = {
    "Europe/Berlin": ["2024-03-29", "2024-06-12", "2024-10-25"],
    "America/Chicago": ["2024-03-08", "2024-11-01"],
}
TIME_FORMS = ["stamps", "offsets", "ranges", "numbers", "flagged"]
ROW_ORDERS = ["forward", "backward", "newest day first", "shuffled"]


def random_prices(rng):
    """Four local days, which may hold a clock change, and may change their resolution once."""
    zone = rng.choice(list(CLOCKS))
    midnights = pd.date_range(rng.choice(CLOCKS[zone]), periods=5, tz=zone)
    before, after = rng.choice([(60, 60), (15, 15), (60, 15), (30, 15), (15, 60), (60, 30)])
    minutes = np.where(np.arange(4) < rng.integers(1, 4), before, after)
    days = [
        pd.date_range(first, end, freq=f"{own}min").to_series()
        for first, end, own in zip(midnights, midnights[1:], minutes)
    ]
    rows = pd.concat([pd.DataFrame({"start": day, "end": day.shift(-1)})[:-1] for day in days])
    rows = rows.assign(price=rng.integers(-5000, 30_000, len(rows)) / 100)
    steps = pd.date_range(midnights[0], midnights[-1], freq=f"{min(minutes)}min")[:-1]
    expected = rows[["price"]].reindex(steps, method="ffill").tz_convert(None)
    return rows.reset_index(drop=True), zone, expected


def price_times(rows, form):
    start, end = rows.start.dt, rows.end.dt
    date = start.strftime("%Y-%m-%d")
    is_second = start.tz_localize(None).duplicated()
    return {
        "stamps": {"Time": start.strftime("%Y-%m-%d %H:%M")},
        "offsets": {"Time": start.strftime("%Y-%m-%dT%H:%M%z")},
        "ranges": {"Date": date, "MTU": start.strftime("%H:%M - ") + end.strftime("%H:%M")},
        "numbers": {"Date": date, "No": (rows.groupby(date).cumcount() + 1).astype(str)},
        "flagged": {
            "Time": start.strftime("%Y-%m-%d %H:%M"),
            "DSTFlag": np.where(is_second, "Y", "N"),
        },
    }[form]


def written_prices(rows, form, order, rng):
    unit, place = rng.choice(list(PRICE_UNITS)), rng.choice(UNIT_PLACES)
    after = f" {unit}" if place == "cells" else ""
    texts = [f"{price * PRICE_UNITS[unit]:.5f}{after}" for price in rows.price]
    columns = price_times(rows, form) | {f"Price ({unit})" if place == "header" else "Price": texts}
    table = pd.DataFrame(columns | ({"Unit": unit} if place == "column" else {}))
    if order == "newest day first":
        table = table.iloc[np.argsort(-rows.start.dt.day_of_year, kind="stable")]
    elif order == "shuffled":
        table = table.sample(frac=1, random_state=rng)
    lines = [",".join(row) for row in table[:: -1 if order == "backward" else 1].to_numpy()]
    above = [f"Day-ahead prices in {unit}"] * int(place == "title") + [",".join(table)]
    above += ["," * (table.shape[1] - 1) + unit] * int(place == "row")
    return "\n".join([*above, *lines, *[f"All in {unit}"] * int(place == "footer"), ""])


def test_no_price_file_is_misread(tmp_path):
    """Two things cannot be told from a file, and must be said.

    One is the order of a repeated hour in shuffled rows. The other is whether a last day with
    fewer numbered periods is cut off, or has longer ones.
    """
    refusals = 0
    for seed in range(SHAPES):
        rng = np.random.default_rng(seed)
        rows, zone, expected = random_prices(rng)
        form, order = rng.choice(TIME_FORMS), rng.choice(ROW_ORDERS)
        (tmp_path / "a.csv").write_text(written_prices(rows, form, order, rng), "utf-8")
        read = partial(read_prices, str(tmp_path / "a.csv"), Format(timezone=zone), None)
        periods = rows.groupby(rows.start.dt.date).size()
        has_repeats = rows.start.dt.tz_localize(None).duplicated().any()
        try:
            if has_repeats and order == "shuffled" and form in ("stamps", "ranges"):
                with pytest.raises(InputError, match="keep that day's rows in order"):
                    read()
                refusals += 1
            elif form == "numbers" and periods.iloc[-1] < 0.6 * periods.iloc[-2]:
                assert "is taken to be cut off" in warnings_in(read().series.notes, "")[0]
            else:
                assert_reads_as(read().series, expected)
        except (AssertionError, InputError) as error:
            raise AssertionError(f"Seed {seed}, as {form} and {order}, is not read.") from error
    assert 0 < refusals < SHAPES / 10
