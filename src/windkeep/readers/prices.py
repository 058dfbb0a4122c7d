"""Read a market's prices, per MWh."""

import re
from dataclasses import replace
from typing import NamedTuple

from windkeep.errors import InputError
from windkeep.readers import columns
from windkeep.readers.operator_series import read_tables
from windkeep.readers.resampling import one_after_another
from windkeep.readers.tables.format import Format
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.units import cells_beside, heading, units_in
from windkeep.readers.tables.words import subjects_of

PRICE = r"price|preis|prix|precio|prezzo|prijs|\bpris|\blb?mp\b|\brrp\b|\bspot\b|\bspp\b|tariff"
COMPONENT = r"congest|\bloss|energy price|forecast"
CODES = "EUR|USD|GBP|DKK|NOK|SEK|CHF|PLN|CZK|AUD|CAD|NZD|JPY|INR"
CURRENCY = re.compile(rf"[$€£¥]|(?<![A-Z])({CODES})|(?i:\b({CODES})\b)")
PER_KWH = re.compile(r"kwh\b", re.I)
# The short forms count only before a unit of energy, as CT is also a place and a time zone.
HUNDREDTHS = re.compile(
    r"¢|\b(euro ?|us)?(cents?|pence|øre|öre|rappen)\b|(?-i:GBp)"
    r"|\b(eur|us)?(c|cts?|p|rp)\.?( ?(/|per|pro) ?[kM]| k)Wh",
    re.I,
)


class Prices(NamedTuple):
    series: Series  # with the one column `price`
    currency: str | None


def read_prices(pattern: str, given: Format, name: str | None) -> Prices:
    parts, currency = [], None
    for timed in read_tables([pattern], given):
        column = _price_column(timed, name)
        series, title = timed.series([column], is_power=False), _title(timed, column)
        factor = 1000.0 if PER_KWH.search(title) else 1.0
        if HUNDREDTHS.search(title):
            factor /= 100
        notes = [*series.notes, f"The price is '{timed.table.label(column)}'."]
        if factor != 1:
            notes.append(f"It is multiplied by {factor:g}, to be per MWh.")
        values = factor * series.values.set_axis(["price"], axis=1)
        parts.append(replace(series, values=values, notes=notes))
        if found := CURRENCY.search(" ".join([title, *timed.table.sample(column)[:1]])):
            currency = found[0].upper()
    prices = one_after_another(parts, pattern, "price")
    if prices.values.price.isna().all():
        raise InputError(f"{pattern}: has no price in any row.")
    return Prices(prices, currency)


def _title(timed: TimedTable, column: int) -> str:
    texts = [heading(timed.table, column), *cells_beside(timed.table, column)]
    return " ".join(texts).replace("_", " ")


def _price_column(timed: TimedTable, name: str | None) -> int:
    table, numeric = timed.table, timed.quantities
    if name:
        return table.column(name, "the price")
    if not numeric:
        raise columns.missing_error(table, numeric, "price", "`column`")
    with_currency = [column for column in numeric if CURRENCY.search(_title(timed, column))]
    found = table.named(PRICE, numeric) or with_currency
    found = [column for column in found if column not in table.named(COMPONENT)] or found
    if not found and len(numeric) == 1:
        title = heading(table, numeric[0])
        found = [] if subjects_of(title) or units_in(title) else numeric
    if len(found) != 1:
        raise columns.ambiguity_error(table, found or numeric, "price", "`column`")
    return found[0]
