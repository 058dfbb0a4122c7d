"""Observed Markov chains on a lattice, and their products."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.uncertainty.process import Chain, Outcomes, normalize


class Noise(NamedTuple):
    """A distribution on the multiples of a lattice's spacing, from −reach to reach."""

    probability: Floats

    @classmethod
    def of(cls, reach: int, sd: float = np.inf) -> "Noise":
        """Pseudonormal: the normal density, rescaled. With infinite `sd` it is uniform."""
        return cls(normalize(np.exp(-((np.arange(-reach, reach + 1) / sd) ** 2) / 2)))

    @property
    def moves(self) -> Ints:
        return np.arange(len(self.probability)) - len(self.probability) // 2

    def with_jumps(self, jumps: "Noise", chance: float) -> "Noise":
        added = chance * jumps.probability + (1 - chance) * (jumps.moves == 0)
        return Noise(np.convolve(self.probability, added))


def clipped_walk(levels: Floats, start: float, noise: Noise, steps: int) -> Chain:
    """A random walk that is held within its levels. Each level is an information state."""
    places = np.arange(len(levels))
    transition = np.zeros((len(levels), len(levels)))
    reached = np.clip(places[:, None] + noise.moves, 0, places[-1])
    np.add.at(transition, (places[:, None], reached), noise.probability)
    seen, first = np.eye(len(levels)), [np.abs(levels - start).argmin()]
    later = Outcomes(levels[:, None], transition, seen)
    return Chain(
        [Outcomes(levels[first, None], np.ones((1, 1)), seen[first])] + [later] * (steps - 1)
    )


def product(chains: Sequence[Chain]) -> Chain:
    """Independent chains side by side. Information states count through the last one first."""
    known: dict[tuple[int, ...], tuple[Floats, Floats]] = {}  # most steps share their tables
    steps = []
    for parts in zip(*(chain.steps for chain in chains)):
        tables = [(part.probability, part.posterior) for part in parts]
        key = tuple(hash(table.tobytes()) for pair in tables for table in pair)
        if key not in known:
            probability, posterior = (reduce(np.kron, factors) for factors in zip(*tables))
            known[key] = probability, posterior
        numbers = np.indices([len(part.values) for part in parts]).reshape(len(parts), -1)
        values = np.hstack([part.values[number] for part, number in zip(parts, numbers)])
        steps.append(Outcomes(values, *known[key]))
    return Chain(steps)
