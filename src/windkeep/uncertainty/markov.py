"""Observed Markov chains on a lattice, and their products."""

from collections.abc import Sequence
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
        added = chance * jumps.probability
        added[jumps.moves == 0] += 1 - chance
        return Noise(np.convolve(self.probability, added))


def clipped_walk(levels: Floats, start: float, noise: Noise, steps: int) -> Chain:
    """A random walk that is held within its levels. Each level is an information state."""
    places = np.arange(len(levels))
    transition = np.zeros((len(levels), len(levels)))
    reached = np.clip(places[:, None] + noise.moves, 0, places[-1])
    np.add.at(transition, (places[:, None], reached), noise.probability)
    seen = np.eye(len(levels))
    nearest = [np.abs(levels - start).argmin()]
    first = Outcomes(levels[nearest, None], np.ones((1, 1)), seen[nearest])
    later = Outcomes(levels[:, None], transition, seen)
    return Chain([first] + [later] * (steps - 1))


def product(chains: Sequence[Chain]) -> Chain:
    """Independent chains side by side. Information states count through the last one first."""
    known: dict[tuple[int, ...], tuple[Floats, Floats]] = {}  # most steps share their tables
    steps = []
    step_count = min((len(chain.steps) for chain in chains), default=0)
    for step in range(step_count):
        parts = [chain.steps[step] for chain in chains]
        probabilities = [part.probability for part in parts]
        posteriors = [part.posterior for part in parts]
        key = tuple(hash(table.tobytes()) for table in probabilities + posteriors)
        if key not in known:
            known[key] = _kronecker(probabilities), _kronecker(posteriors)
        probability, posterior = known[key]
        numbers = np.indices([len(part.values) for part in parts]).reshape(len(parts), -1)
        values = np.hstack([part.values[number] for part, number in zip(parts, numbers)])
        steps.append(Outcomes(values, probability, posterior))
    return Chain(steps)


def _kronecker(tables: Sequence[Floats]) -> Floats:
    joint = tables[0]
    for table in tables[1:]:
        joint = np.asarray(np.kron(joint, table), float)
    return joint
