"""Prices are read per MWh and on their own periods, however an exchange lays them out."""

import json

import numpy as np
import pandas as pd
import pytest

from windkeep.errors import InputError
from windkeep.readers.prices import read_prices
from windkeep.readers.tables.format import Format, warnings_in

HOUR = pd.Timedelta(hours=1)


def prices(start="2024-05-13", periods=48, freq="h"):
    time = pd.date_range(start, periods=periods, freq=freq)
    return pd.Series(np.random.default_rng(periods).integers(-2000, 20_000, periods) / 100, time)


TWO_DAYS, QUARTERS = prices(), prices(periods=192, freq="15min")
# Two local days, of which the second has 25 hours.
BERLIN, CHICAGO = prices("2024-10-25 22:00", 49), prices("2024-11-02 05:00", 49)


def text(header, row, series=TWO_DAYS, zone="UTC"):
    """`n` numbers the periods of each local day, and `hour` follows its clock."""
    local = series.index.tz_localize("UTC").tz_convert(zone)
    step, numbers = local[1] - local[0], pd.Series(0, local).groupby(local.date).cumcount() + 1
    is_second = local.tz_localize(None).duplicated()
    lines = []
    for t, p, n, second in zip(local, series, numbers, is_second):
        times = {"t": t, "end": t + step, "hour": t.hour + 1, "unix": int(t.timestamp())}
        lines.append(row.format(**times, p=p, cents=p / 10, n=n, second=second))
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


@pytest.fixture
def read(tmp_path):
    def read(*contents, column=None, **given):
        for number, content in enumerate(contents):
            (tmp_path / f"{number}.csv").write_text(content, "utf-8")
        return read_prices(str(tmp_path / "*.csv"), Format(**given), column)

    return read


def assert_prices(found, expected=TWO_DAYS):
    pd.testing.assert_series_equal(
        found.series.values.price,
        expected,
        check_names=False,
        check_freq=False,
        check_index_type=False,
    )


def held(series, freq="15min"):
    end = series.index[-1] + (series.index[1] - series.index[0])
    return series.reindex(pd.date_range(series.index[0], end, freq=freq)[:-1], method="ffill")


ISO = "{t:%Y-%m-%d %H:%M}"
IN_CENTS = {
    "the header": text("time;Prix (c€/kWh)", ISO + ";{cents}"),
    "a joined name": text("time,PriceCtKwh", ISO + ",{cents}"),
    "a row of its own": text("time,price\n,ct/kWh", ISO + ",{cents}"),
    "the title": text("Results in ct/kWh\nVolumes in MWh\ntime,price", ISO + ",{cents}"),
    "the footer": text("time,price", ISO + ",{cents}") + "All prices in pence per kWh\n",
    "a column": text("time,price,unit", ISO + ",{cents},øre/kWh"),
    "a column of any name": text("time,Medida,Tipo,Valor", ISO + ",ct/kWh,spot,{cents}"),
    "the cells": text("time,price", ISO + ",{cents} p/kWh"),
    "words": text("time;Prix en centimes d'euro par kWh", ISO + ";{cents}"),
    "two places": text("Prices in cents\ntime,price per kWh", ISO + ",{cents}"),
}


@pytest.mark.parametrize("content", IN_CENTS.values(), ids=IN_CENTS)
def test_a_unit_counts_wherever_it_stands(read, content):
    assert_prices(read(content))


@pytest.mark.parametrize(
    ("header", "row", "price", "currency"),
    [
        ("LMP,Load,Congestion price", "-12.5,900,3", -12.5, None),
        ("Preis (ct/kWh)", "4.5", 45, None),
        ("Wind MW,Spot DKK per MWh", "7,310", 310, "DKK"),
        ("Tariff (£/kWh)", "0.25", 250, "£"),
        ("price_ct_per_kwh", "4.5", 45, None),
        ("price_cents_kwh", "4.5", 45, None),
        ("Price (EURct/kWh)", "4.5", 45, "EUR"),
        ("Price (Eurocent/kWh)", "4.5", 45, None),
        ("Price (GBp/kWh)", "4.5", 45, "GBP"),
        ("Price (ct./kWh)", "4.5", 45, None),
        ("Price in cents (per kWh)", "4.5", 45, None),
        ("Preis (Cent pro kWh)", "4.5", 45, None),
        ("CT LMP ($/MWh)", "45", 45, "$"),
        ("price_eur_mwh", "45", 45, "EUR"),
        ("value", "$31.50", 31.5, "$"),
        ("price,unit", "0.12,EUR/kWh", 120, "EUR"),
        ("RRP", "-999.99", -999.99, None),
        ("Price \uff08ct/kWh\uff09", "4.5", 45, None),
        ("DollarsPerMegawattHour", "45", 45, "Dollars"),
        ("Cena (zł/MWh)", "450", 450, "zł"),
        ("LBMP ($/MWHr)", "45", 45, "$"),
        ("Price (円/kWh)", "12", 12_000, "円"),
        ("price,currency", "45,SEK", 45, "SEK"),
        ("Price [Currency/MWh],Currency", "45,PLN", 45, "PLN"),
        ("LMP", "($8.19)", -8.19, "$"),
        ("Energy Price ($/MWh),Regulation Price ($/MW)", "45,7", 45, "$"),
        ("total_lmp,system_energy_price", "45,44", 45, None),
    ],
)
def test_prices_are_found_and_are_per_mwh(read, header, row, price, currency):
    found = read(text(f"time,{header}", f"{ISO},{row}"))
    assert found.series.values.price.tolist() == pytest.approx([price] * 48)
    assert found.currency == currency


def test_the_unit_of_a_volume_is_not_the_price_s(read):
    assert_prices(read(text("Volumes in kWh\ntime,price,volume", ISO + ",{p},7")))
    assert_prices(read(text("time,price,volume,in", ISO + ",{p},7,kWh")))


def test_rows_in_two_currencies_are_not_joined(read):
    first_day = text("time,Price [EUR/MWh],Currency", ISO + ",{p},EUR", TWO_DAYS[:24])
    content = first_day + text("", ISO + ",{p},PLN", TWO_DAYS[24:])
    with pytest.raises(InputError, match=r"in EUR and PLN.*`where`"):
        read(content)
    assert_prices(read(content, where={"Currency": "EUR"}), TWO_DAYS[:24])


DMY = "{t:%d.%m.%Y}"
LAYOUTS = {
    "ranges with an arrow": text("Day,Hours,Price", DMY + ",{t:%H:%M} -> {end:%H:%M},{p}"),
    "ranges with no-break spaces": text(",Hours,Price", DMY + ",{t:%H}\u00a0-\u00a0{end:%H},{p}"),
    "ranges under a header of ends": text("Day,From-to,Price", DMY + ",{t:%H:%M}-{end:%H:%M},{p}"),
    "ranges up to the last minute": text("Day,Hours,Price", DMY + ",{t:%H:%M} - {t:%H}:59,{p}"),
    "periods by any name": text("Dag,Tími,Price", DMY + ",{n},{p}"),
    "a calendar without a header": text("PRICES;", "{t:%Y;%m;%d};{n};{p};") + "*\n",
    "a summary below": text("Date,Block,Price", DMY + ",{t:%H:%M},{p}")
    + "Date,Summary,Price\n14.05.2024,Max,200\n",
    "a last column without a name": text("time,price,", ISO + ",{p},0.25"),
    "a place in two spellings": text("t,zone,price", ISO + ",Zoné,{p}").replace("é", "e\u0301", 9),
    "dates with a last point": text("Day;Hour;Price", "{t:%Y.%m.%d}.;H{n};{p}"),
    "a spreadsheet's drift": text(
        "t,price", "{t:%Y-%m-%d %H:%M:%S.%f},{p}", TWO_DAYS.shift(freq="-5ms")
    ),
    "a column for each day": "EUR/MWh;14-05-2024;13-05-2024\n"
    + "".join(
        f"{h:02} - {h + 1:02};{TWO_DAYS.iloc[24 + h]};{TWO_DAYS.iloc[h]}\n" for h in range(24)
    )
    + "Average;1;2\n",
    "a header under each date": text("13.05.2024,\nMTU,Price", "{t:%H:%M},{p}", TWO_DAYS[:24])
    + text("14.05.2024,\nMTU,Price", "{t:%H:%M},{p}", TWO_DAYS[24:]),
    "ends that match a column of ranges": text(
        "time,span,price", "{end:%Y-%m-%d %H:%M},{t:%H:%M} - {end:%H:%M},{p}"
    ),
    "starts that match a column of ranges": text(
        "time,span,price", ISO + ",{t:%H:%M} - {end:%H:%M},{p}"
    ),
    "Unix time in UTC beside a local clock": text(
        "Aeg (UTC);Kuupäev;Price", "{unix};{t:%d.%m.%Y %H:%M};{p}", zone="Europe/Tallinn"
    ),
    "each line saved as one cell": text('"time,""Price"""', '"' + ISO + ',""{p}"""'),
    "dates with an end beside them": text("from,to,price", ISO + ",{end:%Y-%m-%d %H:%M},{p}"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_reads_as_its_clean_form(read, content):
    assert_prices(read(content))


@pytest.mark.parametrize("label", ["Values_Hour{:02}", "{}시"])
def test_a_column_for_each_hour(read, label):
    labels = [label.format(hour) for hour in range(1, 25)]
    rows = [[str(day), *own] for day, own in day_rows(TWO_DAYS, labels).items()]
    assert_prices(read("\n".join(map(",".join, [["Day", *labels], *rows]))))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("start", ["2024-05-12 23:00", "2024-05-13 06:00"])
def test_a_trading_day_may_span_midnight(read, start, order):
    expected, days = prices(start), np.repeat(["13.05.2024", "14.05.2024"], 24)
    rows = [f"{day},{time:%H:%M},{p}" for day, (time, p) in zip(days, expected.items())]
    found = read("\n".join(["Day,Time,Price", *rows[::order]]))
    assert_prices(found, expected)
    (warning,) = warnings_in(found.series.notes, "")
    assert "run past midnight" in warning


@pytest.mark.parametrize(("start", "periods"), [("00:00", 100), ("04:00", 96)])
def test_timestamps_one_step_into_a_day_may_be_ends(read, start, periods):
    expected = prices(f"2024-05-13 {start}", periods, "15min")
    content = text("time,price", "{end:%Y-%m-%d %H:%M},{p}", expected)
    (warning,) = warnings_in(read(content).series.notes, "")
    assert "`stamps`" in warning
    assert_prices(read(content, stamps="end"), expected)
    assert not warnings_in(read(text("time,price", ISO + ",{p}", expected)).series.notes, "")


def test_a_column_without_a_header_answers_to_its_label(read):
    content = text(",time,price", "A," + ISO + ",{p}") + text("", "B," + ISO + ",0")
    assert_prices(read(content, where={"column 1": "A"}))


@pytest.mark.parametrize("within", ["{n}", "{t.minute}"])
def test_hours_beside_their_parts(read, within):
    assert_prices(
        read(text("Date,Hour,Period,Price", f"{DMY},{{hour}},{within},{{p}}", QUARTERS)), QUARTERS
    )


def test_hours_and_quarters_in_one_label(read):
    labels = [f"Hour {hour} Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]
    rows = [
        ["Day", *labels],
        *([str(day), *own] for day, own in day_rows(QUARTERS, labels).items()),
    ]
    assert_prices(read("\n".join(map(",".join, rows))), QUARTERS)


def test_the_number_before_the_repeated_hour_may_be_the_one_that_repeats(read):
    labels = [*map(str, range(1, 25)), "1", "2", "2A", *map(str, range(3, 25))]
    days = ["2024-10-26"] * 24 + ["2024-10-27"] * 25
    rows = [f"{day},{label},{p}" for day, label, p in zip(days, labels, BERLIN)]
    assert_prices(read("\n".join(["Day,Hour,Price", *rows]), timezone="Europe/Warsaw"), BERLIN)


def test_periods_that_are_sorted_as_text_keep_their_places(read):
    halves = prices("2024-10-25 22:00", 98, "30min")
    rows = text("", "{t:%Y-%m-%d},{n},{p}", halves, "Europe/Berlin").splitlines()
    rows.sort(key=lambda row: row.split(","))
    assert_prices(read("\n".join(["Day,Period,Price", *rows]), timezone="Europe/Berlin"), halves)


def test_standard_time_that_is_taken_for_the_local_clock_is_a_warning(read):
    content = text("Day,Hour,Price", "{t:%Y-%m-%d},{n},{p}", CHICAGO[:48], "Etc/GMT+5")
    (warning,) = warnings_in(read(content, timezone="America/Toronto").series.notes, "")
    assert "no hour is repeated" in warning and "`timezone`" in warning
    assert_prices(read(content, timezone="UTC-5"), CHICAGO[:48])


def day_rows(series, labels, zone="UTC"):
    days = series.groupby(series.index.tz_localize("UTC").tz_convert(zone).date)
    return {day: list(map(str, own)) + [""] * (len(labels) - len(own)) for day, own in days}


def test_each_file_may_have_its_date_in_the_title(read):
    hours = [f"HE {hour}" for hour in range(1, 25)]
    files = [
        f"Hub prices\n{day:%m/%d/%Y}\n\nNode,Part,{','.join(hours)}\n"
        f"HUB,LMP,{','.join(own)}\nHUB,Loss{',0.5' * 24}\n"
        for day, own in day_rows(TWO_DAYS, hours).items()
    ]
    assert_prices(read(*files, where={"Part": "LMP"}))


def test_a_stated_end_holds_a_price_until_then(read):
    expected = TWO_DAYS.copy()
    expected.iloc[11:15] = 0.0
    rows = text("start,end,price", "{t:%Y-%m-%dT%H:%MZ},{end:%Y-%m-%dT%H:%MZ},{p}", expected)
    lines = rows.splitlines()
    lines[12:16] = ["2024-05-13T11:00Z,2024-05-13T15:00Z,0"]
    assert_prices(read("\n".join(lines)), expected)


@pytest.mark.parametrize("start", ["2024-03-29 23:00", "2024-10-25 22:00"])
def test_blocks_of_four_hours_follow_the_clock(read, start):
    hours = prices(start, 73).tz_localize("UTC").tz_convert("Europe/Berlin")
    blocks = hours.groupby([hours.index.date, hours.index.hour // 4])
    expected = blocks.transform("first")[hours.index.date <= hours.index[60].date()]
    rows = [f"{t:%Y-%m-%d %H:%M},{p}" for t, p in expected.items() if t.hour % 4 == 0]
    found = read("\n".join(["time,price", *rows]), timezone="Europe/Berlin")
    assert_prices(found, expected.tz_convert(None))


LATER = prices("2024-05-15", 96, "15min")
FINER = pd.concat([held(TWO_DAYS), LATER])


def test_periods_may_become_shorter_from_one_day_to_the_next(read):
    row = DMY + ",{n},{p}"
    assert_prices(read(text("Day,Period,Price", row) + text("", row, LATER)), FINER)


def test_a_last_day_that_is_cut_off_keeps_its_resolution(read):
    assert_prices(read(text("Day,Period,Price", DMY + ",{n},{p}", QUARTERS[:120])), QUARTERS[:120])


def test_files_may_differ_in_header_unit_and_step(read):
    files = text("Hour,EUR/MWh", ISO + ",{p}"), text("Time,Price ct/kWh", ISO + ",{cents}", LATER)
    assert_prices(read(*files), FINER)


@pytest.mark.parametrize("flag", ["{second}", "{t:%Z}"])
def test_a_flag_tells_which_repeated_hour_is_which(read, flag):
    row = "{t:%m/%d/%Y},{hour:02}:00,{p}," + flag
    lines = text("Date,HourEnding,Price,DSTFlag", row, CHICAGO, "America/Chicago").splitlines()
    lines[26], lines[27] = lines[27], lines[26]
    assert_prices(read("\n".join(lines), timezone="America/Chicago", day_first=False), CHICAGO)


def test_hour_25_may_stand_where_the_hour_repeats(read):
    content = text("Date,Hour,Price", "{t:%Y-%m-%d},{hour}{second},{p}", CHICAGO, "US/Central")
    content = content.replace("2True", "25").replace("False", "")
    assert_prices(read(content, timezone="US/Central"), CHICAGO)


def test_hours_3a_and_3b_with_the_newest_day_first(read):
    labels = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    (first, usual), (second, long) = day_rows(BERLIN, labels, "Europe/Berlin").items()
    usual = [*usual[:3], "", *usual[3:-1]]
    rows = [["Day", *labels], [str(second), *long], [str(first), *usual]]
    assert_prices(read("\n".join(map(",".join, rows)), timezone="Europe/Berlin"), BERLIN)


DOUBTFUL = {
    "stamps": (text("t,price", "{end:%Y-%m-%d %H:%M},{p}"), "end", TWO_DAYS),
    "unit": (text("t,price", ISO + ",{p}", TWO_DAYS / 1000), "EUR/kWh", TWO_DAYS),
    "column": (text("t,DA (€/MWh),Imbalance price (€/MWh)", ISO + ",{p},7"), "DA", TWO_DAYS),
    "period_minutes": (
        text("Day,Block,Price", DMY + ",{n},{p}", QUARTERS[:9]).replace("Block", "Period"),
        15,
        QUARTERS[:9],
    ),
}


@pytest.mark.parametrize("key", DOUBTFUL)
def test_a_doubtful_reading_warns_and_names_its_key(read, key):
    content, value, expected = DOUBTFUL[key]
    (warning,) = warnings_in(read(content).series.notes, "")
    assert f"`{key}`" in warning
    found = read(content, **{key: value})
    assert_prices(found, expected)
    assert not warnings_in(found.series.notes, "")


def test_inspect_shows_a_price_file(run, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(text("t,Price (EUR/MWh),version,North", ISO + ",{p},1,7"))
    shown = json.loads(run("inspect", path, "--json")[1])
    assert shown["mean_price"] == pytest.approx(TWO_DAYS.mean()) and "mean_actual" not in shown
    assert (shown["rows"], shown["currency"], shown["unit"]) == (48, "EUR", "EUR/MWh")
    shown = json.loads(run("inspect", path, "--column", "North", "--unit", "p/kWh", "--json")[1])
    assert (shown["column"], shown["max_price"]) == ("North", 70)


def test_inspect_shows_the_farm_template_s_prices(run, tmp_path):
    run("init", tmp_path, "--kind", "farm")
    status, out, _ = run("inspect", tmp_path / "prices.csv")
    assert status == 0 and "mean_price" in out
