"""Fit a Markov lattice to the paths of any simulator."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.multistage.outcomes import Independent, Markov, finite_numbers
from windkeep.multistage.paths import checked_paths
from windkeep.settings.section import Count, Section, Seed, validated
from windkeep.uncertainty.process import normalize

LLOYD_ITERATIONS = 50


class _Sizes(Section):
    nodes: Count
    outcomes: Count
    seed: Seed


def fit_lattice(
    paths: Mapping[str, Any] | pd.DataFrame, nodes: int = 10, outcomes: int = 3, seed: int = 1
) -> list[Markov]:
    """Fit a Markov lattice to sample paths, by clustering each stage's values into nodes.

    Clustering is by k-means, with each input divided by its standard deviation. Transition
    probabilities are the observed frequencies. The lattice preserves every stage's means exactly,
    but not the variance within each outcome.

    Parameters
    ----------
    paths
        An array of (path, stage) for each random `Param`, by name, with a third axis if it is
        indexed. Or a table like `Simulation.inputs`.
    nodes, outcomes
        The maximum number of nodes per stage, and of outcomes per node.
    seed
        The random seed that initializes k-means.

    Returns
    -------
    list of Markov
        One for each stage, to pass to `Problem` as its `outcomes`.

    Examples
    --------
    >>> problem = Problem(months, [level], fit_lattice({"inflow": inflow_paths}, nodes=8))
    """
    sizes = validated(_Sizes, {"nodes": nodes, "outcomes": outcomes, "seed": seed}, "fit_lattice")
    by_name, rng = _arrays(paths), np.random.default_rng(sizes.seed)
    values = np.concatenate(list(by_name.values()), axis=2)
    ends = np.cumsum([own.shape[2] for own in by_name.values()])[:-1]
    lattice, earlier = [], np.zeros(len(values), np.int64)
    for points in values.swapaxes(0, 1):
        spread = points.std(axis=0)
        scaled = points / np.where(spread > 0, spread, 1.0)
        node_of, drawn = _clusters(scaled, sizes.nodes, rng), {}
        for node in range(node_of.max() + 1):
            outcome_of = _clusters(scaled[node_of == node], sizes.outcomes, rng)
            means = pd.DataFrame(points[node_of == node]).groupby(outcome_of).mean().to_numpy()
            inputs = dict(zip(by_name, np.split(means, ends, axis=1)))
            shares = np.bincount(outcome_of) / len(outcome_of)
            drawn[str(node)] = Independent(inputs, shares.tolist())
        moves = pd.crosstab(earlier, node_of).to_numpy(float)
        lattice.append(Markov(drawn, normalize(moves).tolist()))
        lattice[-1]._is_fitted, earlier = True, node_of
    return lattice


def _arrays(paths: Mapping[str, Any] | pd.DataFrame) -> dict[str, Floats]:
    """Return each input as (path, stage, index)."""
    if isinstance(paths, pd.DataFrame):
        paths = {name: column.unstack("stage") for name, column in checked_paths(paths).items()}
    if not (isinstance(paths, Mapping) and paths):
        raise InputError("Give the paths by their Param's name, as in {'price': array}.")
    given = {str(name): finite_numbers(paths[name], f"{name}'s paths") for name in paths}
    shapes = {one.shape[:2] if one.ndim > 1 and one.size else None for one in given.values()}
    if len(shapes) > 1 or None in shapes:
        raise InputError("Each input needs an array of (path, stage), and all of the same size.")
    return {name: one.reshape(*one.shape[:2], -1) for name, one in given.items()}


def _clusters(points: Floats, max_count: int, rng: Generator) -> Ints:
    """Return each point's cluster. They are numbered by the totals of their centres."""
    from scipy.cluster.vq import kmeans2, vq  # slow to import

    centres = np.unique(points, axis=0)
    if len(centres) > max_count:
        with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is left out
            centres, _ = kmeans2(points, max_count, LLOYD_ITERATIONS, minit="++", rng=rng)
    nearest, _ = vq(points, centres[np.argsort(centres.sum(axis=1))])
    return np.unique(nearest, return_inverse=True)[1]
