"""Coarse grids over outcomes: as information states, or as a Markov chain for one site's wind."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Chain, Known, Outcomes, Process, normalize


@dataclass(frozen=True)
class Aggregation:
    """Information states made by laying a coarse grid over the outcome just seen.

    An outcome belongs to the grid points around it, as in linear interpolation. `points` holds
    rising values for each leading component of the outcome. A component with one point is ignored.
    Information states count through the last component first. Unless it `interpolates`, an
    outcome belongs to its nearest point alone.
    """

    points: Sequence[Floats]
    interpolates: bool = True

    @property
    def information_states(self) -> int:
        return int(np.prod([len(points) for points in self.points]))

    def beliefs(self, paths: Floats) -> Floats:
        joint = np.ones((*paths.shape[:2], 1))
        for points, values in zip(self.points, np.moveaxis(paths, 2, 0)):
            place = np.interp(values, points, np.arange(len(points)))
            place = place if self.interpolates else np.rint(place)
            weights = np.maximum(1 - np.abs(place[..., None] - np.arange(len(points))), 0.0)
            joint = (joint[..., None] * weights[..., None, :]).reshape(*paths.shape[:2], -1)
        return joint


@dataclass(frozen=True)
class DiscretizedWind(Process):
    """A Markov chain on wind levels. Wind between two is split, which keeps conditional means."""

    KIND: ClassVar[str] = "discretized"
    PREFIX: ClassVar[str] = "discretized_"

    level_mw: Annotated[Floats, Variable("step wind_level", "MW")]
    probability: Annotated[Floats, Variable("step earlier_wind_level wind_level")]

    @classmethod
    def of(cls, paths: Floats, levels: int) -> "DiscretizedWind":
        """Space levels evenly over each step's range, and count the paths' transitions."""
        low, high = np.quantile(paths[:, :, 0], [0.001, 0.999], axis=0)
        level_mw = np.linspace(low, np.maximum(high, low + 1e-6), levels, axis=1)
        now = _weights(level_mw, paths)
        before = np.concatenate([np.ones_like(now[:, :1]), now[:, :-1]], axis=1)
        counts = np.einsum("pti,ptj->tij", before, now)
        return cls(level_mw, normalize(counts, now.mean(axis=0)[:, None]))

    def process(self, outlook: WindOutlook) -> "DiscretizedWind":
        return self

    @cached_property
    def chain(self) -> Chain:
        seen = np.eye(self.level_mw.shape[1])
        return Chain(
            [
                Outcomes(level_mw[:, None], transition if step else transition[:1], seen)
                for step, (level_mw, transition) in enumerate(zip(self.level_mw, self.probability))
            ]
        )

    def sample(self, count: int, rng: Generator) -> Floats:
        return self.chain.sample(count, rng)

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        return Known(_weights(self.level_mw[[step]], seen[:, None])[:, 0])


def _weights(level_mw: Floats, paths: Floats) -> Floats:
    steps = range(paths.shape[1])
    return np.hstack([Aggregation([level_mw[step]]).beliefs(paths[:, [step]]) for step in steps])
