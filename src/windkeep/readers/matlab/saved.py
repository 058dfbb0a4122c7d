"""Read the variables in a .mat file."""

import io
import struct
import warnings
import zlib

import numpy as np
from scipy.io import loadmat

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.matlab.values import UnknownValueError, Value

HEADER_BYTES = 128
COMPRESSED = 15


def read_saved(data: bytes) -> dict[str, Value]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is in MATLAB's format 7.3. Save it again with the option -v7.")
    try:
        _check_unpacked_size(data)
        with warnings.catch_warnings(action="error"):
            variables = loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds
        raise InputError(f"is cut off, or is not a .mat file ({error}). Save it again.") from error
    return {name: _value(name, array, 0) for name, array in variables.items() if name[0] != "_"}


def _check_unpacked_size(data: bytes) -> None:
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    position, bytes_left = HEADER_BYTES, limits.NETWORK_BYTES
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind == COMPRESSED:
            packed = data[position + 8 : position + 8 + size]
            bytes_left -= len(zlib.decompressobj().decompress(packed, bytes_left + 1))
        if bytes_left < 0:
            raise InputError(f"unpacks to more than the limit of {limits.NETWORK_BYTES >> 20} MiB.")
        position += 8 + size


def _value(name: str, array: object, depth: int) -> Value:
    if isinstance(array, np.ndarray) and array.ndim == 2:
        if array.dtype.kind in "fiub":
            return array.astype(float)
        if array.dtype.names and array.size == 1 and depth < limits.STRUCT_DEPTH:
            return {key: _value(key, array[key][0, 0], depth + 1) for key in array.dtype.names}
    return UnknownValueError(f"{name} is not a table of real numbers.")
