"""How well the wind models reproduce the history."""

import numpy as np
import xarray as xr
from numpy.random import Generator

from windkeep.uncertainty.crossing import CrossingModel
from windkeep.uncertainty.history import WindHistory, completed_runs
from windkeep.uncertainty.regimes import RegimeModel

# Many short paths would cut off the long runs, so few long ones are drawn.
PATHS, STEPS = 10, 20_000


def diagnose(
    history: WindHistory, iid: RegimeModel, crossing: CrossingModel, steps: int, rng: Generator
) -> xr.Dataset:
    """Run lengths and error statistics of the data and of each model, with a path of each."""
    simulated = {
        "crossing": crossing.sample_errors(PATHS, STEPS, rng),
        "iid": iid.sample_errors(PATHS, STEPS, rng),
    }
    errors = {name: history.errors(name == "held_out")[:, 0] for name in ("training", "held_out")}
    for name, paths in simulated.items():
        errors[name] = np.pad(paths, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
    runs = [completed_runs(series) for series in errors.values()]
    length = np.arange(1, max(run.length.max(initial=1) for run in runs) + 1)
    counts = np.array(
        [
            [
                np.bincount(run.length[run.is_above == side], minlength=len(length) + 1)[1:]
                for side in (0, 1)
            ]
            for run in runs
        ]
    )
    cdf = counts.cumsum(axis=2) / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    by_side, share = ("source", "side"), {"units": "1"}
    mean_length = counts @ length / np.maximum(counts.sum(axis=2), 1)
    step_minutes = (history.time[1] - history.time[0]) / np.timedelta64(1, "m")
    return xr.Dataset(
        {
            "run_length_cdf": ((*by_side, "run_length"), cdf, share),
            "runs": (by_side, counts.sum(axis=2), share),
            "mean_run_length": (by_side, mean_length, {"units": "steps"}),
            # Kolmogorov–Smirnov: the largest difference between two distribution functions.
            "distance_to_training": (by_side, np.abs(cdf - cdf[0]).max(axis=2), share),
            "distance_to_held_out": (by_side, np.abs(cdf - cdf[1]).max(axis=2), share),
            "error_sd": ("source", [np.nanstd(series) for series in errors.values()], share),
            "change_sd": ("source", [np.nanstd(np.diff(e)) for e in errors.values()], share),
            "example_error": (
                ("model", "step"),
                [model.sample_errors(1, steps, rng)[0] for model in (crossing, iid)],
                share,
            ),
            "step_minutes": ((), step_minutes, {"units": "min"}),
            "information_states": ((), len(crossing.crossing_of), share),
        },
        {
            "source": list(errors),
            "side": ["below", "above"],
            "run_length": ("run_length", length, {"units": "steps"}),
            "model": list(simulated),
            "step": ("step", np.arange(steps), share),
        },
    )
