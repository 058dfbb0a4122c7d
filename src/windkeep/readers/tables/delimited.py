"""Read text whose fields are delimited by a separator, or lined up with spaces."""

import csv
import io
import re

import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.tables.dates import is_date
from windkeep.readers.tables.sheet import Sheet, check_cells

# These are in order of preference, because a comma also occurs inside numbers and names.
SEPARATORS = "\t;|,"
SNIFFED_LINES = 200


def read_delimited(text: str, name: str, has_titles: bool = True) -> Sheet:
    sample = [line for line in text[:1_000_000].split("\n")[:SNIFFED_LINES] if line.strip()]
    if not sample:
        raise InputError(f"{name}: is empty.")
    separator = _separator(sample) if has_titles else max(",;\t", key=sample[0].count)
    if not separator and " " in sample[len(sample) // 2].strip():  # columns lined up with spaces
        separator = "\t"
        text = re.sub(r"(?m)(?<=\S) +(?=\S)", separator, text)
    separator = separator or max(SEPARATORS, key=sample[0].count)
    lines = text.split("\n")
    width = 1 + max(line.count(separator) for line in lines)
    check_cells(len(lines) * width, name)
    last_line_fields = lines[-1].count(separator) + 1 if lines[-1].strip() else None
    del lines
    widest_line = separator.join("0" * width) + "\n"  # the parser takes its width from the first
    try:
        cells = pd.read_csv(
            io.StringIO(widest_line + text),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"{name}: is cut off, or has a quote that is never closed ({error})."
        ) from error
    return Sheet(name, cells.iloc[1:], separator, last_line_fields)


def _separator(lines: list[str]) -> str:
    """Return the separator that splits most later lines, or "" if none does.

    Earlier lines may be titles. One that yields a date is preferred, then one that yields a number.
    """
    later = [line[:100_000] for line in lines[len(lines) // 3 :]]
    scores = {}
    for mark in SEPARATORS:
        rows = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in later]
        split = [row for row in rows if len(row) > 1]
        if len(split) > len(rows) / 2:
            fields = [field.strip() for row in split[:20] for field in row]
            has_number = any(re.fullmatch(r"[-+]?[\d.,]+", field) for field in fields)
            scores[mark] = (any(map(is_date, fields)), has_number)
    return max(scores, key=lambda mark: scores[mark], default="")
