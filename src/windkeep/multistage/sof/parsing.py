"""Parse a file's bytes as JSON and validate it, within limits on size and depth."""

import gzip
import io
import json
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.multistage.sof import schema
from windkeep.readers.text import read_bytes

GZIP_MARK = b"\x1f\x8b"


def unpacked(path: Path) -> bytes:
    data = read_bytes(path, limits.PROBLEM_BYTES)
    if data.startswith(GZIP_MARK):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.PROBLEM_BYTES + 1)
        except (EOFError, OSError, zlib.error) as error:
            raise InputError(f"{path}: is cut off or damaged, and cannot be unpacked.") from error
    if len(data) > limits.PROBLEM_BYTES:
        raise InputError(f"{path}: unpacks to over the limit of {limits.PROBLEM_BYTES >> 20} MiB.")
    return data


def parse_file(text: str) -> schema.File:
    if _depth(text) > limits.PROBLEM_DEPTH:
        raise InputError(f"is nested deeper than the limit of {limits.PROBLEM_DEPTH} levels.")
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_number)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: is cut off, or is not valid JSON ({error.msg})."
        ) from error
    if not (isinstance(content, dict) and "root" in content):
        raise InputError("has no key root, so it is not in StochOptFormat.")
    version = content.get("version")
    if isinstance(version, dict) and (version.get("major"), version.get("minor")) != (1, 0):
        found = f"{version.get('major')!r}.{version.get('minor')!r}"
        raise InputError(
            f"is in StochOptFormat {found}, and only 1.0 is read. Write it with a current SDDP.jl."
        )
    try:
        return schema.File.model_validate(content)
    except ValidationError as error:
        raise InputError(first_error(error)) from error


def _depth(text: str) -> int:
    unescaped = re.sub(r"\\.", "", text).encode()
    marks = np.frombuffer(unescaped.translate(None, _all_but(b'"[]{}')), np.uint8)
    is_in_text = np.logical_xor.accumulate(marks == ord('"'))
    moves = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(moves[~is_in_text].cumsum(dtype=np.int32).max(initial=0))


def _all_but(kept: bytes) -> bytes:
    return bytes(set(range(256)) - set(kept))


def _number(digits: str) -> int | float:
    return int(digits) if len(digits) < 16 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        keys = pd.Index([key for key, _ in pairs])
        raise InputError(f"has the key {keys[keys.duplicated()][0]} twice in one object.")
    return content


def first_error(error: ValidationError) -> str:
    first = error.errors()[0]
    wording = {
        "missing": "is missing",
        "extra_forbidden": "is not a key of the format",
        "model_type": "must be an object",
    }
    message = wording.get(first["type"], first["msg"].replace("Input should", "must"))
    return f"{'.'.join(map(str, first['loc']))} {message}."
