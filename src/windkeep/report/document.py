"""The typeset report. All text reaches the template as data, so no name can act as markup."""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import typst

from windkeep import __version__
from windkeep.evaluation.statistics import Interval
from windkeep.files import replacing
from windkeep.report.fonts import lacking_glyphs, warn_of_glyphs

Element = dict[str, Any]
MAX_LEADS = 3
# Figure widths, in percent of the text width. Figures shrink only if that saves a page.
FIGURE_PERCENTS = (100, 93, 86)
PAGE_MARK = re.compile(rb"/Type ?/Page\b")


class Table(NamedTuple):
    """A table of text. A row with one cell is a heading."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the rest hold numbers, and are set flush right
    wide_column: int = 0  # takes the spare width, unless all columns have `shares` of the width
    shares: tuple[float, ...] = ()


def typeset(title: str, elements: list[Element], figures: Path, out: Path, answer: Path) -> None:
    """Write the report as a PDF, and its opening paragraphs as text for the terminal."""
    content = {"title": title, "version": __version__, "blocks": elements}
    template: Any = files("windkeep.report").joinpath("report.typ").read_bytes()
    lacking = lacking_glyphs(json.dumps(content, ensure_ascii=False), with_system_fonts=False)
    if still_lacking := lacking_glyphs(lacking, with_system_fonts=True):
        warn_of_glyphs(out, still_lacking)
    layouts = [
        typst.compile(
            template,
            root=str(figures),
            sys_inputs={"content": json.dumps(content | {"figure_percent": percent})},
            ignore_system_fonts=not lacking,
        )
        for percent in FIGURE_PERCENTS
    ]
    pdf = min(layouts, key=lambda layout: len(PAGE_MARK.findall(layout)))
    with replacing(out) as draft:
        draft.write_bytes(pdf)
    with replacing(answer) as draft:
        leads = [
            " ".join(element["lead"].split()) + "\n" for element in elements if "lead" in element
        ]
        draft.write_text("".join(leads[:MAX_LEADS]), encoding="utf-8")


def section(heading: str, *elements: Element) -> list[Element]:
    return [{"heading": heading}, *elements] if elements else []


def tables(*contents: Table) -> list[Element]:
    return [{"table": _without_blank_columns(table)._asdict()} for table in contents if table.rows]


def number(value: Any, digits: int = 0) -> str:
    return f"{float(value):z,.{digits}f}" if np.isfinite(float(value)) else ""


def _without_blank_columns(table: Table) -> Table:
    full = [row for row in table.rows if len(row) > 1]
    kept = [column for column in range(len(table.header)) if any(row[column] for row in full)]
    if len(kept) == len(table.header):
        return table
    rows = [[row[column] for column in kept] if len(row) > 1 else row for row in table.rows]
    return table._replace(
        header=[table.header[column] for column in kept],
        rows=rows,
        text_columns=sum(column < table.text_columns for column in kept),
        wide_column=sum(column < table.wide_column for column in kept),
        shares=tuple(share for column, share in enumerate(table.shares) if column in kept),
    )


def with_margin(interval: Interval, digits: int) -> str:
    """Format a mean ± the half-width of its confidence interval, if that is known."""
    mean, margin = number(interval.mean, digits), number(interval.high - interval.mean, digits)
    return f"{mean} ± {margin}" if margin else mean
