"""The saved records of a merchant's training and tests, and their summary."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.arrays import Floats, Ints
from windkeep.evaluation.statistics import standard_error
from windkeep.evaluation.summary import stack
from windkeep.netcdf import Variable, none, to_dataset

EMPTY_SHARE = 1e-6
COLUMNS = (
    "value percent_of_optimal percent_se simulated_value paths iterations train_seconds solves "
    "fallbacks"
)


@dataclass(frozen=True)
class Learning:
    """A learning curve. Only an exact policy has an `expected_value`, and one point, at 0."""

    iteration: Annotated[Ints, Variable("iteration")]
    validation_value: Annotated[Floats, Variable("iteration", "USD")]
    expected_value: Annotated[float, Variable("", "USD")]
    train_seconds: Annotated[float, Variable("", "s")]
    solves: Annotated[int, Variable()]
    fallbacks: Annotated[int, Variable()]


@dataclass(frozen=True)
class MerchantRecord:
    capacity_mwh: Annotated[Floats, Variable("device", "MWh")]
    wind_mwh: Annotated[Floats, Variable("path period", "MWh")]
    price_usd_per_mwh: Annotated[Floats, Variable("path period", "USD/MWh")]
    demand_mwh: Annotated[Floats, Variable("path period", "MWh")]
    energy_mwh: Annotated[Floats, Variable("path period device", "MWh")]  # after the period
    profit_usd: Annotated[Floats, Variable("path", "USD")]
    # The part of `energy_mwh` that was already stored before the period.
    carried_mwh: Annotated[Floats, Variable("path period device", "MWh")] = field(
        default_factory=none
    )

    @property
    def cycles(self) -> Floats:
        """Return the equivalent full cycles, as (device, path)."""
        moves = np.abs(np.diff(self.energy_mwh, axis=1, prepend=0.0)).sum(axis=1)
        return (moves / (2 * self.capacity_mwh)).T

    def holding_periods(self, device: int) -> list[Ints]:
        """Return, for each path, the number of periods between the times a device is emptied.

        Wind is sold through a device, so one that is emptied may take in more in the same period.
        """
        kept_mwh = self.carried_mwh if self.carried_mwh.size else self.energy_mwh
        holds = kept_mwh[:, :, device] > EMPTY_SHARE * self.capacity_mwh[device]
        holds = np.pad(holds, [(0, 0), (1, 1)])
        changes = [np.flatnonzero(np.diff(path)) for path in holds]  # alternating starts and ends
        return [when[1::2] - when[::2] for when in changes]


def summarize_trading(
    tests: Mapping[tuple[str, str], MerchantRecord], learnings: Mapping[tuple[str, str], Learning]
) -> xr.Dataset:
    """Gather the runs' results into one dataset.

    Where the optimum is known, a policy's value is the optimum minus its mean loss on common
    paths. This removes the sampling noise, which is far larger than the loss.
    """
    parts = {}
    for run, test in tests.items():
        exact, profit = tests.get((run[0], "exact")), test.profit_usd
        optimum = percent = error = np.nan
        value = profit.mean()
        if exact:
            known = learnings.get((run[0], "exact"))
            optimum = known.expected_value if known else exact.profit_usd[0]
            loss = exact.profit_usd - profit
            value = optimum - loss.mean()
            scale = 100 / optimum if optimum > 0 else np.nan
            percent = scale * value
            error = scale * standard_error(loss)
        holding = [
            [lengths.mean() if len(lengths) else 0.0 for lengths in test.holding_periods(device)]
            for device in range(len(test.capacity_mwh))
        ]
        parts[run] = xr.Dataset(
            {
                "value": ((), value, {"units": "USD"}),
                "percent_of_optimal": ((), percent, {"units": "%"}),
                "percent_se": ((), error, {"units": "%"}),
                "simulated_value": ((), profit.mean(), {"units": "USD"}),
                "paths": ((), len(profit), {"units": "1"}),
                "profit_usd": ("path", profit, {"units": "USD"}),
                "capacity_mwh": ("device", test.capacity_mwh, {"units": "MWh"}),
                "cycles": (("device", "path"), test.cycles, {"units": "1"}),
                "mean_holding_periods": (("device", "path"), holding, {"units": "1"}),
            },
            {
                name: (name, np.arange(size), {"units": "1"})
                for name, size in (("path", len(profit)), ("device", len(holding)))
            },
        )
    summary = stack(parts, ("case", "policy"))
    learned = {
        run: to_dataset(part).assign(iterations=((), part.iteration[-1], {"units": "1"}))
        for run, part in learnings.items()
    }
    if learned:
        summary = summary.merge(
            stack(learned, ("case", "policy")).reindex_like(summary), compat="no_conflicts"
        )
    return summary


def trading_table(summary: xr.Dataset) -> pd.DataFrame:
    present = [name for name in COLUMNS.split() if name in summary]
    table = summary[present].to_dataframe(["case", "policy"]).dropna(subset="paths")
    counts = dict.fromkeys(["paths", "iterations", "solves", "fallbacks"], "Int64")
    return table.reindex(columns=COLUMNS.split()).astype(counts).reset_index()
