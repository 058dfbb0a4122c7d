"""Figures with their captions."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from windkeep.files import replacing
from windkeep.report.document import Element
from windkeep.report.fonts import fitting_fonts
from windkeep.report.style import RC_PARAMS


class Exhibit(NamedTuple):
    """A figure and its caption. `draw` returns None if the study has no data for it."""

    draw: Callable[[Any], Figure | None]
    caption: str

    @property
    def file_name(self) -> str:
        return f"{self.draw.__name__}.pdf"


def draw_all(exhibits: Sequence[Exhibit], results: Any, folder: Path) -> None:
    """Save each figure as a PDF, with its caption in a text file beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(RC_PARAMS):
        for exhibit in exhibits:
            if figure := exhibit.draw(results):
                with fitting_fonts(figure, folder), replacing(folder / exhibit.file_name) as draft:
                    figure.savefig(draft, metadata={"CreationDate": None})
                with replacing((folder / exhibit.file_name).with_suffix(".txt")) as draft:
                    draft.write_text(exhibit.caption + "\n", encoding="utf-8")


def drawn(exhibits: Sequence[Exhibit], folder: Path) -> list[Element]:
    found = [exhibit for exhibit in exhibits if (folder / exhibit.file_name).exists()]
    return [{"figure": exhibit.file_name, "caption": exhibit.caption} for exhibit in found]
