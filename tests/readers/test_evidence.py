"""The reader takes what a file states, and guesses nothing that it does not."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from series_files import CLEAN, QUARTER, assert_reads_as, clean, text

from windkeep.errors import InputError
from windkeep.readers.loads import read_load
from windkeep.readers.operator_series import read_output
from windkeep.readers.tables.format import Format

ACTUAL = CLEAN[["actual"]]
HOURLY = clean("2023-07-11")[::4]


def blanked(table, rows, columns=slice(None)):
    table = table.copy()
    table.iloc[rows, columns] = np.nan
    return table


def with_gaps(*arguments, **keywords):
    return text(*arguments, **keywords).replace("nan", "")


@pytest.mark.parametrize("empty_rows", [1, 3, 250])
def test_empty_first_rows_keep_the_header_the_unit_and_their_times(read, empty_rows):
    expected = blanked(CLEAN, slice(empty_rows))
    content = with_gaps("Report\n\ntime,forecast kW,actual kW", table=expected * 1000)
    assert_reads_as(read(content), expected)


def test_a_first_row_with_a_spoilt_time_is_not_taken_for_the_header(read):
    with pytest.raises(InputError, match="line 2: 'soon' is not a date"):
        read(text().replace("2023-01-11 00:00", "soon"))


LAYOUTS = {
    "details that look like data": "From,To\n2023-01-11,2023-01-13\n\n" + text(),
    "a site's position": "lat,lon,height\n52.5,13.4,38\n"
    + text("Year,Month,Day,Period,forecast,actual", "{t.year},{t.month},{t.day},{period},{f},{a}"),
    "kinds of record": "C,REPORT,X,2023/02/01,07,1,,2\n"
    + text("I,V,TIME,SITE,forecast,actual", "D,1,{t},A,{f},{a}")
    + 'C,"END OF REPORT",290\n',
    "groups above the names": text(
        "time,Load,,Wind,\n,forecast,actual,forecast,actual", "{t},7,8,{f},{a}"
    ),
    "levels of columns": text(
        "region,X,X,X\nvariable,load,wind,wind\nattribute,actual,forecast,actual\nweb,a,b,c\n"
        "unit,MW,MW,MW\nutc_timestamp,,,",
        "{t},7,{f},{a}",
    ),
    "a pipe in a label": text("MTU,Area,forecast,actual", "{t} - {end},BZN|A,{f},{a}"),
    "spaces in the date": text(row="{t:%d %m %Y %H:%M},{f},{a}"),
    "no-break spaces": text(row="{t:%d\u00a0%b\u00a0%Y\u00a0%I:%M\u202f%p},{f},{a}"),
    "numbers for names": text("kind,forecast,actual\ntime,101,101"),
    "a unit in a comment": text(
        "# Values in kW\n# Capacity: 2 GW\nt,forecast,actual", table=CLEAN * 1e3
    ),
    "a unit below": text(table=CLEAN / 1e3) + "\nAll figures in GW, rounded, from 2023, on\n",
    "a unit in the cells": text(row="{t},{f} kWh,{a} kWh", table=CLEAN * 250),
    "a column of units": text("t,forecast,actual,Unit", "{t},{f},{a},kW", CLEAN * 1e3),
    "a joined unit": text("t,ForecastkW,ActualPower_kW", table=CLEAN * 1e3),
    "energy per hour": text("t,forecast (MWh/h),actual (MWh/h)"),
    "a joined period end": text("Interval,GMTIntervalEnd,forecast,actual", "{t},{end},{f},{a}"),
    "serials that end periods": text(
        "Period end,forecast,actual", "{serial:.5f},{f},{a}", CLEAN.shift(freq=QUARTER)
    ),
    "a period end in a comment": text(
        "Stamps mark the end of each interval\ntime,forecast,actual", "{end},{f},{a}"
    ),
    "a report's own period": "Period ending 13 January 2023\nCreated 09:30 EST\n" + text(),
    "other quantities": text(
        "t,Wind speed,Wind (m/s),Wind capacity,Price EUR/MWh,forecast,Power", "{t},7,7,9,30,{f},{a}"
    ),
    "other subjects": text(
        "t,load forecast,load actual,solar actual,wind forecast,wind", "{t},7,8,9,{f},{a}"
    ),
    "named places": text(
        "t,Name,forecast,actual", "{t},North,{f},{a}\n{t},South,{f},{a}", CLEAN / 2
    ),
    "a flag that changes": text("t,forecast,actual,Status", "{t},{f},{a},final").replace(
        "final", "draft", 9
    ),
    "zones that sound like clocks": text(
        "t,Zone,forecast,actual", "{t},WEST,{f},{a}\n{t},CT,{f},{a}", CLEAN / 2
    ),
    "numbered turbines": text(
        "t,Turbine,forecast,actual", "{t},1,{f},{a}\n{t},2,{f},{a}", CLEAN / 2
    ),
    "units after a number or a stroke": text("t,Forecast 01 kW,Power / kW", table=CLEAN * 1e3),
    "ends of 00:00 under the same date": text(
        "Datum,Uhrzeit bis,forecast,actual", "{t:%d.%m.%Y},{end:%H:%M},{f},{a}"
    ),
    "a time of publication": text("Published,Start,forecast,actual", "{end},{t},{f},{a}"),
    "blocks of days": "MTU,forecast,actual\n"
    + "".join(
        text(f"{date:%d.%m.%Y},,", "{t:%H:%M} - {end:%H:%M},{f},{a}", day)
        for date, day in CLEAN.groupby(CLEAN.index.date)
    ),
    "a web page": "<html><table>"
    + text("<tr><th>t<th>forecast<th>actual", "<tr><td>{t}</td><td>{f}</td><td>{a}</td></tr>"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_reads_as_its_clean_form(read, content):
    assert_reads_as(read(content))


def test_numbered_columns_are_a_header(read):
    content = text("Year,Month,Day,Period,1,2", "{t.year},{t.month},{t.day},{period},{f},{a}")
    assert_reads_as(read(content, forecast="1", actual="2"))


@pytest.mark.parametrize("label", ["HE{}", "{}", "Hour {} (MW)", "{:02}:00"])
def test_a_row_for_each_day(read, label):
    header = ",".join(["Date", *(label.format(hour) for hour in range(1, 25)), "Total"])
    rows = [
        ",".join(map(str, [date, *day.actual, day.actual.sum()]))
        for date, day in HOURLY.groupby(HOURLY.index.date)
    ]
    assert_reads_as(read("\n".join([header, *rows, ""])), HOURLY[["actual"]])


def test_the_load_of_24_buses_is_no_day(tmp_path):
    by_bus = pd.DataFrame(dict.fromkeys(range(1, 25), HOURLY.actual))
    by_bus.to_csv(tmp_path / "load.csv")
    assert_reads_as(read_load(tmp_path / "load.csv", Format(), None), by_bus)


UNPAIRED = {
    "the load's forecast": ("t,X_load_forecast,X_wind_actual", None),
    "another country's": ("t,FR_wind_forecast,DE_wind_actual", "DE_wind_actual"),
    "the other side of the shore": ("t,Offshore forecast,Onshore", "Onshore"),
    "a column left over": ("t,Market demand,Province demand", "Province demand"),
    "a speed's forecast": ("t,Wind speed forecast,Power (MW)", None),
}


@pytest.mark.parametrize(("header", "actual"), UNPAIRED.values(), ids=UNPAIRED)
def test_a_column_of_something_else_is_no_forecast(read, header, actual):
    series = read(text(header), actual=actual)
    assert list(series.values) == ["actual"]
    assert_reads_as(series, ACTUAL)


def test_a_forecast_needs_no_actual(read):
    series = read(text("t,MW,Onshore MW,Offshore MW", "{t},{f},1,2"), forecast="MW")
    assert list(series.values) == ["forecast"]


ASKED = {
    "'Name' holds different things": text("t,Name,MW", "{t},Nuclear,{f}\n{t},Wind,{a}"),
    "'Type' holds different things": text("t,Site,Type,MW", "{t},A,Gas,{f}\n{t},B,Wind,{a}"),
    "line 2: '2023-13-11 00:00' is not a date": text().replace("-01-", "-13-", 1),
    "line 2: '' is not a date": text().replace("2023-01-11 00:00", "", 1),
    "line 3: .* is not a date": text().replace("00:15", "00:15:99", 1),
    "line 54: .* is not a date": text().replace("13:00", "13:00 AM", 1),
}


@pytest.mark.parametrize("message", ASKED)
def test_what_is_not_evident_is_asked(read, message):
    with pytest.raises(InputError, match=message):
        read(ASKED[message])


def test_a_pattern_sums_the_rows_that_match(read):
    rows = "{t},Wind onshore,{a}\n{t},Wind offshore,{a}\n{t},Gas,{f}"
    assert_reads_as(read(text("t,Fuel,MW", rows, CLEAN / 2), where={"Fuel": "wind*"}), ACTUAL)


PLAIN = "{t:%Y-%m-%d %H:%M},{f},{a}"
STATED = [
    ("Time (UTC-5)", PLAIN, "Etc/GMT+5"),
    ("Time (GMT+05:30)", PLAIN, "Asia/Kolkata"),
    ("Time (EST)", PLAIN, "Etc/GMT+5"),
    ("Time (CET)", PLAIN, "Europe/Berlin"),
    ("TimeEPT", PLAIN, "America/New_York"),
    ("Time [Europe/Dublin]", PLAIN, "Europe/Dublin"),
    ("All times are Central Prevailing Time\nt", PLAIN, "America/Chicago"),
    ("# Time zone: +05:30\nt", PLAIN, "Asia/Kolkata"),
    ("In Australian Eastern Standard Time\nt", PLAIN, "Australia/Brisbane"),
    ("t,GMT Offset", "{t:%Y-%m-%d %H:%M},1,{f},{a}", "Europe/Dublin"),
    ("Time zone,AEST\nt", PLAIN, "Australia/Brisbane"),
    ("# time in UTC, local in Asia/Tokyo\ntime", PLAIN, "UTC"),
    ("t", "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M} (EET/EEST),{f},{a}", "Europe/Athens"),
    ("t", "{t:%Y-%m-%d %H:%M %Z},{f},{a}", "Pacific/Auckland"),
    ("t", "{t:%Y-%m-%dT%H:%M}-05:00,{f},{a}", "Etc/GMT+5"),
    ("t,Zone", "{t:%Y-%m-%d %H:%M},PDT,{f},{a}", "America/Los_Angeles"),
]


@pytest.mark.parametrize(("time", "row", "zone"), STATED)
def test_a_stated_zone_is_used(read, time, row, zone):
    assert_reads_as(read(text(f"{time},forecast,actual", row, HOURLY, zone)), HOURLY)


@pytest.mark.parametrize(
    ("abbreviation", "zone", "start", "taken_as"),
    [
        ("EST", "America/New_York", "2023-03-11", "the clock of America/New_York"),
        ("EST", "America/New_York", "2023-11-04", "the clock of America/New_York"),
        ("CET", "Etc/GMT-1", "2023-03-25", "UTC+01:00"),
        ("CST", "Etc/GMT+6", "2023-07-01", "UTC-06:00: North America's Central time, not China's"),
    ],
)
def test_an_abbreviation_s_meaning_follows_the_data_and_is_said(
    read, abbreviation, zone, start, taken_as
):
    series = read(text(f"Time ({abbreviation}),forecast,actual", table=clean(start), zone=zone))
    assert_reads_as(series, clean(start))
    assert any(f"{abbreviation} is taken as {taken_as}" in note for note in series.notes)


@pytest.mark.parametrize("start", ["2023-03-11", "2023-11-04"])
def test_local_ends_of_periods_through_a_clock_change(read, start):
    content = text(
        "Interval End,forecast,actual", PLAIN, clean(start).shift(freq=QUARTER), "US/Central"
    )
    assert_reads_as(read(content, timezone="America/Chicago"), clean(start))


def test_a_row_without_an_offset_drops_no_other(read):
    content = text(row="{t:%Y-%m-%d %H:%M%z},{f},{a}", zone="Etc/GMT-3")
    assert_reads_as(read(content.replace("+0300", "", 1)))


@pytest.mark.parametrize("is_end", [False, True])
def test_values_on_every_other_row_are_no_gaps(read, is_end):
    rows = blanked(CLEAN, slice(0 if is_end else 1, None, 2))
    row = "{end},{f},{a}" if is_end else PLAIN
    content = with_gaps("t,forecast MWh,actual MWh", row, rows / 2)
    series = read(content, stamps="end" if is_end else None)
    assert_reads_as(series, rows.dropna().set_axis(CLEAN.index[::2]))


def test_a_file_whose_step_changes_has_no_gaps(read):
    held = CLEAN.copy()
    held[:192] = np.repeat(CLEAN[:192:4].to_numpy(), 4, axis=0)
    energy = pd.concat([held[:192:4], held[192:] / 4])
    assert_reads_as(read(text("t,forecast MWh,actual MWh", table=energy)), held)


def test_zeros_in_the_skipped_hour_are_filler(read):
    spring = clean("2023-03-25")
    filler = "".join(f"2023-03-26 02:{minute:02},0,0\n" for minute in (0, 15, 30, 45))
    content = text(table=spring, zone="Europe/Berlin")
    content = content.replace("2023-03-26 03:00", filler + "2023-03-26 03:00")
    assert_reads_as(read(content, timezone="Europe/Berlin"), spring)
    assert read(content).values.min().min() > 0


def test_one_stamp_an_hour_off_at_a_clock_change(read):
    autumn = clean("2023-10-28")
    head, _, tail = text(table=autumn, zone="Europe/Berlin").rpartition("10-29 02:45")
    assert_reads_as(read(f"{head}10-29 03:45{tail}", timezone="Europe/Berlin"), autumn)


def test_a_forecast_that_begins_where_the_actual_ends(run, tmp_path):
    table = blanked(blanked(CLEAN, slice(-6), 0), slice(-6, None), 1)
    (tmp_path / "a.csv").write_text(with_gaps(table=table))
    shown = json.loads(run("inspect", tmp_path / "a.csv", "--json")[1])
    assert (shown["missing_steps"], shown["bias"]) == (6, None)
    assert shown["mean_actual"] == pytest.approx(table.actual.mean())


def rows_of(table, title):
    return [[title], ["time", "forecast", "actual"], *map(list, table.itertuples())]


def test_hidden_sheets_are_skipped_and_monthly_ones_joined(tmp_path):
    book = openpyxl.Workbook()
    sheets = {"old": clean(days=9) + 1, "first": CLEAN[:100], "second": CLEAN[100:]}
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows_of(table, title):
            sheet.append(row)
    book["old"].sheet_state = "hidden"
    book.save(tmp_path / "a.xlsx")
    series = read_output([tmp_path / "a.xlsx"], Format(), "wind", forecast=None, actual=None)
    assert_reads_as(series)
    assert any("not read: Sheet, old" in note for note in series.notes)


def test_an_xls_workbook(tmp_path):
    book, stamp = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY hh:mm")
    for title, table in {"shown": CLEAN, "hidden": clean(days=9).shift(freq=QUARTER)}.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title == "hidden")
        for line, row in enumerate(rows_of(table, "Wind")):
            sheet.write(line, 0, row[0], stamp)
            for column, value in enumerate(row[1:], 1):
                sheet.write(line, column, value)
    book.save(tmp_path / "a.xls")
    assert_reads_as(read_output([tmp_path / "a.xls"], Format(), None, forecast=None, actual=None))


@pytest.mark.parametrize(
    ("stated", "zone"),
    [
        ("Central European Standard Time", "Etc/GMT-1"),
        ("UTC+5.5", "Asia/Kolkata"),
        ("UTC-5.0", "Etc/GMT+5"),
    ],
)
def test_a_zone_by_its_windows_name_or_in_decimal_hours(read, stated, zone):
    assert_reads_as(read(text(f"time ({stated}),forecast,actual", zone=zone)))


def test_a_filter_tells_places_apart_by_their_signs(tmp_path):
    rows = text("time,site,actual", "{t},A+,{a}\n{t},A-,7")
    (tmp_path / "a.csv").write_text(rows)
    found = read_output([tmp_path / "a.csv"], Format(where={"site": "A+"}), "wind", actual=None)
    assert_reads_as(found, ACTUAL)


def test_files_whose_times_fall_between_each_other_are_refused(tmp_path):
    later = HOURLY.shift(freq="72h30min")
    (tmp_path / "a.csv").write_text(text("time,actual", "{t},{a}", HOURLY))
    (tmp_path / "b.csv").write_text(text("timestamp,actual", "{t},{a}", later))
    with pytest.raises(InputError, match="with different steps"):
        read_output([tmp_path / "*.csv"], Format(), "wind", actual=None)


def test_a_row_per_day_keeps_a_unit_of_ten_megawatts(read):
    header = ",".join(["date", *(f"{hour:02}:00 (万kW)" for hour in range(24))])
    rows = [f"2023-01-{day}" + ",5" * 24 for day in (11, 12, 13)]
    assert set(read("\n".join([header, *rows])).values.actual) == {50}
