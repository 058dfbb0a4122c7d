"""Format text for messages, tables and pages, and escape names that come from users' files."""

import difflib
import re
from collections.abc import Collection, Sequence

CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
FORMULA_START = re.compile(r"\s*[=+\-@]")
MARKED_AS_TEXT = re.compile(r"'\s*[=+\-@]")


def for_terminal(text: str) -> str:
    """Spell out what would move the cursor, recolour the screen or reorder the line."""
    return CONTROL_CHARACTER.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def for_script(json_text: str) -> str:
    """Return the same JSON, with no character that could end a page's script or open a tag."""
    return re.sub("[<>&]", lambda found: f"\\u{ord(found[0]):04x}", json_text)


def for_spreadsheet(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and FORMULA_START.match(cell) else cell


def from_spreadsheet(cell: str) -> str:
    return cell[1:] if MARKED_AS_TEXT.match(cell) else cell


def for_rst(text: str) -> str:
    """Return the text as one line of reStructuredText, with all markup escaped."""
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(for_terminal(text).split()))


def counted(count: int, thing: str) -> str:
    plural = f"{thing}es" if thing.endswith("s") else f"{thing}s"
    return f"{count:,} {thing if count == 1 else plural}"


def in_front(currency: str) -> str:
    """Return a currency as it is written before an amount. A code is followed by a space."""
    return currency if len(currency) == 1 else f"{currency}\N{NO-BREAK SPACE}"


def with_error(mean: float, error: float, digits: int = 4) -> str:
    """Return an estimate and its standard error. Large numbers get no exponent."""

    def shown(number: float, digits: int) -> str:
        return f"{number:z,.0f}" if abs(number) >= 10 ** (digits - 1) else f"{number:z,.{digits}g}"

    return f"{shown(mean, digits)} ± {shown(error, 2)}"


def listed(things: Sequence[object]) -> str:
    *most, last = map(str, things)
    return f"{', '.join(most)} and {last}" if most else last


def closest_keys(name: str, known: Collection[str], cutoff: float = 0.6) -> str:
    """Return the key closest to a name, or "". An ambiguous name gives up to three keys."""
    vague = [key for key in known if key.endswith(f"_{name}")]
    close = vague[:3] or difflib.get_close_matches(name, known, n=1, cutoff=cutoff)
    return " or ".join(close)
