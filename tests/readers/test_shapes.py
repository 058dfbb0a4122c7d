"""One series in random shapes is read correctly or refused with its cause, and never misread."""

import numpy as np
import pandas as pd
from series_files import assert_reads_as

from windkeep.errors import InputError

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
