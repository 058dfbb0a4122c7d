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
            _, probability, _, _ = outcomes.arrays
            turns = np.arange(max(size, len(probability))) % len(probability)
            totals = np.pad(normalize(probability[turns]).cumsum(axis=1), [(0, 0), (1, 0)])
            cumulative, alone = np.ascontiguousarray(totals.T[:, :, None]), np.ones((len(turns), 1))
            chosen, weights, _ = sample_at(probability, cumulative, alone, rng.random(len(turns)))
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
class JointKnown(Known):
    parts: Sequence[Known]


@dataclass(frozen=True)
class Joint(Process):
    """Independent processes side by side. `widths` counts the components of each one's outcome."""

    parts: Sequence[Process]
    widths: Sequence[int]

    @cached_property
    def chain(self) -> Chain:
        return product([part.chain for part in self.parts])

    def sample(self, count: int, rng: Generator) -> Floats:
        return np.concatenate([part.sample(count, rng) for part in self.parts], axis=2)

    def observe(self, step: int, seen: Floats, before: Known | None) -> JointKnown:
        by_part = np.split(seen, np.cumsum(self.widths)[:-1], axis=1)
        earlier = before.parts if isinstance(before, JointKnown) else [None] * len(self.parts)
        known = [
            part.observe(step, own_seen, own_before)
            for part, own_seen, own_before in zip(self.parts, by_part, earlier)
        ]
        belief = np.ones((len(seen), 1))
        for own in known:
            belief = (belief[:, :, None] * own.belief[:, None, :]).reshape(len(seen), -1)
        return JointKnown(belief, known)


@dataclass(frozen=True)
class Replay:
    """A simulator that draws from given paths, such as past days."""

    paths: Floats

    def sample(self, count: int, rng: Generator) -> Floats:
        return rng.choice(self.paths, count)


def product(chains: Sequence[Chain]) -> Chain:
    """Join independent chains. Information states count through the last one first."""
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
