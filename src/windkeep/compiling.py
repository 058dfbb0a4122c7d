"""Keep numba's cache honest."""

import hashlib
from pathlib import Path


def source_digest(*packages: str) -> int:
    """A number that changes with the source of these packages of windkeep.

    numba's cache notices edits to a function's own file only, but it also keys on captured values.
    So a compiled function that calls into other files captures this number, and returns it.
    """
    root = Path(__file__).parent
    paths = sorted(path for package in packages for path in (root / package).glob("*.py"))
    return int(hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:15], 16)
