"""Processes that are made from another, or from given paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.uncertainty.process import Chain, Known, Outcomes, Process, normalize, sample_at


@dataclass(frozen=True)
class FixedSample(Process):
    """A process whose chain keeps only a sample of each step's outcomes."""

    whole: Process
    sampled: Chain

    @classmethod
    def of(cls, whole: Process, size: int, rng: Generator) -> "FixedSample":
        """The information states take turns to draw, each at least once, and share the draws."""
        steps = []
        for outcomes in whole.chain.steps:
            _, chances, _, _ = outcomes.arrays
            turns = np.arange(max(size, len(chances))) % len(chances)
            totals = np.pad(normalize(chances[turns]).cumsum(axis=1), [(0, 0), (1, 0)])
            cumulative, alone = np.ascontiguousarray(totals.T[:, :, None]), np.ones((len(turns), 1))
            chosen, weights, _ = sample_at(chances, cumulative, alone, rng.random(len(turns)))
            steps.append(Outcomes(outcomes.values[chosen], weights, outcomes.posterior[chosen]))
        return cls(whole, Chain(steps))

    def sample(self, count: int, rng: Generator) -> Floats:
        return self.whole.sample(count, rng)

    @property
    def chain(self) -> Chain:
        return self.sampled

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        return self.whole.observe(step, seen, before)


@dataclass(frozen=True)
class Delayed(Process):
    """A process that begins one step late, after a step in which nothing is seen."""

    later: Process

    @staticmethod
    def padded(paths: Floats) -> Floats:
        return np.pad(paths, [(0, 0), (1, 0), (0, 0)])

    @cached_property
    def chain(self) -> Chain:
        first, *rest = self.later.chain.steps
        states = first.posterior.shape[1]
        root = Outcomes(0 * first.values[:1], np.ones((1, 1)), np.eye(states)[:1])
        return Chain([root, replace(first, probability=first.probability.repeat(states, 0)), *rest])

    def sample(self, count: int, rng: Generator) -> Floats:
        return self.padded(self.later.sample(count, rng))

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        if step == 0:
            return self.chain.observe(0, seen, None)
        return self.later.observe(step - 1, seen, before if step > 1 else None)


@dataclass(frozen=True)
class Replay:
    """Draws from given paths, such as past days."""

    paths: Floats

    def sample(self, count: int, rng: Generator) -> Floats:
        return rng.choice(self.paths, count)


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
