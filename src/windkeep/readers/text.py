"""Decode a user's file into text. No other module does so."""

import codecs
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from windkeep import limits
from windkeep.errors import InputError

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

logger = logging.getLogger(__name__)


@contextmanager
def naming_file(path: Path | str) -> Iterator[None]:
    """Put the file's path in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_text(path: Path, max_bytes: int = limits.FILE_BYTES) -> str:
    """Decode by byte-order mark, as UTF-8, or as the likeliest code page. Lines end in LF."""
    return decode(read_bytes(path, max_bytes), str(path))


def read_bytes(path: Path, max_bytes: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            is_large = path.stat().st_size > max_bytes
            data = b"" if is_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if is_large or len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes >> 20:,} MiB.")
    return data


def decode(data: bytes, name: str) -> str:
    text = _decode(data, name)
    if text is None or "\0" in text:
        raise InputError(f"{name}: is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, name: str) -> str | None:
    marked = [encoding for mark, encoding in BYTE_ORDER_MARKS if data.startswith(mark)]
    if marked or b"\0" not in data:
        # A stray byte does not make the rest of a file another encoding.
        encoding = marked[0] if marked else "utf-8"
        text = data.decode(encoding, "replace")
        strays = text.count("\ufffd")
        if not strays:
            return text
        if strays == 1 and len(re.findall(r"[^\0-\x7f]", text)) > 3:
            logger.warning("%s: has a damaged character, which is shown as \ufffd.", name)
            return text
    # Scattered accents fit many code pages alike, and Western Windows is by far the most common.
    if not marked and not re.search(rb"[\x80-\xff]{3}|[\0\x81\x8d\x8f\x90\x9d]", data):
        return data.decode("cp1252")
    best = from_bytes(data).best()
    if best is None:
        return None
    if not best.encoding.startswith("utf"):
        logger.warning(
            "%s: is taken as %s. If names look wrong, save it as UTF-8.", name, best.encoding
        )
    return str(best)
