"""One clean series, and ways to write it as a file."""

import numpy as np
import pandas as pd
import pytest


def clean(start="2023-01-11", days=3):
    time = pd.date_range(start, periods=96 * days, freq="15min")
    values = np.random.default_rng(0).integers(8000, 15000, (len(time), 2)) / 10
    return pd.DataFrame(values, time, ["forecast", "actual"])


CLEAN = clean()
QUARTER = pd.Timedelta(minutes=15)


def text(header="time,forecast,actual", row="{t:%Y-%m-%d %H:%M},{f},{a}", table=CLEAN, zone=None):
    shown = table.index.tz_localize("UTC").tz_convert(zone) if zone else table.index
    lines = [
        row.format(
            t=time,
            end=time + QUARTER,
            f=forecast,
            a=actual,
            period=time.hour * 4 + time.minute // 15 + 1,
            unix=int(time.timestamp()),
            serial=time.timestamp() / 86_400 + 25_569,
            day_once="" if time.hour or time.minute else f"{time:%d.%m.%Y}",
        )
        for time, (forecast, actual) in zip(shown, table.to_numpy())
    ]
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


def european(content):
    return content.translate(str.maketrans(",.", ".,"))


def assert_reads_as(series, expected=CLEAN):
    assert series.values.index.tolist() == expected.index.tolist()
    found = series.values[list(expected)].to_numpy()
    assert found == pytest.approx(expected.to_numpy(), nan_ok=True)
