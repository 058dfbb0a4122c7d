"""Read a market's prices, per MWh."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from windkeep.errors import InputError
from windkeep.readers import columns
from windkeep.readers.operator_series import read_tables
from windkeep.readers.resampling import one_after_another
from windkeep.readers.tables.format import WARNING, Format, setting
from windkeep.readers.tables.price_units import PriceUnit, own_texts, price_unit_in, price_unit_of
from windkeep.readers.tables.series import Series, TimedTable
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.units import heading, units_in
from windkeep.readers.tables.words import PRICE, subjects_of

COMPONENT = r"congest|\bloss|\bm(c[cle]|lc)\b|forecast"
CODE_OF_SYMBOL = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}
MIN_PEAK_PER_MWH = 2.0  # prices that never reach it are likely per kWh


class Prices(NamedTuple):
    series: Series  # with the one column `price`
    currency: str | None
    column: str


def read_prices(pattern: str, given: Format, name: str | None) -> Prices:
    return prices_in(read_tables([pattern], given), pattern, name)


def prices_in(tables: Sequence[TimedTable], source: str | Path, name: str | None) -> Prices:
    """Return the prices of tables that follow each other in time."""
    parts = [_prices_of(timed, name) for timed in tables]
    currencies = list(dict.fromkeys(part.currency for part in parts if part.currency))
    if len({CODE_OF_SYMBOL.get(one, one) for one in currencies}) > 1:
        raise InputError(
            f"{source}: some files are in {currencies[0]} and others in {currencies[1]}. If those "
            f"are the same currency, state it with {setting('unit')}."
        )
    series = one_after_another([part.series for part in parts], str(source), "price")
    if series.values.price.isna().all():
        raise InputError(f"{source}: has no price in any row.")
    return Prices(series, currencies[0] if currencies else None, parts[0].column)


def price_columns(timed: TimedTable) -> list[int]:
    """Return the columns whose headers name a price, or else those that have a currency."""
    table, numeric = timed.table, timed.quantities
    return table.named(PRICE, numeric) or [k for k in numeric if _own_unit(table, k).money]


def _prices_of(timed: TimedTable, name: str | None) -> Prices:
    table, notes = timed.table, list[str]()
    column = table.column(name, "the price") if name else _guessed_column(timed, notes)
    unit = price_unit_of(table, column, timed.given.unit)
    series = timed.series([column], is_power=False)
    values = unit.factor * series.values.set_axis(["price"], axis=1)
    notes = [*series.notes, f"The price is '{table.label(column)}'.", *notes]
    notes += _on_unit(unit, heading(table, column), values.price)
    return Prices(replace(series, values=values, notes=notes), unit.currency, table.label(column))


def _on_unit(unit: PriceUnit, title: str, price: pd.Series) -> list[str]:
    if unit.mwh:
        return [f"It is multiplied by {unit.factor:g} to be per MWh."] if unit.factor != 1 else []
    if 0 < price.abs().max() < MIN_PEAK_PER_MWH or re.search(r"[(\[].*/.*[)\]]", title):
        return [f"{WARNING}the prices are taken as per MWh, but may not be. Set {setting('unit')}."]
    return ["It states no unit of energy, and is taken as per MWh."]


def _own_unit(table: Table, column: int) -> PriceUnit:
    """Return the unit in a column's cells or header, or an unnamed currency if unrecognized."""
    cells, titles, *_ = own_texts(table, column)
    return price_unit_in(" ".join([*titles, *cells])) or PriceUnit(money=1.0)


def _guessed_column(timed: TimedTable, notes: list[str]) -> int:
    table, numeric = timed.table, timed.quantities
    if not numeric:
        raise columns.missing_error(table, numeric, "price", setting("column"))
    # An LMP has an energy component. Elsewhere, the price of energy is the one that is wanted.
    parts = table.named(f"{COMPONENT}|energy" if table.named(r"\blb?mp\b") else COMPONENT, numeric)
    parts += [column for column in numeric if _own_unit(table, column).is_per_power]
    found = [column for column in price_columns(timed) if column not in parts]
    found = found or price_columns(timed)
    if not found and len(numeric) == 1:
        title = heading(table, numeric[0])
        is_power = subjects_of(title) or (
            units_in(title) and not _own_unit(table, numeric[0]).money
        )
        found = [] if is_power else numeric
    if len(found) != 1:
        raise columns.ambiguity_error(table, found or numeric, "price", setting("column"))
    units = {k: _own_unit(table, k) for k in numeric if k not in [*found, *parts]}
    if rivals := [column for column, unit in units.items() if unit.money and unit.mwh]:
        notes.append(
            f"{WARNING}the price is taken from {table.labels(found)}, and not from "
            f"{table.labels(rivals)}. Choose with {setting('column')}."
        )
    return found[0]
