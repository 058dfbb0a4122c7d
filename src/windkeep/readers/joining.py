"""Make one series of several."""

from collections.abc import Sequence

import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.resampling import at_steps
from windkeep.readers.tables.series import Series


def side_by_side(parts: Sequence[Series], name: str) -> Series:
    """Join series as columns at their finest step. A forecast may run beyond the actual output."""
    finest = min(parts, key=lambda part: part.step)
    start = max(part.values.index[0] for part in parts)
    start += (finest.values.index[0] - start) % finest.step
    count = (min(part.values.index[-1] + part.step for part in parts) - start) // finest.step
    if count < 2:
        raise InputError(f"{name}: the forecast and the actual output share no stretch of time.")
    shared_steps = count
    for part in parts:
        if "forecast" in part.values:
            count = (part.values.index[-1] + part.step - start) // finest.step
    values = pd.concat([at_steps(part.values, start, finest.step, count) for part in parts], axis=1)
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    notes += [
        f"The {part.values.columns[0]} has longer steps, and is interpolated."
        for part in parts
        if part.step > finest.step
    ]
    return Series(values, min(finest.rows, count), notes, shared_steps)


def one_after_another(parts: list[Series], name: str, role: str) -> Series:
    """Concatenate exports that cover different periods and have different headers."""
    if len(parts) == 1:
        return parts[0]
    values = pd.concat([part.values for part in parts]).sort_index()
    is_between_steps = (values.index - values.index[0]) % parts[0].step != pd.Timedelta(0)
    has_one_step = len({part.step for part in parts}) == 1 and not is_between_steps.any()
    if values.index.has_duplicates or not has_one_step:
        raise InputError(
            f"{name}: several files give the {role}, for the same times or with different steps. "
            "Name the column, or give fewer files."
        )
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Series(values.asfreq(parts[0].step), sum(part.rows for part in parts), notes)
