"""Parse numbers with any decimal mark, thousands separator, unit or missing-value code."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.readers.tables.table import Table

MISSING = re.compile(
    r"[-–—.?*'\"x]*|n[./]?[ade]\.?|nan|nat|null|none|nil|missing|no data|k\.a\.|<na>|#[\w/]+[!?]?",
    re.I,
)
SENTINELS = [-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0]
LOWEST_PRICE = -1000.0  # Australia's price floor, near which its market does clear
NUMBER = re.compile(r"[-+]?[\d.,]*\d[.,]?(e[-+]?\d+)?%?", re.I)
# For each decimal mark, this matches the numbers that can only be read with that mark.
UNAMBIGUOUS = {
    mark: re.compile(
        rf"[-+]?(0?\{mark}\d+|\d{{4,}}\{mark}\d+|\d+\{mark}(\d{{1,2}}|\d{{4,}}|\d+e.*)|\d{{1,3}}(\{other}\d{{3}})+\{mark}\d*|\d{{1,3}}(\{other}\d{{3}}){{2,}})%?",
        re.I,
    )
    for mark, other in ((".", ","), (",", "."))
}
UNIT_AFTER = re.compile(r"(?<=\d)\s*([kMG])Wh?$")
CURRENCY_CODES = "EUR|USD|GBP|DKK|NOK|SEK|CHF|PLN|CZK|AUD|CAD|NZD|JPY|INR"
PRICE_UNIT_AFTER = re.compile(rf"(?<=\d)\s*([^\d\s.,/]+ ?/ ?[kMG]Wh|¢|{CURRENCY_CODES})$")
MEGA_PER_PREFIX = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
SWAPPED_MARKS = str.maketrans(",.", ".,")


def tidied(text: str) -> str:
    """Return the text without its unit, and without spaces or apostrophes between thousands."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"\s*[$€£¥]\s*", "", PRICE_UNIT_AFTER.sub("", text)).strip()
    text = re.sub(r"^\(([\d.,' ]+)\)$|^([\d.,' ]+)-$", r"-\1\2", text)  # accounting negatives
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))|\s+(?=%)", "", UNIT_AFTER.sub("", text))


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(tidied(text))) and not re.fullmatch(r"\d\d?\.\d\d?\.\d*", text)


def numeric_columns(table: Table) -> list[int]:
    found = []
    for column in range(len(table.header)):
        texts = [text for text in table.sample(column) if not MISSING.fullmatch(text)]
        if not texts:  # its values may be too few to have been sampled
            texts = [text for text in table.distinct(column)[1] if not MISSING.fullmatch(text)]
        numbers = [text for text in texts if is_number(text)]
        if len(numbers) > len(texts) / 2:
            found.append(column)
    return found


def decimal_mark(table: Table, columns: Sequence[int]) -> str:
    """Return the decimal mark that the wanted columns show, or else the rest of the table."""
    wanted: list[str] = []
    for column in columns:
        _, texts = table.distinct(column)
        wanted += [tidied(text) for text in texts[:5000]]
    rest = [tidied(text) for column in numeric_columns(table) for text in table.sample(column)]
    for texts in (wanted, rest):
        points = [text for text in texts if UNAMBIGUOUS["."].fullmatch(text)]
        commas = [text for text in texts if UNAMBIGUOUS[","].fullmatch(text)]
        if points or commas:
            return "." if len(points) >= len(commas) else ","
    # Files with semicolons come from countries where a point may separate the thousands.
    pattern = r"[-+]?\d+[.,]\d{3}" if table.separator == ";" else r"[-+]?\d+,\d{3}"
    ambiguous = next((text for text in wanted if re.fullmatch(pattern, text)), None)
    if ambiguous:
        raise InputError(
            f"{table.name}: {ambiguous} may be {ambiguous.replace(',', '.')} or "
            f"{re.sub('[.,]', '', ambiguous)}. "
            "Set `decimal` (--decimal) to the decimal mark, . or ,"
        )
    return "."


def read_numbers(table: Table, column: int, mark: str, is_price: bool = False) -> Floats:
    """Return a column's numbers. Missing values become NaN, never 0. Cells in kW or GW give MW."""
    codes, texts = table.distinct(column)
    # Plain numbers take the fast path. The swap turns a decimal comma into a point, and back.
    swapped = texts if mark == "." else [text.translate(SWAPPED_MARKS) for text in texts]
    values = np.array(pd.to_numeric(np.array(swapped, object), errors="coerce"), float)
    for code in np.flatnonzero(~np.isfinite(values)):
        text = tidied(swapped[code])
        if re.fullmatch(
            r"[-+]?(\d{1,3}(,\d{3})+|\d+|(?=\.\d))(\.\d*)?(e[-+]?\d{1,2})?%?", text, re.I
        ):
            values[code] = float(text.replace(",", "").rstrip("%"))
            if "%" in text:
                values[code] /= 100
            if unit := UNIT_AFTER.search(texts[code]):
                values[code] *= MEGA_PER_PREFIX[unit[1].lower()]
        elif not MISSING.fullmatch(texts[code]):
            raise InputError(
                f"{table.place(int(np.argmax(codes == code)))}: '{texts[code][:40]}' in "
                f"'{table.label(column)}' is not a number with the decimal mark '{mark}'. "
                "Fix it, or empty it if it is missing."
            )
    sentinels = [one for one in SENTINELS if one < LOWEST_PRICE] if is_price else SENTINELS
    return np.where(np.isin(values, sentinels), np.nan, values)[codes]
