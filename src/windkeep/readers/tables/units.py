"""Find the unit of power or energy that a file states for a column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from windkeep.errors import InputError
from windkeep.readers.tables.format import setting
from windkeep.readers.tables.numbers import MEGA_PER_PREFIX, UNIT_AFTER, numeric_columns
from windkeep.readers.tables.table import Table

SYMBOL = re.compile(
    r"""
    (?P<myriad>万)?                                   # ten thousand, in Japan and China
    (?: (?<![a-z]) (?P<prefix>[kmg]) w                # kW, in any case
      | (?-i: (?<=[a-z]) (?P<joined>[kMG]) W)         # PowerkW
      | (?P<spelt>kilo|mega|giga) watts?
      | (?:^|(?<=[(\[_ ])) w (?=h?(?:$|[)\]]))        # a bare W, at the end
    )
    (?P<hours>h|[- ]?hours?)? (?P<hourly>[ ]?/[ ]?h\b)?
    (?:e|el|med)? (?![a-z])
    """,
    re.I | re.X,
)
OTHER_UNITS = re.compile(
    r"%|°|[$€£¥]|w ?/ ?m|\b(m ?/ ?s|m s-1|km/h|mph|knots|deg\w*|hz|[kmg]var?|rpm|euro?|usd|gbp)\b"
    r"|\b(ct?|p|dkk|nok|sek|chf|pln|czk|aud|cad|nzd|jpy|inr|brl) ?/ ?[kmg]w"
    r"|(/|per)[ _]?([kmg]|kilo|mega)w(att)? ?h|\bper [kmg]w",
    re.I,
)
UNSUPPORTED = re.compile(r"\b(TWh|[kMGT]J|(MM)?B[Tt][Uu]|[kM]?toe)\b")
# This matches an amount such as "50 MW", unless its number is a year.
AMOUNT = re.compile(r"(?<![\d.,])(?!(19|20)\d\d\b)\d[\d.,]* ?[kmg]wh?(?![a-z])", re.I)
UNIT_HEADER = r"^((value )?units?( of measure\w*)?|uom|einheit|unite|unidad)( \d)?$"
UNIT_ALONE = re.compile(r"([^\d\s/]{1,8} ?/ ?)?[kMG]Wh?")
OF_A_SIZE = re.compile(r"capacit|rated|install|nominal|nameplate", re.I)


class Unit(NamedTuple):
    mega: float = 1.0  # MW or MWh per unit
    is_energy: bool = False

    @property
    def symbol(self) -> str:
        watts = {1e-6: "W", 1e-3: "kW", 1.0: "MW", 1e3: "GW"}.get(self.mega, f"{self.mega:g} MW")
        return f"{watts}h" if self.is_energy else watts


def units_in(text: str) -> set[Unit]:
    found = set()
    for symbol in SYMBOL.finditer(text):
        prefix = (symbol["prefix"] or symbol["joined"] or symbol["spelt"] or "")[:1].lower()
        mega = MEGA_PER_PREFIX[prefix] * (10_000 if symbol["myriad"] else 1)
        found.add(Unit(mega, bool(symbol["hours"] and not symbol["hourly"])))
    return found


def heading(table: Table, column: int) -> str:
    return f"{table.header[column]} {table.units[column]}".strip()


def has_other_unit(table: Table, column: int) -> bool:
    texts = [heading(table, column), *table.sample(column)[:1], *cells_beside(table, column)]
    return any(map(OTHER_UNITS.search, texts))


def units_of(table: Table, columns: Sequence[int], given: str | None) -> list[Unit]:
    """Return each column's unit. One that states none takes that of the others, or else MW."""
    own = [_stated_unit(table, column, given) for column in columns]
    stated = [unit for unit in own if unit]
    return [unit or (stated[0] if stated else Unit()) for unit in own]


def _stated_unit(table: Table, column: int, given: str | None) -> Unit | None:
    """Return the first unit found: in the cells, the `unit` key, the header or the comments."""
    cells = [unit[0] for text in table.sample(column) if (unit := UNIT_AFTER.search(text))]
    if cells:
        return Unit(is_energy=cells[0].endswith("h"))  # the numbers are read with their prefixes
    if given:
        if len(units_in(given)) != 1 or OTHER_UNITS.search(given):
            raise InputError(f"{table.name}: {setting('unit')} must be a unit like kW or MWh.")
        return units_in(given).pop()
    if has_other_unit(table, column):
        return Unit()
    if unknown := UNSUPPORTED.search(
        " ".join([heading(table, column), *cells_beside(table, column)])
    ):
        raise InputError(
            f"{table.name}: the unit {unknown[0]} of '{table.label(column)}' is not understood. "
            f"Convert it, or if the header is wrong, set {setting('unit')}."
        )
    headers = [table.header[column], table.units[column]]
    sources = [[AMOUNT.sub("", text) for text in headers], headers, cells_beside(table, column)]
    for clauses in table.comments_on(column):
        about = [
            text for text in clauses if not (OF_A_SIZE.search(text) or OTHER_UNITS.search(text))
        ]
        sources.append([AMOUNT.sub("", text) for text in about])
    for texts in sources:
        found = {unit for text in texts for unit in units_in(text)}
        if len(found) > 1:
            raise InputError(
                f"{table.name}: states several units for '{table.label(column)}'. Give the right "
                f"one as {setting('unit')}, or choose rows with {setting('where')}."
            )
        if found:
            return found.pop()
    return None


def cells_beside(table: Table, column: int) -> list[str]:
    """Return the distinct cells of the unit column that follows this one, or of the only one.

    A column of units under any other header counts if it can describe no other numbers.
    """
    found = table.named(UNIT_HEADER)
    if not found:
        found = [k for k in range(len(table.header)) if _holds_units(table, k)]
        if found and column + 1 not in found and numeric_columns(table) != [column]:
            return []
    if column + 1 in found:
        found = [column + 1]
    return sorted(filter(None, set(table.distinct(found[0])[1]))) if len(found) == 1 else []


def _holds_units(table: Table, column: int) -> bool:
    first_cells = [cell.strip() for cell in table.cells[column].iloc[:3]]
    return all(map(UNIT_ALONE.fullmatch, first_cells))
