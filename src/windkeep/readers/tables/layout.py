"""Find a sheet's header, its data and its comments, before any value is parsed."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.tables.dates import is_date
from windkeep.readers.tables.format import Format, setting
from windkeep.readers.tables.numbers import MISSING, is_number
from windkeep.readers.tables.table import MAX_NOTES, Sheet, Table
from windkeep.readers.tables.time_columns import TIME

Row = list[str]
SEARCHED_ROWS = 200
SAMPLED_ROWS = 40
DETAIL_ROWS = 10  # up to this many rows of metadata above a header may look like data
UNIT = re.compile(
    r"|[\[(].*[\])]|[kmg]?(wh?|v|var?)|%|-|h|min|s|utc|units?|.*yy.*|hh:mm.*|[$€£].*|kg|km|cm|mm|m"
    r"|°\w?|deg\w*|hz|k?m/[sh]|w/m.*|\S+ ?/ ?[kmg]wh?r?",
    re.I,
)


def series_table(sheet: Sheet, given: Format) -> Table | None:
    """Return the table of all rows that have a time, however empty, or None if no row has one.

    Rows that the user skips still count as comments, since they may state the unit.
    """
    cells, skipped = sheet.cells, []
    if given.skip_rows:
        cells, skipped = cells.loc[given.skip_rows + 1 :], [cells.loc[: given.skip_rows]]
    if given.skip_footer:
        filled = cells[cells.ne("").any(axis=1)]
        cells = filled.iloc[: -given.skip_footer]
        skipped.append(filled.iloc[-given.skip_footer :])
        sheet = replace(sheet, last_line_fields=None)
    sheet = replace(sheet, cells=cells)
    if given.header_row is None:
        table = _detected_table(sheet)
    else:
        table = _table_under(sheet, given.header_row)
    if table is None:
        return None
    rows = [row for part in skipped for row in filled_rows(part.tail(SEARCHED_ROWS)).values()]
    return replace(table, comments=table.comments + list(map(_as_comment, rows)))


def _table_under(sheet: Sheet, header_line: int) -> Table | None:
    """Return the table under a header that the user names. Line 0 means that there is none."""
    header = units = [""] * sheet.cells.shape[1]
    titles, cells = filled_rows(sheet.cells.loc[: header_line - 1]), sheet.cells
    if header_line:
        if header_line not in cells.index:
            raise InputError(
                f"{sheet.name}: line {header_line} is skipped, or is past the end. Change "
                f"{setting('header_row')}, which counts from the file's first line."
            )
        header, cells = (
            [name.strip() for name in cells.loc[header_line]],
            cells.loc[header_line + 1 :],
        )
        for line, row in filled_rows(cells.head(1)).items():
            if all(map(UNIT.fullmatch, row)):
                units, cells = row, cells.loc[line + 1 :]
    if cells.empty:
        return None
    table = _table_of(sheet, cells, header, units, list(titles.values()))
    _check_last_line(table, _named_width(header), sheet.last_line_fields)
    return table


def _detected_table(sheet: Sheet) -> Table | None:
    top, bottom = filled_rows(sheet.cells.head(SEARCHED_ROWS)), sheet.cells.tail(SEARCHED_ROWS)
    spread = filled_rows(sheet.cells.iloc[:: 1 + len(sheet.cells) // SAMPLED_ROWS])
    body = _Body.of([*list(top.values())[-SAMPLED_ROWS:], *spread.values()])
    lines, rows = list(top), list(top.values())
    first = body.first_data(rows) if body else None
    if body is None or first is None:
        return None
    below = {}
    for line, row in reversed(filled_rows(bottom).items()):
        if body.is_data(row) or body.is_cut_off(row):
            break
        below[line] = row
    table = table_from(sheet, lines[first], min(below, default=sheet.cells.index[-1] + 1) - 1)
    details = [line for line in lines[:first] if body.is_data(top[line])]
    notes = [f"{sheet.name}: line {line} is above the header, and is left out." for line in details]
    notes += [f"{sheet.name}: line {line} has no time, and is left out." for line in sorted(below)]
    return replace(
        table,
        comments=table.comments + [_as_comment(row) for row in below.values()],
        notes=table.notes + notes[:MAX_NOTES],
    )


def table_from(sheet: Sheet, first_line: int, last_line: int) -> Table:
    """Return the table of these lines, with the header from the rows just above them."""
    rows = filled_rows(sheet.cells.loc[:first_line])
    *above, first_data = rows.values()
    titles, header, units = _header(above, first_data)
    table = _table_of(sheet, sheet.cells.loc[first_line:last_line], header, units, titles)
    if not any(header):
        return table
    width = _named_width(header)
    if last_line == sheet.cells.index[-1]:
        _check_last_line(table, width, sheet.last_line_fields)
    header_line = next((line for line, row in rows.items() if row == header), first_line - 1)
    for column in range(width, len(header)):
        if _is_unnamed_column(table, column, header_line, sheet.field_counts.get(header_line)):
            width = column + 1
    cells = table.cells.iloc[:, :width]
    return replace(table, header=header[:width], units=units[:width], cells=cells)


def _table_of(
    sheet: Sheet, cells: pd.DataFrame, header: Row, units: Row, titles: list[Row]
) -> Table:
    cells = cells.set_axis(pd.MultiIndex.from_product([[sheet.name], cells.index]))
    comments = [_as_comment(row) for row in titles]
    return Table(sheet.name, header, units, cells, sheet.separator, comments, list(sheet.notes))


def filled_rows(cells: pd.DataFrame) -> dict[int, Row]:
    rows = ([cell.strip() for cell in row] for row in cells.to_numpy())
    return {line: row for line, row in zip(cells.index, rows) if any(row)}


@dataclass(frozen=True)
class _Body:
    """The layout of the data rows. `key` is the column that is filled in every one of them."""

    key: int
    is_dated: bool
    value_columns: list[int]

    @classmethod
    def of(cls, rows: list[Row]) -> "_Body | None":
        cells = [(column, cell) for row in rows for column, cell in enumerate(row) if cell]
        values = Counter(column for column, cell in cells if _is_value(cell))
        if not values:
            return None
        wide_rows = [row for row in rows if _count_filled(row) > 1]  # a date alone may be a title
        dates = Counter(k for row in wide_rows for k, cell in enumerate(row) if is_date(cell))
        most = max(values.values())
        is_dated = max(dates.values(), default=0) >= most / 2
        counts = dates if is_dated else values
        key = min(column for column in counts if counts[column] >= 0.8 * max(counts.values()))
        return cls(key, is_dated, [column for column in values if values[column] >= most / 2])

    def is_data(self, row: Row) -> bool:
        cell = row[self.key]
        if self.is_dated:
            return is_date(cell) or bool(re.match(r"\d+[-/.]\d+[-/.]\d", cell))
        return _is_value(cell)

    def is_cut_off(self, row: Row) -> bool:
        """True if the row begins like data. A number further along may be a footer's row count."""
        return self.key == 0 and row[0][:1].isdigit()

    def is_header(self, row: Row) -> bool:
        names = [column for column in self.value_columns if _is_word(row[column])]
        return not self.is_data(row) and len(names) >= min(2, len(self.value_columns))

    def first_data(self, rows: list[Row]) -> int | None:
        """Return the first data row, skipping metadata that look like data but precede a header."""
        data = [place for place, row in enumerate(rows) if self.is_data(row)]
        if not data:
            return None
        first = data[0]
        for place in range(first + 1, min(first + DETAIL_ROWS, data[-1])):
            if self.is_header(rows[place]) and rows[place] not in rows[:place]:
                first = next(later for later in data if later > place)
        has_header_above = first > 1 and self.is_header(rows[first - 2])
        if has_header_above and self.lacks_only_its_time(rows[first - 1]):
            return first - 1
        return first

    def lacks_only_its_time(self, row: Row) -> bool:
        if re.search(TIME, row[self.key], re.I):
            return False  # a header, whose columns are named by numbers
        values = [row[column] for column in self.value_columns if column != self.key]
        return any(values) and all(is_number(cell) for cell in values if cell)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(re.match(r"\d\d?:\d\d", cell))


def _is_word(cell: str) -> bool:
    return not (MISSING.fullmatch(cell) or _is_value(cell))


def _count_filled(row: Row) -> int:
    return len([cell for cell in row if cell])


def _as_comment(row: Row) -> str:
    """Join a row into text. A pair of cells, or a cell and a number, becomes `name: value`."""
    first, *cells = (cell for cell in row if cell)
    is_pair = len(cells) == 1 and len(first.split()) <= 2
    return first + "".join(
        f": {cell}" if is_pair or is_number(cell) else f", {cell}" for cell in cells
    )


def _header(above: list[Row], first_data: Row) -> tuple[list[Row], Row, Row]:
    """Return the title rows, the column names and the units."""
    above, remarks = list(above), []
    names = units = [""] * len(first_data)
    width = _count_filled(first_data)
    if len(above) > 1 and _count_filled(above[-1]) == 1 < width <= _count_filled(above[-2]):
        is_unit = all(map(UNIT.fullmatch, above[-1]))
        remarks = [] if is_unit else [above.pop()]
    if len(above) > 1 and {"String", "Number"} & set(above[-1]) and above[-1][0] == above[-2][0]:
        above.pop()  # a second record of the header, with the columns' types
    if len(above) > 1 and all(map(UNIT.fullmatch, above[-1])) and _count_filled(above[-2]) > 1:
        units = above.pop()
    if remarks and len(above) > 1 and re.fullmatch(r"\w*(time|date)\w*", remarks[0][0], re.I):
        return [], _joined_levels(remarks[0], above), units
    if above and _count_filled(above[-1]) >= min(2, width):
        names = _disambiguated(above.pop(), above)
    return above + remarks, names, units


def _joined_levels(index_row: Row, levels: list[Row]) -> Row:
    """Join the levels of a pandas MultiIndex header, whose level names are in the first column."""
    named = [level[1:] for level in levels if level[0] not in ("source", "web")]
    return [index_row[0], *(" ".join(filter(None, parts)) for parts in zip(*named))]


def _disambiguated(names: Row, above: list[Row]) -> Row:
    """Prefix duplicate names with their group from the rows above. A group may span columns."""
    for groups in reversed(above):
        if _count_filled(groups) < 2 or groups[0].startswith("#"):
            break
        longer, group, counts = [], "", Counter(names)
        for own_group, name in zip(groups, names):
            group = own_group or group
            if not name:
                longer.append(own_group)
            else:
                longer.append(f"{group} {name}".strip() if counts[name] > 1 else name)
        names = longer
        if len(set(filter(None, names))) == _count_filled(names):
            break
    return names


def _named_width(header: Row) -> int:
    return max((column + 1 for column, name in enumerate(header) if name), default=0)


def _is_unnamed_column(
    table: Table, column: int, header_line: int, header_fields: int | None
) -> bool:
    """True if a column after the last name holds numbers. One that may be spill-over is refused."""
    codes, texts = table.distinct(column)
    filled = [code for code, text in enumerate(texts) if re.search(r"\d", text)]
    if not filled:
        return False
    is_filled = np.isin(codes, filled)
    are_digits = all(texts[code].isdecimal() for code in filled)  # as after a decimal comma
    is_in_header = header_fields is None or (column < header_fields and is_filled.mean() > 0.9)
    if are_digits or not is_in_header:
        raise InputError(
            f"{table.place(int(is_filled.argmax()))}: has more fields than the header. If its "
            "numbers contain the separator, quote them. If the last column just has no name, set "
            f"{setting('header_row')} to {header_line}."
        )
    return True


def _check_last_line(table: Table, width: int, fields: int | None) -> None:
    if fields and fields < width and table.cells.iat[-1, 0][:1].isdigit():
        raise InputError(
            f"{table.place(-1)}: is cut off, with {fields} of {width} fields. Export the file "
            f"again, or set {setting('skip_footer')} to 1."
        )
