"""The classes that describe the uncertainty of a problem."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.settings.section import not_among, validated
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import check_probabilities

FITTED_PROCESSES = ("crossing", "conditional", "markov", "iid")


class Independent:
    """A discrete distribution of random inputs that is stagewise independent.

    Parameters
    ----------
    values
        The value of each random `Param` in each outcome, by the `Param`'s name. An indexed `Param`
        takes one row per outcome, in the order of its index.
    probability
        The probability of each outcome. By default, all are equally likely.

    Examples
    --------
    >>> inflow = Independent({"inflow": [0, 50, 100]}, probability=[0.2, 0.5, 0.3])
    """

    def __init__(
        self, values: Mapping[str, Any] | pd.DataFrame, probability: Sequence[float] | None = None
    ) -> None:
        if not isinstance(values, Mapping | pd.DataFrame):
            raise InputError("Give the values by their Param's name, as in {'demand': [1, 2]}.")
        self._values = {
            str(name): finite_numbers(values[name], f"{name}'s values") for name in values
        }
        lengths = {len(column) for column in self._values.values()}
        if probability is not None:
            lengths.add(len(finite_numbers(probability, "The probabilities")))
        if len(lengths) > 1 or 0 in lengths:
            raise InputError(
                "Each input, and the probabilities, must have one entry for each outcome. They "
                f"have {' and '.join(map(str, sorted(lengths)))}."
            )
        count = max(lengths, default=1)
        given = np.full(count, 1 / count) if probability is None else probability
        self._probability = np.array(given, float).reshape(-1)
        check_probabilities(self._probability, "The probabilities")


class Markov:
    """The Markov states (*nodes*) of one stage, each with its own distribution of outcomes.

    Parameters
    ----------
    nodes
        The outcomes at each node, by the node's name.
    transition
        `transition[i][j]` is the probability of node j, given node i in the previous stage. It has
        a single row in the first stage, and after an `Independent`.
    initial
        The node probabilities to use instead of `transition` in those two places. With them, one
        `Markov` can serve all stages, or the start of a cycle.

    Examples
    --------
    >>> nodes = {"wet": Independent({"inflow": [50, 100]}), "dry": Independent({"inflow": [0, 50]})}
    >>> climate = Markov(nodes, [[0.75, 0.25], [0.25, 0.75]], initial=[1, 0])
    """

    def __init__(
        self,
        nodes: Mapping[str, Independent],
        transition: Sequence[Sequence[float]],
        initial: Sequence[float] | None = None,
    ) -> None:
        if not isinstance(nodes, Mapping):
            raise InputError("Give the nodes by name, as in {'dry': Independent(...)}.")
        if not all(isinstance(node, Independent) for node in nodes.values()):
            raise InputError("Each node of a Markov needs an Independent, with its outcomes.")
        self._nodes = {str(name): node for name, node in nodes.items()}
        self._transition = self._checked(transition, "the transition")
        self._initial = None if initial is None else self._checked([initial], "initial")
        self._is_fitted = False

    def _checked(self, given: Any, name: str) -> Floats:
        rows = np.atleast_2d(finite_numbers(given, f"The probabilities of {name}"))
        if rows.shape[1:] != (len(self._nodes),):
            raise InputError(f"Each row of {name} must have {len(self._nodes)} probabilities.")
        check_probabilities(rows, f"The probabilities in a row of {name}")
        return rows

    def _rows(self, count: int) -> Floats:
        """Return the transition from a stage of `count` nodes."""
        rows = self._initial if count == 1 and self._initial is not None else self._transition
        if len(rows) not in (1, count):
            raise InputError(
                f"its transition has {len(rows)} rows, and needs {count}: one for each node of the "
                "previous stage. For the first stage, give one row, or `initial`."
            )
        return np.broadcast_to(rows, (count, len(self._nodes)))


class FittedWind:
    """A wind power process whose forecast errors are fitted to historical data.

    Parameters
    ----------
    name
        The name of the mutable `Param` that receives the wind power in each stage.
    history
        A table with the columns `forecast` and `actual`, indexed by times that are one stage
        apart. It may have gaps.
    forecast
        The forecast for each stage of the problem.
    capacity
        The installed capacity, in the same unit as `history` and `forecast`.
    process
        The model of the errors: "crossing" (crossing-state), "conditional", "markov" or "iid".
    **settings
        Options of that model, which are the keys of `wind.model` in a study file.

    Examples
    --------
    >>> history = pd.read_csv("wind.csv", index_col=0, parse_dates=True)
    >>> wind = FittedWind("wind", history, history.forecast.iloc[-24:], capacity=150)
    >>> problem = Problem(hours, [energy], wind)
    """

    def __init__(
        self,
        name: str,
        history: pd.DataFrame,
        forecast: Sequence[float],
        capacity: float,
        process: str = "crossing",
        **settings: Any,
    ) -> None:
        from windkeep.settings.wind import WindModelSettings
        from windkeep.study.grid.wind import fitted  # slow to import

        if process not in FITTED_PROCESSES:
            raise InputError(f"The process {not_among(process, FITTED_PROCESSES)}")
        ahead = finite_numbers(forecast, "The forecast's values").reshape(-1, 1)
        if not (0 < capacity < np.inf and ((ahead >= 0) & (ahead <= capacity)).all()):
            raise InputError(f"The forecast must be between 0 and the capacity, {capacity:g}.")
        own = validated(WindModelSettings, settings, "The wind's settings")
        model = fitted(process, _shares(history, capacity), own)
        self._name, self._process = name, model.process(WindOutlook(ahead, np.array([capacity])))


Randomness = Independent | Markov | FittedWind | Sequence[Independent | Markov | None] | None


def _shares(history: pd.DataFrame, capacity: float) -> WindHistory:
    times = history.index
    has_times = isinstance(times, pd.DatetimeIndex) and times.is_unique and len(times) > 1
    if not (has_times and {"forecast", "actual"} <= set(history.columns)):
        raise InputError(
            "The history needs the columns forecast and actual, and distinct times as its index."
        )
    try:
        table = history[["forecast", "actual"]].astype(float).sort_index() / capacity
    except (TypeError, ValueError) as error:
        raise InputError(f"The history must hold numbers, and NaN for gaps ({error}).") from error
    if table.index.tz:
        table = table.tz_convert("UTC").tz_localize(None)
    table = _at_even_steps(table)
    if table.max(axis=None) > 1.1:
        raise InputError(
            f"The history reaches {table.max(axis=None) * capacity:g}, well beyond the capacity "
            f"of {capacity:g}. Give both in the same unit."
        )
    forecast, actual = (table[[column]].clip(0, 1).to_numpy() for column in table)
    return WindHistory(table.index.to_numpy(), forecast, actual, np.zeros(len(table), bool))


def _at_even_steps(table: pd.DataFrame) -> pd.DataFrame:
    even = table.asfreq(table.index.to_series().diff().median())
    if len(stray := table.index.difference(even.index)):
        raise InputError(
            f"The history's time {stray[0]} is not a whole number of steps after its first, "
            f"{table.index[0]}. Resample it."
        )
    return even


def finite_numbers(given: Any, what: str) -> Floats:
    try:
        numbers = np.atleast_1d(np.array(given, float))
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise InputError(f"{what} must all be finite numbers, in rows of equal length.")
    return numbers
