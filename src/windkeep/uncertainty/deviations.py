"""A Markov chain of how prices and a farm's output deviate from what was known a day ahead.

A node joins a bin of the latest price deviation, a bin of its moving mean, and a bin of the
output's error. A lagged price cannot be a state of an LP, since it multiplies a decision.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Bools, Floats, Ints
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import normalize

# The bins' upper ends, as quantiles. Storage earns most in the tails, so bins are narrow there.
FINE = (0.005, 0.02, 0.06, 0.14, 0.26, 0.42, 0.58, 0.72, 0.83, 0.91, 0.955, 0.98, 0.992, 0.998)
COARSE = (0.08, 0.3, 0.7, 0.92)
OF_MEMORY = (0.1, 0.35, 0.7, 0.9, 0.975)
OF_OUTPUT = (0.04, 0.15, 0.37, 0.63, 0.85, 0.96)
PRICE_FLOOR_SHARE = 0.3  # of the mean price; it keeps a relative deviation finite near zero
LEAST_IN_BIN = 20
# Pseudo-counts that shrink an hour's estimate toward all hours, and a node's toward its bins.
HOURLY_PRIOR, NODE_PRIOR = 60.0, 10.0
LEAST_PROBABILITY = 1e-5


class Form(NamedTuple):
    """The choices that are made before a chain is fitted."""

    is_relative: bool  # a deviation grows with the day-ahead price
    memory_hours: float  # of the moving mean, or 0 for none
    follows_output: bool

    def __str__(self) -> str:
        parts = [f"the price's {'relative' if self.is_relative else 'absolute'} deviation"]
        parts += [f"its mean over {self.memory_hours:g} h"] * bool(self.memory_hours)
        parts += ["the farm's forecast error"] * self.follows_output
        return " and ".join(parts)


class Observed(NamedTuple):
    """Series by step. `latest` is the step whose prices are the last that are known at each."""

    base: Floats  # the day-ahead price
    short: Floats
    long: Floats
    error_mw: Floats
    hour: Ints
    latest: Ints
    step_minutes: int


@dataclass(frozen=True)
class Deviations:
    """`transition[h]` leads into a step in hour h. The means are those of each node's own step."""

    PREFIX: ClassVar[str] = "chain_"

    price_floor: Annotated[float, Variable("", "USD/MWh")]  # NaN if deviations are absolute
    memory_hours: Annotated[float, Variable("", "h")]
    price_edges: Annotated[Floats, Variable("price_edge", "1")]
    memory_edges: Annotated[Floats, Variable("memory_edge", "1")]
    output_edges: Annotated[Floats, Variable("output_edge", "MW")]
    transition: Annotated[Floats, Variable("hour node next_node", "1")]
    mean_short: Annotated[Floats, Variable("node", "1")]
    mean_long: Annotated[Floats, Variable("node", "1")]
    mean_error_mw: Annotated[Floats, Variable("node", "MW")]

    @classmethod
    def certain(cls) -> "Deviations":
        """Return the chain that expects no deviation at all."""
        no_edges, zero = np.zeros(0), np.zeros(1)
        return cls(np.nan, 0.0, no_edges, no_edges, no_edges, np.ones((24, 1, 1)), zero, zero, zero)

    @classmethod
    def fit(cls, seen: Observed, is_training: Bools, form: Form) -> "Deviations":
        """Fit the chain on the training steps. No other step's value enters it."""
        if is_training.sum() < LEAST_IN_BIN:
            return cls.certain()
        base, short, long, error_mw = (np.where(is_training, own, np.nan) for own in seen[:4])
        seen = seen._replace(base=base, short=short, long=long, error_mw=error_mw)
        floor = PRICE_FLOOR_SHARE * np.nanmean(np.abs(base)) + 1e-9 if form.is_relative else np.nan
        latest = _latest_deviation(seen, floor)
        price_edges = _edges(latest, COARSE if form.follows_output else FINE)
        memory = _moving_mean(latest, price_edges, form.memory_hours, seen.step_minutes)
        memory_edges = _edges(memory[is_training], OF_MEMORY if form.memory_hours else ())
        output_edges = _edges(error_mw, OF_OUTPUT if form.follows_output else ())
        edges = [price_edges, memory_edges, output_edges]
        is_usable = is_training & np.isfinite(latest)
        bins = [np.searchsorted(*pair) for pair in zip(edges, (latest, memory, error_mw))]
        shape = [len(own) + 1 for own in edges]
        node, bins_of_nodes = np.ravel_multi_index(bins, shape), np.indices(shape).reshape(3, -1)

        def mean(values: Floats, feature: int) -> Floats:
            by_bin = _shrunk(values, bins[feature], is_usable, np.zeros(shape[feature]), 1e-9)
            return _shrunk(values, node, is_usable, by_bin[bins_of_nodes[feature]], NODE_PRIOR)

        scale = scale_of(base, floor)
        return cls(
            floor,
            form.memory_hours,
            price_edges,
            memory_edges,
            output_edges,
            transition=_transitions(bins, shape, seen.hour, is_usable),
            mean_short=mean((short - base) / scale, 0),
            mean_long=mean((long - base) / scale, 0),
            mean_error_mw=mean(error_mw, 2) * form.follows_output,
        )

    def nodes(self, seen: Observed) -> Ints:
        """Return each step's node, from what is known at that step. What is missing counts as 0."""
        latest = _latest_deviation(seen, self.price_floor)
        memory = _moving_mean(latest, self.price_edges, self.memory_hours, seen.step_minutes)
        edges = self.price_edges, self.memory_edges, self.output_edges
        features = map(np.nan_to_num, (latest, memory, seen.error_mw))
        bins = [np.searchsorted(*pair) for pair in zip(edges, features)]
        return np.ravel_multi_index(bins, [len(own) + 1 for own in edges])

    @cached_property
    def means(self) -> Floats:
        """The three means, as (node, kind)."""
        return np.column_stack([self.mean_short, self.mean_long, self.mean_error_mw])

    def expected(self, steps: int) -> Floats:
        """Return each node's expected means 0 to `steps` − 1 steps ahead, as (step, node, kind)."""
        found, pooled = [self.means], self.transition.mean(axis=0)
        for _ in range(steps - 1):
            found.append(pooled @ found[-1])
        return np.array(found)


def scale_of(base: Floats, price_floor: float) -> Floats:
    """Return the price that a deviation of 1 stands for."""
    return np.ones(np.shape(base)) if np.isnan(price_floor) else np.abs(base) + price_floor


def _latest_deviation(seen: Observed, price_floor: float) -> Floats:
    deviation = ((seen.short + seen.long) / 2 - seen.base) / scale_of(seen.base, price_floor)
    return np.where(seen.latest >= 0, deviation[seen.latest], np.nan)


def _moving_mean(deviation: Floats, edges: Floats, hours: float, step_minutes: int) -> Floats:
    """Return an exponential mean. Spikes are capped, or one of them would dominate it for hours."""
    if not (hours and len(edges)):
        return np.zeros(len(deviation))
    weight = 1 - np.exp(-step_minutes / 60 / hours)
    capped = pd.Series(np.nan_to_num(deviation).clip(edges[0], edges[-1]))
    return capped.ewm(alpha=weight, adjust=False).mean().to_numpy()


def _edges(values: Floats, quantiles: tuple[float, ...]) -> Floats:
    """Return the distinct edges that leave enough observations in the outer bins."""
    known = values[np.isfinite(values)]
    usable = [one for one in quantiles if min(one, 1 - one) * len(known) >= LEAST_IN_BIN]
    edges = np.unique(np.quantile(known, usable)) if usable else np.zeros(0)
    return edges[edges < known.max(initial=-np.inf)]


def _shrunk(values: Floats, group: Ints, is_usable: Bools, prior: Floats, weight: float) -> Floats:
    totals = np.bincount(group[is_usable], values[is_usable], len(prior))
    return (totals + weight * prior) / (
        np.bincount(group[is_usable], minlength=len(prior)) + weight
    )


def _transitions(bins: list[Ints], shape: list[int], hour: Ints, is_usable: Bools) -> Floats:
    """Estimate hourly transitions, shrunk toward all hours and then toward independent features."""
    into = 1 + np.flatnonzero(is_usable[1:] & is_usable[:-1])

    def counted(state: Ints, size: int) -> Floats:
        moves = np.ravel_multi_index((hour[into], state[into - 1], state[into]), (24, size, size))
        return np.bincount(moves, minlength=24 * size * size).reshape(24, size, size).astype(float)

    alone = [counted(own, size).sum(axis=0) + 1e-9 * np.eye(size) for own, size in zip(bins, shape)]
    of_price, of_memory, of_output = map(normalize, alone)
    independent = np.kron(np.kron(of_price, of_memory), of_output)
    counts = counted(np.ravel_multi_index(bins, shape), len(independent))
    pooled = normalize(counts.sum(axis=0) + NODE_PRIOR * independent)
    with_neighbours = counts + (np.roll(counts, 1, axis=0) + np.roll(counts, -1, axis=0)) / 2
    by_hour = normalize(with_neighbours + HOURLY_PRIOR * pooled)
    return normalize(np.where(by_hour < LEAST_PROBABILITY, 0.0, by_hour))
