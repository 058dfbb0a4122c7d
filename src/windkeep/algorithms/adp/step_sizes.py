"""How far an observation moves an estimate."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from windkeep.arrays import Floats, Ints


class Visits(NamedTuple):
    """The (step, information state) pairs that one path touched."""

    step: Ints
    owner: Ints
    earlier: Floats  # the sum of the beliefs with which each was visited before


class StepSize(Protocol):
    def start(self, shape: tuple[int, ...]) -> Floats:
        """Return the initial statistics, for estimates shaped (step, information state, state)."""

    def __call__(self, visits: Visits, errors: Floats, statistics: Floats) -> Floats:
        """Return a step size for each error, as (visit, state), and update the statistics."""


@dataclass(frozen=True)
class Harmonic:
    """The harmonic step size, patience / (patience + earlier visits)."""

    patience: float

    def start(self, shape: tuple[int, ...]) -> Floats:
        return np.zeros(0)

    def __call__(self, visits: Visits, errors: Floats, statistics: Floats) -> Floats:
        sizes = self.patience / (self.patience + visits.earlier)
        return np.repeat(sizes[:, None], errors.shape[1], axis=1)


@dataclass(frozen=True)
class Bakf:
    """The bias-adjusted Kalman filter: large steps while errors share a sign, small ones in noise.

    Its own running means take McClain steps, which fall from 1 to `target`.
    """

    target: float

    def start(self, shape: tuple[int, ...]) -> Floats:
        return np.tile([1.0, 0.0, 0.0, 0.0], (*shape, 1))

    def __call__(self, visits: Visits, errors: Floats, statistics: Floats) -> Floats:
        place = visits.step, visits.owner
        smoothing, bias, mean_square, variance_share = np.moveaxis(statistics[place], -1, 0)
        bias += smoothing * (errors - bias)
        mean_square += smoothing * (errors**2 - mean_square)
        noise = (mean_square - bias**2) / (1 + variance_share)
        sizes = 1 - np.divide(noise, mean_square, out=np.ones_like(noise), where=mean_square > 0)
        # No estimate should forget more slowly than a plain average does.
        sizes = np.clip(sizes, 1 / (1 + visits.earlier[:, None]), 1.0)
        variance_share = (1 - sizes) ** 2 * variance_share + sizes**2
        smoothing /= 1 + smoothing - self.target
        statistics[place] = np.stack([smoothing, bias, mean_square, variance_share], axis=-1)
        return sizes
