"""However a series is saved, it reads as its clean form does, or the message names the cure."""

import json
import zipfile

import numpy as np
import pytest
from series_files import CLEAN, QUARTER, assert_reads_as, clean, european, text

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.loads import read_load
from windkeep.readers.operator_series import read_output
from windkeep.readers.resampling import resampled
from windkeep.readers.tables.format import Format

FRENCH = text("Horodatage;Prévision (MW);Réalisé (MW)", "{t:%d/%m/%Y %H:%M};{f};{a}")
SAVED = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16 with tabs": text().replace(",", "\t").encode("utf-16"),
    "legacy code page": FRENCH.encode("cp1252"),
    "Windows line ends": text().replace("\n", "\r\n"),
    "old Mac line ends": text().replace("\n", "\r"),
    "no last line end": text().rstrip(),
    "decimal commas": european(FRENCH),
    "thousands": text(row='{t},"{f:,}","{a:,}"'),
    "European thousands": european(text("Zeit;Prognose;Ist", "{t};{f:,};{a:,}")),
    "titles and a remark": "Wind report\nIssued;weekly\n\n" + FRENCH + "\nAll rights reserved\n",
    "blank rows and columns": text(",time,,forecast,actual,", ",{t},,{f},{a},\n,,,,,"),
    "a row of units": text("time,forecast,actual\n,kW,kW", table=CLEAN * 1000),
    "energy per period": text("time,forecast (MWh),actual (MWh)", table=CLEAN / 4),
    "loud headers, swapped": text(" DATE , ACTUAL WIND(MW), FORECAST WIND(MW)", "{t},{a},{f}"),
    "month names": text(row="{t:%d %B %Y %H:%M},{f},{a}"),
    "American": text(row="{t:%m/%d/%y %I:%M:%S %p},{f},{a}"),
    "offsets": text(row="{t:%Y-%m-%dT%H:%M%z},{f},{a}", zone="Asia/Kolkata"),
    "date and time apart": text("Datum;Uhrzeit;Prognose;Ist", "{t:%d.%m.%Y};{t:%H:%M};{f};{a}"),
    "period numbers": text("Date;Position;Forecast;Actual", "{day_once};{period};{f};{a}"),
    "period ends": text("Interval ending,forecast,actual", "{end},{f},{a}"),
    "ranges": text(row="{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{f},{a}"),
    "Unix time": text(row="{unix},{f},{a}"),
    "spreadsheet serials": text(row="{serial:.5f},{f},{a}"),
    "newest first": text(table=CLEAN[::-1]),
    "two zones": text("time,zone,forecast,actual", "{t},N,{f},{a}\n{t},S,{f},{a}", CLEAN / 2),
    "long form": text("time,series,MW", "{t},Forecast,{f}\n{t},Measured,{a}"),
    "overlapping exports": text() + text(table=CLEAN[-10:]),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_reads_as_its_clean_form(read, content):
    assert_reads_as(read(content))


def test_columns_by_position_and_rows_by_filter(read):
    assert_reads_as(read(text(""), forecast="2", actual="3"))
    zones = text("time,zone,forecast,actual", "{t},North,{f},{a}\n{t},South,1,2")
    assert_reads_as(read(zones, where={"Zone": "north"}))


@pytest.mark.parametrize("start", ["2023-03-25", "2023-10-28"])
@pytest.mark.parametrize("order", [1, -1])
def test_skipped_and_repeated_hours(read, start, order):
    local = text(table=clean(start)[::order], zone="Europe/Dublin")
    assert_reads_as(read(local, timezone="Europe/Dublin"), clean(start))


def test_hour_ending_labels(read):
    hours = CLEAN[::4]
    rows = [f"{t:%Y-%m-%d},HE{t.hour + 1},{f},{a}" for t, f, a in hours.itertuples()]
    assert_reads_as(read("\n".join(["Date,Hour Ending,Forecast,Actual", *rows])), hours)


@pytest.mark.parametrize("marker", ["", "-", "N/A", "n/e", "#N/A", "NaN", "-9999"])
def test_a_missing_value_is_never_zero(read, marker):
    expected = CLEAN.copy()
    expected.iloc[5, 1] = np.nan
    series = read(text(table=expected).replace("nan", marker))
    assert_reads_as(series, expected)
    assert resampled(series.values, 4 * QUARTER).actual.isna().tolist()[:3] == [False, True, False]


def test_a_stamp_off_the_grid_is_averaged_into_its_step(read):
    found = read(text() + "2023-01-11 00:04,0,0\n").values
    assert found.iloc[0].tolist() == pytest.approx(CLEAN.iloc[0] / 2) and len(found) == len(CLEAN)


def test_other_containers(tmp_path):
    named = CLEAN.rename_axis("time")
    named.to_excel(tmp_path / "wind.xlsx")
    named.to_xarray().to_netcdf(tmp_path / "wind.nc")
    with zipfile.ZipFile(tmp_path / "wind.zip", "w") as archive:
        for day, table in CLEAN.groupby(CLEAN.index.day):
            archive.writestr(f"../{day}.csv", text(table=table))
            (tmp_path / f"day[{day}].csv").write_text(text(table=table))
    for name in named:
        named[[name]].set_axis(["MW"], axis=1).to_csv(tmp_path / f"{name}.txt")
    for pattern in ("wind.xlsx", "wind.nc", "wind.zip", "day*.csv", "*.txt"):
        assert_reads_as(
            read_output([tmp_path / pattern], Format(), "wind", forecast=None, actual=None)
        )


@pytest.mark.parametrize(
    "content", [text("time,Bus 7,9", "{t},{f},{a}"), text("time,bus,load", "{t},7,{f}\n{t},9,{a}")]
)
def test_load_per_bus(tmp_path, content):
    (tmp_path / "load.csv").write_text(content)
    series = read_load(tmp_path / "load.csv", Format(), None)
    assert_reads_as(series, CLEAN.set_axis([7, 9], axis=1))


REFUSED = {
    "is empty": "\n",
    "line 289: is cut off": text()[:-12],
    "line 3: 'oops' in 'forecast' is not a number": text()
    .replace("00:15,", "00:15,oops,1\n\n#", 1)
    .replace("\n\n#", "\n2023-01-10 23:45,"),
    "line 290: repeats an earlier time": text() + "2023-01-12 10:00,1,2\n",
    "line 290: its time is far": text() + "2123-01-12 10:00,1,2\n",
    "cut off, damaged or locked": b"PK\x03\x04 and no more",
    "not a text file": bytes(range(256)) * 9,
}


@pytest.mark.parametrize("message", REFUSED)
def test_damage_is_refused_by_place(read, message):
    with pytest.raises(InputError, match=f"wind.csv.*{message}"):
        read(REFUSED[message])


def test_files_beyond_the_limits_are_refused_unread(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        archive.writestr("a.csv", text())
        archive.infolist()[0].file_size = limits.UNPACKED_BYTES + 1
    for name in ("large.csv", "packed.zip"):
        with pytest.raises(InputError, match=f"{name}: .* the limit of"):
            read_load(tmp_path / name, Format(), None)
    with pytest.raises(InputError, match=r"the limit of .* cells"):
        read("," * 30_000 + "\n1,2" * 10_000)


def test_inspect_shows_the_figures_and_what_was_assumed(run, tmp_path):
    rows = ["13.01.2023 00:00;10;12,5", "13.01.2023 01:00;10;4", "13.01.2023 02:00;10;-"]
    (tmp_path / "a.csv").write_text("\n".join(["Zeit;Prognose;Ist", *rows, ""]))
    status, out, _ = run("inspect", tmp_path / "a.csv", "--timezone", "Europe/Berlin", "--json")
    expected = {"rows": 3, "step_minutes": 60, "start": "2023-01-12T23:00:00Z", "runs": 2}
    expected |= {"mean_actual": 8.25, "bias": -1.75, "mae": 4.25, "missing_steps": 1}
    assert status == 0 and expected.items() <= json.loads(out).items()
    assert "The decimal mark is the comma." in run("inspect", tmp_path / "a.csv")[1]
    status, _, err = run("inspect", tmp_path / "a.csv", "--actual", "Isst")
    assert status == 2 and "Did you mean 'Ist'?" in err
