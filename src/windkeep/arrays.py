"""Define short names for array types, and the memory layout that compiled code takes."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Places = NDArray[np.uint32]  # unsigned, so compiled code skips its check for negative indices
Bools = NDArray[np.bool_]
Names = NDArray[np.str_]
Times = NDArray[np.datetime64]
Buses = Ints | Names  # by number, or all by name


def for_compiled(values: NDArray) -> Floats:
    """Return the values in the layout that compiled code takes. Any other would recompile it."""
    is_fit = values.dtype == np.float64 and values.flags.c_contiguous and values.flags.writeable
    return values if is_fit else np.array(values, float, order="C")
