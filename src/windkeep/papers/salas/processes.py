"""The benchmark's random processes of wind and price: continuous ones, and walks on a lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats, Ints
from windkeep.uncertainty.process import Chain, Outcomes, Simulator, normalize


@dataclass(frozen=True)
class GustyWind:
    """The square root of the wind speed is an AR(1), and energy grows with the speed cubed.

    The root has the mean 1, at which the energy is `typical_mwh`.
    """

    steps: int
    typical_mwh: float
    persistence: float
    noise_sd: float

    def sample(self, count: int, rng: Generator) -> Floats:
        noise = rng.normal(0.0, self.noise_sd, (count, self.steps))
        root = 1 + _autoregressed(noise, self.persistence)
        return (self.typical_mwh * np.maximum(root, 0.0) ** 6)[:, :, None]


@dataclass(frozen=True)
class JumpyPrice:
    """A mean-reverting price with jumps. Each step closes the share `reversion` of the gap."""

    steps: int
    mean: float
    reversion: float
    noise_sd: float
    jump_chance: float
    jump_sd: float

    def sample(self, count: int, rng: Generator) -> Floats:
        noise, jumps = rng.normal(size=(2, count, self.steps))
        is_jump = rng.random(jumps.shape) < self.jump_chance
        jumps = np.where(is_jump, jumps, 0.0)
        shocks = self.noise_sd * noise + self.jump_sd * jumps
        return (self.mean + _autoregressed(shocks, 1 - self.reversion))[:, :, None]


@dataclass(frozen=True)
class Independent:
    """Joins independent simulators into one, with their outputs side by side."""

    parts: Sequence[Simulator]

    def sample(self, count: int, rng: Generator) -> Floats:
        return np.concatenate([part.sample(count, rng) for part in self.parts], axis=2)


def _autoregressed(shocks: Floats, persistence: float) -> Floats:
    from scipy.signal import lfilter  # slow to import, and most cases need none of it

    return lfilter([1.0], [1.0, -persistence], shocks)


class Noise(NamedTuple):
    """A distribution on the multiples of a lattice's spacing, from −reach to reach."""

    probability: Floats

    @classmethod
    def of(cls, reach: int, sd: float = np.inf) -> "Noise":
        """Return the pseudonormal, a rescaled normal density. It is uniform if `sd` is inf."""
        return cls(normalize(np.exp(-((np.arange(-reach, reach + 1) / sd) ** 2) / 2)))

    @property
    def moves(self) -> Ints:
        return np.arange(len(self.probability)) - len(self.probability) // 2

    def with_jumps(self, jumps: "Noise", probability: float) -> "Noise":
        added = probability * jumps.probability
        added[jumps.moves == 0] += 1 - probability
        return Noise(np.convolve(self.probability, added))


def clipped_walk(levels: Floats, start: float, noise: Noise, steps: int) -> Chain:
    """Return a random walk that is clipped to its levels, each an information state."""
    places = np.arange(len(levels))
    transition = np.zeros((len(levels), len(levels)))
    reached = np.clip(places[:, None] + noise.moves, 0, places[-1])
    np.add.at(transition, (places[:, None], reached), noise.probability)
    seen = np.eye(len(levels))
    nearest = [np.abs(levels - start).argmin()]
    first = Outcomes(levels[nearest, None], np.ones((1, 1)), seen[nearest])
    later = Outcomes(levels[:, None], transition, seen)
    return Chain([first] + [later] * (steps - 1))
