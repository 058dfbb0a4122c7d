"""Fit the crossing-state model by counting."""

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import InputError
from windkeep.uncertainty.crossing import CrossingModel
from windkeep.uncertainty.history import Runs, completed_runs
from windkeep.uncertainty.levels import error_levels, level_of
from windkeep.uncertainty.process import normalize

RUNS_PER_DURATION_BIN = 3


def fit_crossing(
    errors: Floats, wind_levels: int, duration_bins: int, error_bins: int
) -> CrossingModel:
    """Fit the model to the completed runs of `errors`: shares of capacity, with NaN for gaps."""
    levels, runs = error_levels(wind_levels), completed_runs(errors)
    run_crossing, is_above = _crossing_states(runs, duration_bins)
    crossings = len(is_above)

    # One entry per step that lies in a completed run.
    crossing = np.repeat(run_crossing, runs.length)
    first = np.cumsum(runs.length) - runs.length
    step = np.arange(len(crossing)) + np.repeat(runs.start - first, runs.length)
    level = level_of(errors[step], levels)

    state_of, crossing_of = _information_states(crossing, level, len(levels), error_bins)
    counts = _count(crossing, level, (crossings, len(levels)))
    later = np.setdiff1d(np.arange(len(level)), first)
    next_errors = _count(
        state_of[crossing, level][later - 1], level[later], (len(crossing_of), len(levels))
    )
    adjoins = np.flatnonzero(runs.start[:-1] + runs.length[:-1] == runs.start[1:])
    successors = _count(run_crossing[adjoins], run_crossing[adjoins + 1], (crossings, crossings))
    is_opposite = is_above[:, None] != is_above
    any_opposite = normalize(np.where(is_opposite, np.bincount(run_crossing), 0))
    longest = runs.length.max()
    return CrossingModel(
        error_level=levels,
        run_length=np.arange(1, longest + 1),
        is_above=is_above,
        length_probability=normalize(_count(run_crossing, runs.length - 1, (crossings, longest))),
        next_crossing_probability=normalize(successors, any_opposite),
        first_error_probability=normalize(_count(run_crossing, level[first], counts.shape)),
        frequency=counts / counts.sum(),
        information_state_of=state_of,
        crossing_of=crossing_of,
        next_error_probability=normalize(next_errors, normalize(counts)[crossing_of]),
    )


def _crossing_states(runs: Runs, duration_bins: int) -> tuple[Ints, Bools]:
    """Return each run's crossing state, and each crossing state's side."""
    run_crossing = np.zeros(len(runs.length), int)
    is_above: list[bool] = []
    for side, word in ((False, "below"), (True, "above")):
        lengths = runs.length[runs.is_above == side]
        if len(lengths) < RUNS_PER_DURATION_BIN * duration_bins:
            raise InputError(
                f"The training history holds {len(lengths)} completed runs {word} the forecast, "
                f"and {duration_bins} duration bins need {RUNS_PER_DURATION_BIN * duration_bins}. "
                "Give more history, or lower wind.model.duration_bins."
            )
        edges = _quantile_edges(lengths, duration_bins)
        run_crossing[runs.is_above == side] = len(is_above) + np.searchsorted(edges, lengths)
        is_above += [side] * (len(edges) + 1)
    return run_crossing, np.array(is_above)


def _information_states(
    crossing: Ints, level: Ints, level_count: int, error_bins: int
) -> tuple[Ints, Ints]:
    """Return the information state of each (crossing, level), and the crossing state of each."""
    state_of = []
    crossing_of: list[int] = []
    for number in range(crossing.max() + 1):
        edges = _quantile_edges(level[crossing == number], error_bins)
        state_of.append(len(crossing_of) + np.searchsorted(edges, np.arange(level_count)))
        crossing_of += [number] * (len(edges) + 1)
    return np.array(state_of), np.array(crossing_of)


def _quantile_edges(values: Ints, bins: int) -> Ints:
    """Return the largest value of each bin but the last. Bins that ties leave empty vanish."""
    edges = np.unique(np.quantile(values, np.arange(1, bins) / bins, method="inverted_cdf"))
    return edges[edges < values.max()]


def _count(rows: Ints, columns: Ints, shape: tuple[int, ...]) -> Floats:
    counts = np.zeros(shape)
    np.add.at(counts, (rows, columns), 1)
    return counts
