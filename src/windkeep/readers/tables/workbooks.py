"""Read spreadsheets, and the HTML or XML pages that web sites serve as spreadsheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from html.parser import HTMLParser

import python_calamine

from windkeep.errors import InputError
from windkeep.readers.tables.table import Sheet, check_cells

Rows = list[list[str]]
HEADER_WITHIN_ROWS = 30
MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|head|meta|style|div|table)\b", re.I)
MAX_SPANNED_CELLS = 1000


def read_workbook(data: bytes, name: str, wanted: str | None) -> Iterator[Sheet]:
    """Yield the wanted sheet, or else the longest visible one and all that share its header."""
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted and wanted not in book.sheet_names:
            raise InputError(
                f"{name}: has no sheet {wanted}. It has {', '.join(book.sheet_names)}."
            )
        titles = [wanted] if wanted else _visible(book)
        sheets = {title: _rows(book, title) for title in titles}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library's Rust is not an Exception
        raise InputError(
            f"{name}: is not a readable workbook ({error}). Export it again."
        ) from error
    longest: Rows = max(sheets.values(), key=len, default=[])
    if not longest:
        raise InputError(f"{name}: is empty.")
    alike = [title for title, rows in sheets.items() if _are_alike(rows, longest)]
    notes = []
    if others := [title for title in book.sheet_names if not wanted and title not in alike]:
        notes.append(
            f"These sheets are hidden or have a different layout, and are not read: "
            f"{', '.join(others)}. Use `sheet` (--sheet) to choose one."
        )
    for title in alike:
        full_name = f"{name}, sheet {title}" if len(book.sheet_names) > 1 else name
        yield Sheet.of(full_name, sheets[title], notes)


def read_markup(text: str, name: str) -> Sheet:
    """Return the rows of an HTML table, or of Excel's old XML format."""
    parser = _TableParser()
    parser.feed(text)
    if not any(parser.rows):
        raise InputError(f"{name}: is a web page without a table. Download the file again.")
    return Sheet.of(name, parser.rows)


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook with too large a sheet. A single distant cell is enough to make one."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            content = archive.read(member)
            letters = max(
                set(re.findall(rb'<c r="([A-Z]+)', content)),
                key=lambda found: (len(found), found),
                default=b"",
            )
            columns = 0
            for letter in letters:  # A is 1, Z is 26 and AA is 27
                columns = 26 * columns + (letter - ord("A") + 1)
            rows = max(map(int, re.findall(rb'<row r="(\d+)', content)), default=0)
            check_cells(columns * rows, name)


def _visible(book: python_calamine.CalamineWorkbook) -> list[str]:
    shown = python_calamine.SheetVisibleEnum.Visible
    return [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]


def _rows(book: python_calamine.CalamineWorkbook, title: str) -> Rows:
    rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    return [[_as_text(cell) for cell in row] for row in rows]


def _as_text(cell: object) -> str:
    if cell == timedelta(days=1):
        return "24:00"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _are_alike(rows: Rows, others: Rows) -> bool:
    """True if two sheets share a header. The titles above it may differ, as in monthly sheets."""
    if rows[:1] == others[:1] and any(rows[0]):
        return True
    return bool(rows) and _fullest_row(rows) == _fullest_row(others)


def _fullest_row(rows: Rows) -> list[str]:
    filled = [[cell for cell in row if cell] for row in rows[:HEADER_WITHIN_ROWS]]
    return max(filled, key=len)


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Rows = []
        self._is_in_cell = False
        self._spanned = 0  # the places that the last cell takes besides its own

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "row"):
            self.rows.append([])
            self._is_in_cell, self._spanned = False, 0
        elif tag in ("td", "th", "cell") and self.rows:
            row = self.rows[-1]
            given = {key: text or "" for key, text in attrs}
            numbers = {
                key: int(text) for key, text in given.items() if re.fullmatch(r"\d{1,9}", text)
            }
            skipped = numbers["ss:index"] - 1 - len(row) if "ss:index" in numbers else self._spanned
            row += [""] * (min(skipped, MAX_SPANNED_CELLS) + 1)
            self._spanned = numbers.get("ss:mergeacross", numbers.get("colspan", 1) - 1)
            self._is_in_cell = True

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "table"):
            self._is_in_cell = False

    def handle_data(self, data: str) -> None:
        if self._is_in_cell:
            self.rows[-1][-1] += data
