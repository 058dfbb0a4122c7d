"""Find the currency of a column of prices, and the amount of energy that they are for."""

import re
import unicodedata
from typing import NamedTuple

from windkeep.errors import InputError
from windkeep.readers.tables.format import setting
from windkeep.readers.tables.numbers import CURRENCY_CODES, MEGA_PER_PREFIX, PRICE_UNIT_AFTER
from windkeep.readers.tables.table import Table
from windkeep.readers.tables.units import cells_beside, heading
from windkeep.readers.tables.words import PRICE, says
from windkeep.text import listed

CURRENCY = re.compile(rf"[$€£¥]|(?<![A-Z])({CURRENCY_CODES})|(?i:\b({CURRENCY_CODES})\b)")
WHOLE_MONEY = re.compile(r"[A-Z]{3}|(?i:euros?|dollars?|pounds?|kr\.?|rs\.?|fr\.?|yen)|円|元")
CENTS = re.compile(
    r"¢|\b(euro ?|us)?(c[eé]nt(s|en|im\w*|esim\w|avos?)?|pence|øre|öre|rappen)\b|(?-i:GBp)", re.I
)
# These count only just before a unit of energy, as CT is also a place and a time zone.
SHORT_CENTS = re.compile(r"(eur|us|[€$])?(c|cts?|p|rp|ore)\.?(eur|[€$])?", re.I)
THOUSANDS = re.compile(rf"\b([kKTM]|1[,.]?000|thousand) ?([$€£¥]|{CURRENCY_CODES})")
WATTS = r"(?P<prefix>[kmg]|kilo|mega|giga)w(atts?)?(?P<hours>[- /.·]?h(rs?|ours?)?\b)?(?![a-z])"
PER_ENERGY = re.compile(
    rf"(?P<money>[^\s(\[,;:/]*?)[\s(]*(?P<per>/|\b(per|pro|par|por|je)\b)?\s*{WATTS}"
    r"(?P<further>[-/](?!h\b)\w+)?",
    re.I,
)
PER_OTHER = re.compile(rf"([$€£¥]|\b({CURRENCY_CODES}|ct|p)) ?/ ?(?!{WATTS})\w", re.I)


class PriceUnit(NamedTuple):
    """The unit of a price, as stated in a text. A part that is not stated is None."""

    currency: str | None = None
    money: float | None = None  # in whole units of the currency
    mwh: float | None = None
    is_per_power: bool = False  # per MW, as for a capacity price

    @property
    def factor(self) -> float:
        """The factor that gives whole units of the currency per MWh."""
        return (self.money or 1.0) / (self.mwh or 1.0)


def price_unit_in(text: str) -> PriceUnit | None:
    """Return what a text states, which may be nothing, or None if that is not understood."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    text = re.sub(r"(?<=[a-z])Per(?=[A-Z])", " per ", text)
    quotes = [quote for quote in PER_ENERGY.finditer(text) if quote["hours"] or quote["per"]]
    code = CURRENCY.search(text) or re.search("GBp", text)
    currency = code[0].upper() if code else None
    money = 0.01 if CENTS.search(text) else 1.0 if currency else None
    if THOUSANDS.search(text) or (not quotes and PER_OTHER.search(text)):
        return None
    if not quotes:
        return PriceUnit(currency, money)
    quote = quotes[0]
    if quote["further"] or len({one["prefix"].lower() for one in quotes}) > 1:
        return None
    word, mwh = quote["money"], MEGA_PER_PREFIX[quote["prefix"][0].lower()]
    last_part = re.split(r"(?<=[a-z])(?=[A-Z])", word)[-1]  # as in PriceCt
    if SHORT_CENTS.fullmatch(word) or SHORT_CENTS.fullmatch(last_part):
        money = 0.01
    elif money is None and quote["per"] and word and not says(word, f"{PRICE}|currency"):
        is_symbol = unicodedata.category(word[-1]) == "Sc"
        # Many currencies have hundredths that are quoted per kWh, and none that are per MWh.
        if mwh < 1 and not (is_symbol or WHOLE_MONEY.fullmatch(word)):
            return None
        currency, money = word[:12], 1.0
    return PriceUnit(currency, money, mwh, is_per_power=not quote["hours"])


def own_texts(table: Table, column: int) -> list[list[str]]:
    """Return the texts that may state a column's unit, from the nearest to the farthest."""
    cells = table.distinct(column)[1]
    after = {unit[1] for cell in cells if (unit := PRICE_UNIT_AFTER.search(cell))}
    symbols = set(re.findall("[$€£¥]", "".join(cells)))
    currencies = [text for k in table.named("^currency") for text in set(table.sample(k))]
    return [
        sorted(after or symbols),
        [heading(table, column)],
        cells_beside(table, column),
        currencies,
    ]


def price_unit_of(table: Table, column: int, given: str | None) -> PriceUnit:
    """Return a column's unit. The nearest text that names an energy decides its scale."""
    if given:
        unit = price_unit_in(given)
        if unit is None or unit.mwh is None:
            raise InputError(f"{table.name}: {setting('unit')} must look like EUR/MWh or ct/kWh.")
        return unit._replace(currency=unit.currency or _any_currency(table, column))
    _check_one_currency(table)
    comments = [list(filter(_is_on_prices, clauses)) for clauses in table.comments_on(column)]
    found, quoted = PriceUnit(), []
    for texts in [*own_texts(table, column), *comments]:
        for text in texts:
            unit = price_unit_in(text)
            if unit is None:
                raise _unit_error(table, column, f"the unit in '{text[:60]}' is not understood")
            quoted += [f"'{text[:60]}'"] if unit != PriceUnit() else []
            if _differ(found, unit):
                raise _unit_error(
                    table, column, f"{' and '.join(quoted[-2:])} state different units"
                )
            found = PriceUnit(
                found.currency or unit.currency, found.money or unit.money, found.mwh or unit.mwh
            )
        if found.money and found.mwh:
            break
    if found.money == 0.01 and not found.mwh:
        raise _unit_error(table, column, "the unit is in cents, with no unit of energy")
    return found._replace(currency=found.currency or _any_currency(table, column))


def _check_one_currency(table: Table) -> None:
    for column in table.named("^currency$"):
        currencies = sorted({text.upper() for text in table.distinct(column)[1] if text.isalpha()})
        if len(currencies) > 1:
            raise InputError(
                f"{table.name}: has prices in {listed(currencies)}. Convert them, or choose one "
                f"currency's rows with {setting('where')}."
            )


def _any_currency(table: Table, column: int) -> str | None:
    texts = [text for texts in own_texts(table, column) for text in texts]
    code = CURRENCY.search(" ".join(texts).replace("_", " "))
    return code[0].upper() if code else None


def _is_on_prices(clause: str) -> bool:
    """True if a comment gives a price's unit, and not that of a volume or the size of a fee."""
    quotes = [quote for quote in PER_ENERGY.finditer(clause) if quote["per"]]
    has_amount = re.search(r"\d[.,]\d+ ?\S+ ?/|[$€£¥]\d", clause)
    names_money = CENTS.search(clause) or CURRENCY.search(clause)
    return not has_amount and bool(
        quotes or (names_money and says(clause, rf"{PRICE}|\bin\b|currency|unit"))
    )


def _differ(first: PriceUnit, second: PriceUnit) -> bool:
    scales = [(first.money, second.money), (first.mwh, second.mwh)]
    codes = [unit.currency for unit in (first, second) if len(unit.currency or "") == 3]
    return len(set(codes)) > 1 or any(one and other and one != other for one, other in scales)


def _unit_error(table: Table, column: int, problem: str) -> InputError:
    return InputError(
        f"{table.name}: for '{table.label(column)}', {problem}. Set {setting('unit')}, for example "
        f"to EUR/MWh or ct/kWh, or choose rows with {setting('where')}."
    )
