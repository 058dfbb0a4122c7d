"""Each refusal that suggests a key is followed by that key, which must then read the file."""

import datetime
import re

import openpyxl
import pytest
from series_files import CLEAN, assert_reads_as, clean, text

from windkeep.errors import InputError
from windkeep.readers.loads import read_load
from windkeep.readers.operator_series import read_output
from windkeep.readers.prices import read_prices
from windkeep.readers.tables.format import Format

DAY, WHOLE = CLEAN[:96], (CLEAN + 1000).round()
SPRING, BRAZIL = clean("2023-03-25"), clean("2017-02-18")  # Brazil's clocks went back at midnight
FIRST_DAY = datetime.date(2023, 1, 11)
PLAIN = "{t:%Y-%m-%d %H:%M},{f},{a}"

# By the cause that the message names: the file, the keys that it must suggest, and the series.
WIND = {
    "may have the day or the month first": (
        text(row="{t:%d/%m/%Y %H:%M},{f},{a}", table=DAY),
        {"day_first": True},
        DAY,
    ),
    "may be 2.395 or 2395": (
        text("t;forecast;actual", "{t};{f:,.0f};{a:,.0f}", WHOLE),
        {"decimal": "."},
        WHOLE,
    ),
    "the forecast may be any of": (
        text("time,Day ahead,Week ahead,actual", "{t},{f},0,{a}"),
        {"forecast": "day ahead"},
        CLEAN,
    ),
    "the actual may be any of": (
        text("t,Wind,Power kW", table=CLEAN * 1e3),
        {"actual": "3"},
        CLEAN[["actual"]],
    ),
    "no column is clearly the wind": (
        text("t,Wind speed (m/s),Demand"),
        {"actual": "Demand"},
        CLEAN[["actual"]],
    ),
    "which a sum would count twice": (
        text("t,zone,forecast,actual", "{t},A,{f},{a}\n{t},All,1,1"),
        {"where": {"zone": "A"}},
        CLEAN,
    ),
    "'Fuel' holds different things": (
        text("t,Fuel,MW", "{t},Gas,{f}\n{t},Wind,{a}"),
        {"where": {"Fuel": "Wind"}},
        CLEAN[["actual"]],
    ),
    "may not name locations": (
        text("t,Issue,MW", "{t},early,{f}\n{t},late,{a}"),
        {"where": {"Issue": "late"}},
        CLEAN[["actual"]],
    ),
    "changes from one place to another": (
        text("t,MW,region", "{t},{a},A").replace(",A", ",B", 96),
        {"where": {"region": "*"}},
        CLEAN[["actual"]],
    ),
    "is the total of the others": (
        text("t,zone,MW", "{t},A,{a}\n{t},B,0\n{t},C,0\n{t},D,{a}"),
        {"where": {"zone": "D"}},
        CLEAN[["actual"]],
    ),
    "states several units": (
        text("In kW\nIn MW\nt,forecast,actual", table=CLEAN * 1e3),
        {"unit": "kW"},
        CLEAN,
    ),
    "the unit GJ of 'forecast .GJ.' is not understood": (
        text("t,forecast (GJ),actual (GJ)"),
        {"unit": "MW"},
        CLEAN,
    ),
    "names the time zones CET, EST": (
        text("Times in CET\nTimes in EST\nt,forecast,actual"),
        {"timezone": "UTC"},
        CLEAN,
    ),
    "the clocks of Europe/Berlin skip": (
        text("Time (Europe/Berlin),forecast,actual", table=SPRING, zone="Etc/GMT-1"),
        {"timezone": "UTC+1"},
        SPRING,
    ),
    "has no offset from UTC, unlike other rows": (
        text(row="{t:%Y-%m-%d %H:%M%z},{f},{a}", table=SPRING, zone="Europe/Berlin").replace(
            "+0100", "", 1
        ),
        {"timezone": "Europe/Berlin"},
        SPRING,
    ),
    "repeats an earlier time .* and set": (
        text(table=BRAZIL, zone="America/Sao_Paulo"),
        {"timezone": "America/Sao_Paulo"},
        BRAZIL,
    ),
    "line 3: repeats an earlier time": (
        text("day,hour,part,forecast,actual", "{t:%Y-%m-%d},{t.hour},{t.minute},{f},{a}"),
        {"time": ["day", "hour", "part"]},
        CLEAN,
    ),
    "the time may be 'A', 'B'": (
        text("A,B,forecast,actual", "{t},{end},{f},{a}"),
        {"time": ["A"]},
        CLEAN,
    ),
    "has dates but no time of day": (
        text("day,forecast,actual", "{t:%Y-%m-%d},{f},{a}"),
        {"period_minutes": 15},
        CLEAN,
    ),
    "no time of day. If a column holds the time": (
        text("day,slot,forecast,actual", "{t:%Y-%m-%d},{t:%H%M},{f},{a}"),
        {"time": ["day", "slot"]},
        CLEAN,
    ),
    "no column has dates in a known format": (
        text(row="{t:%H:%M on %j/%Y},{f},{a}"),
        {"date_format": "%H:%M on %j/%Y"},
        CLEAN,
    ),
    "If none does, give the first day": (
        text(row="{t:%H:%M},{f},{a}", table=DAY),
        {"date": FIRST_DAY},
        DAY,
    ),
    "If its columns are not": (text().replace(",", "^"), {"separator": "^"}, CLEAN),
    "line 2: 'soon' is not a date": (
        text("time,X,MW", "{t},,{a}").replace("\n", "\nsoon,1,2\n", 1),
        {"skip_rows": 2},
        CLEAN[["actual"]],
    ),
    "line 290: '2023-01-14 25' is not a date": (
        text() + "2023-01-14 25,1,2\n",
        {"skip_footer": 1},
        CLEAN,
    ),
    "line 4: 'pause' is not a date": (
        text("t,forecast,actual,kind", PLAIN + ",data").replace(
            "\n2023-01-11 00:30", "\npause,1,2,x\n2023-01-11 00:30"
        ),
        {"where": {"kind": "data"}},
        CLEAN,
    ),
    "is cut off, with 2 of 3 fields": (text() + "2023-01-14 00:00,9", {"skip_footer": 1}, CLEAN),
    "has more fields than the header": (text(row=PLAIN + ",7"), {"header_row": 1}, CLEAN),
}


def refusal_of(read, cause):
    with pytest.raises(InputError, match=cause) as refused:
        read()
    return str(refused.value)


@pytest.mark.parametrize("cause", WIND)
def test_a_suggested_key_reads_the_wind(read, cause):
    content, keys, expected = WIND[cause]
    message = refusal_of(lambda: read(content), cause)
    assert all(f"`{key}`" in message for key in keys)
    assert_reads_as(read(content, **keys), expected)


PRICE = CLEAN[["actual"]].set_axis(["price"], axis=1)
PRICES = {
    "the unit in 'Cena .gr/kWh.' is not understood": (
        text("t,Cena (gr/kWh)", "{t},{a}", CLEAN / 10),
        {"unit": "ct/kWh"},
    ),
    "the unit in 'Price .kEUR/GWh.' is not": (
        text("t,Price (kEUR/GWh)", "{t},{a}"),
        {"unit": "EUR/MWh"},
    ),
    "the unit in 'Price .EUR/MW-day.' is not": (
        text("t,Price (EUR/MW-day)", "{t},{a}"),
        {"unit": "EUR/MWh"},
    ),
    "is in cents, with no unit of energy": (
        text("t,price_cents", "{t},{a}", CLEAN / 10),
        {"unit": "c/kWh"},
    ),
    "'Price .EUR.' and 'In ct/kWh' state different": (
        text("In ct/kWh\nt,Price (EUR)", "{t},{a}"),
        {"unit": "€/MWh"},
    ),
    "the price may be any of": (
        text("t,Energy Price,Regulation Price", "{t},{a},7"),
        {"column": "2"},
    ),
    "prices cannot be summed": (
        text("t,zone,price", "{t},A,{a}\n{t},B,7"),
        {"where": {"zone": "A"}},
    ),
}


@pytest.mark.parametrize("cause", PRICES)
def test_a_suggested_key_reads_the_prices(tmp_path, cause):
    content, keys = PRICES[cause]
    path = tmp_path / "a.csv"
    path.write_text(content, "utf-8")

    def read(column=None, **given):
        return read_prices(str(path), Format(**given), column).series

    assert all(f"`{key}`" in refusal_of(read, cause) for key in keys)
    assert_reads_as(read(**keys), PRICE)


def test_files_in_two_currencies_need_the_unit(tmp_path):
    (tmp_path / "a.csv").write_text(text("t,Price (zł/MWh)", "{t},{a}", CLEAN[:96]), "utf-8")
    (tmp_path / "b.csv").write_text(text("t,Price (PLN/MWh)", "{t},{a}", CLEAN[96:]))
    pattern = str(tmp_path / "*.csv")
    assert "`unit`" in refusal_of(
        lambda: read_prices(pattern, Format(), None), "zł and others in PLN"
    )
    assert_reads_as(read_prices(pattern, Format(unit="PLN/MWh"), None).series, PRICE)


def test_a_load_s_column_is_chosen(tmp_path):
    (path := tmp_path / "a.csv").write_text(text("t,Load A,Load B"))
    assert "`column`" in refusal_of(lambda: read_load(path, Format(), None), "may be any of")
    assert_reads_as(read_load(path, Format(), "Load B"), PRICE.set_axis(["total"], axis=1))


def test_sheets_that_clash_need_a_choice(tmp_path):
    book = openpyxl.Workbook()
    for title, table in {"old": CLEAN + 1, "new": CLEAN}.items():
        sheet = book.create_sheet(title)
        for row in [["time", "forecast", "actual"], *table.itertuples()]:
            sheet.append(list(row))
    book.save(tmp_path / "a.xlsx")

    def read(**given):
        return read_output([tmp_path / "a.xlsx"], Format(**given), "wind", actual=None)

    assert "`sheet`" in refusal_of(read, "repeats an earlier time")
    assert_reads_as(read(sheet="new"), CLEAN[["actual"]])


def test_a_header_that_is_not_found_is_named_by_its_line(read):
    content = text("t,North,South\nSource,meter 1,meter 2", table=CLEAN)
    assert "`header_row`" in refusal_of(lambda: read(content, actual="South"), "no column 'South'")
    series = read(content, actual="South", header_row=1, where={"t": "2023*"})
    assert_reads_as(series, CLEAN[["actual"]])


@pytest.mark.parametrize("is_numbered", [False, True])
def test_bare_values_follow_each_other_from_a_date_through_a_clock_change(read, is_numbered):
    expected = clean("2023-03-24 23:00", days=4)
    table = expected.reset_index(drop=True).rename_axis("period")
    keys = {"date": datetime.date(2023, 3, 25), "timezone": "Europe/Berlin"}
    content = table.to_csv(index=is_numbered)
    assert "`period_minutes`" in refusal_of(lambda: read(content, **keys), "period|no time of day")
    assert_reads_as(read(content, **keys, period_minutes=15), expected)


def test_a_date_s_format_may_span_columns(read):
    content = text("d,m,y,clock,forecast,actual", "{t:%d,%b,%y,%H:%M},{f},{a}")
    keys = {"date_format": "%d %b %y"}
    assert "`time`" in refusal_of(lambda: read(content, **keys), "does not fit `date_format`")
    assert_reads_as(read(content, **keys, time=["d", "m", "y", "clock"]))


def test_skipped_lines_still_state_the_unit(read):
    content = "Values in kW\n2020-01-01 00:00,1,2\n" + text(table=CLEAN * 1000)
    assert_reads_as(read(content, skip_rows=2))


def test_every_key_is_an_option_of_inspect(run):
    options = set(re.findall(r"--([a-z-]+)", run("inspect", "--help")[1]))
    assert {key.replace("_", "-") for key in Format.__dataclass_fields__} <= options
