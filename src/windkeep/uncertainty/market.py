"""Continuous processes of wind and price, which can be sampled but not enumerated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.uncertainty.process import Simulator


@dataclass(frozen=True)
class GustyWind:
    """The root of the wind's speed is an AR(1), and energy grows with the cube of the speed.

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
    """A price that closes the share `reversion` of its distance to the mean at each step."""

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
    """Simulators side by side."""

    parts: Sequence[Simulator]

    def sample(self, count: int, rng: Generator) -> Floats:
        return np.concatenate([part.sample(count, rng) for part in self.parts], axis=2)


def _autoregressed(shocks: Floats, persistence: float) -> Floats:
    from scipy.signal import lfilter  # slow to import, and most cases need none of it

    return lfilter([1.0], [1.0, -persistence], shocks)
