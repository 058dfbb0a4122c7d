"""Find fonts for names in any script, and warn if the machine has none.

The bundled fonts are used wherever they suffice, so that a report looks the same on any machine.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import typst
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

# Typst leaves a missing glyph blank, except in the archival kind of PDF, where it is an error.
PROBE = b"#set document(date: datetime(year: 2020, month: 1, day: 1))\n#sys.inputs.text"
MAX_SHOWN = 12

logger = logging.getLogger(__name__)


def lacking_glyphs(text: str, with_system_fonts: bool) -> str:
    """Return the characters of the text that Typst cannot show, each once."""
    fonts = typst.Fonts(include_system_fonts=with_system_fonts and bool(text))
    lacking = ""
    for character in _unusual(text):
        try:
            typst.compile(
                PROBE, sys_inputs={"text": character}, font_paths=fonts, pdf_standards="a-2b"
            )
        except typst.TypstError:
            lacking += character
    return lacking


@contextmanager
def fitting_fonts(figure: Figure, folder: Path) -> Iterator[None]:
    """Give a figure's labels the installed fonts that they need. Save it inside this context."""
    labels = figure.findobj(Text)
    characters = _unusual("".join(label.get_text() for label in labels))
    families, lacking = _families_for(characters)
    if families[1:]:
        for label in labels:
            label.set_fontfamily(families)
    if lacking:
        warn_of_glyphs(folder, lacking)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def warn_of_glyphs(place: Path, characters: str) -> None:
    logger.warning(
        "Warning: %s lacks the glyphs for %s, as no installed font has them. Install one that "
        "does, such as a Noto font, then delete that output and run again.",
        place,
        characters[:MAX_SHOWN],
    )


def _families_for(characters: str) -> tuple[list[str], str]:
    """Return the usual font family and any fallbacks, and the characters that none of them has."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    families = [usual.family_name]
    lacking = "".join(one for one in characters if not usual.get_char_index(ord(one)))
    # Matplotlib's cached list of fonts misses those that were installed later.
    for path in sorted(font_manager.findSystemFonts()) if lacking else []:
        with suppress(OSError, RuntimeError):  # a font of bitmaps, for example
            font = font_manager.get_font(path)
            rest = "".join(one for one in lacking if not font.get_char_index(ord(one)))
            if rest != lacking:
                font_manager.fontManager.addfont(path)
                families, lacking = [*families, font.family_name], rest
    return families, lacking


def _unusual(text: str) -> str:
    return "".join(one for one in dict.fromkeys(text) if one.isprintable() and not one.isascii())
