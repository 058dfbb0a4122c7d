"""The process interface, and finite chains, which are its simplest form."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats, Ints, for_compiled
from windkeep.compiling import vectorized
from windkeep.errors import InputError

PROBABILITY_TOLERANCE = 1e-6
ALMOST_ONE = 1 - 1e-14  # a total of probabilities may fall short of 1 by rounding


@dataclass(frozen=True)
class Outcomes:
    """The possible outcomes of one step, with their probabilities.

    `probability` has a row for each information state of the step before; at the first step it
    has a single row. `posterior` is the belief held after seeing an outcome and nothing else.

    `discount` is the discount factor from this step to the step before: one number,
    or one for each of that step's information states.
    """

    values: Floats  # (outcome, component)
    probability: Floats  # (earlier information state, outcome)
    posterior: Floats  # (outcome, information state)
    discount: Floats | float = 1.0

    def __post_init__(self) -> None:
        check_probabilities(self.probability, "The outcomes' probabilities")

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The four fields, in the form that compiled code takes."""
        discount = np.full(len(self.probability), self.discount, float)
        values, probability = for_compiled(self.values), for_compiled(self.probability)
        return values, probability, for_compiled(self.posterior), discount

    @cached_property
    def mean_belief(self) -> Floats:
        """The mean belief after this step, as (earlier information state, information state)."""
        return for_compiled(self.probability @ self.posterior)

    @cached_property
    def cumulative(self) -> Floats:
        """The probability below each outcome, as (outcome + 1, earlier information state)."""
        return for_compiled(np.pad(self.probability.T.cumsum(axis=0), [(1, 0), (0, 0)]))

    @classmethod
    def independent(cls, values: Floats, probability: Floats) -> "Outcomes":
        return cls(values, probability[None, :], np.ones((len(values), 1)))


class Simulator(Protocol):
    def sample(self, count: int, rng: Generator) -> Floats:
        """Draw paths, as (path, step, component)."""


class Observer(Protocol):
    def beliefs(self, paths: Floats) -> Floats:
        """Return beliefs as (path, step, information state). They use no future outcomes."""


@dataclass(frozen=True)
class Known:
    """What some paths have shown so far. A process that must remember more extends this."""

    belief: Floats  # (path, information state)


class Process(Simulator, Observer, Protocol):
    """The full interface, which SDDP needs. Methods that learn from samples need only parts."""

    @property
    def chain(self) -> "Chain":
        """The process as a finite Markov chain, with its probabilities."""

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        """Update `before`, from the step before, with the outcomes `seen`, as (path, component)."""

    def beliefs(self, paths: Floats) -> Floats:
        known, beliefs = None, []
        for step in range(paths.shape[1]):
            known = self.observe(step, paths[:, step], known)
            beliefs.append(known.belief)
        return np.stack(beliefs, axis=1)


@dataclass(frozen=True)
class Chain(Process):
    """The Markov chain P(w′ | w) = Σᵢ posterior(i | w) probability(w′ | i).

    With one information state it is an independent process. With posteriors of zeros and ones it
    is an observed Markov process.

    With `cycle_to` its horizon is infinite: its last step is a second visit to that step, with the
    same information states and the same future.
    """

    steps: list[Outcomes]
    cycle_to: int | None = None

    @classmethod
    def certain(cls, path: Floats) -> "Chain":
        return cls([Outcomes.independent(value[None, :], np.ones(1)) for value in path])

    @property
    def chain(self) -> "Chain":
        return self

    @property
    def is_certain(self) -> bool:
        return all(len(outcomes.values) == 1 for outcomes in self.steps)

    @property
    def first_path(self) -> Floats:
        """Each step's first outcome, which is the only one if the chain is certain."""
        return np.array([outcomes.values[0] for outcomes in self.steps])

    @property
    def cycle(self) -> range:
        """The steps that repeat without end, if any."""
        return range(0) if self.cycle_to is None else range(self.cycle_to + 1, len(self.steps))

    @cached_property
    def lap_discount(self) -> float:
        """The factor by which a lap of the cycle discounts in the long run."""
        return float(np.abs(np.linalg.eigvals(self.lap_transition)).max())

    @cached_property
    def lap_transition(self) -> Floats:
        """The discounted probabilities of the information states after a lap, by those before."""
        lap = np.eye(self.steps[-1].posterior.shape[1])
        for step in self.cycle:
            outcomes = self.steps[step]
            lap = (lap * outcomes.discount) @ outcomes.mean_belief
        return lap

    @cached_property
    def first_outcome(self) -> Ints:
        """Where each step's outcomes begin, in a list of those of all steps."""
        return np.cumsum([0, *(len(step.values) for step in self.steps[:-1])])

    @cached_property
    def onward_discount(self) -> Floats:
        """The discount factor on the next step's costs, after each of the outcomes of all steps."""
        following = self.route(len(self.steps) + 1)[1:]
        discounts = [self.steps[step].arrays[3] for step in following]
        discounts.append(np.zeros(self.steps[-1].posterior.shape[1]))  # where the chain ends
        return np.concatenate([one.posterior @ own for one, own in zip(self.steps, discounts)])

    def route(self, length: int) -> Ints:
        """Return the first `length` steps that a path takes, or fewer if the chain ends."""
        first = np.arange(min(length, len(self.steps)))
        return np.append(first, np.resize(self.cycle, length - len(first))) if self.cycle else first

    def along(self, route: Ints) -> "Chain":
        """Return the finite chain of the steps of a route."""
        return Chain([self.steps[step] for step in route]) if self.cycle else self

    def sample(self, count: int, rng: Generator) -> Floats:
        return self.values_of(self.sample_numbers(count, rng))

    def values_of(self, numbers: Ints) -> Floats:
        values = np.concatenate([step.values for step in self.steps])
        return values.take(numbers + self.first_outcome, axis=0)

    def sample_numbers(self, count: int, rng: Generator) -> Ints:
        """Draw paths as (path, step), with each outcome given by its index within its step."""
        uniforms = rng.random((count, len(self.steps)))
        belief, numbers = np.ones((count, 1)), np.empty(uniforms.shape, int)
        for step, outcomes in enumerate(self.steps):
            _, _, posterior, _ = outcomes.arrays
            belief = _draw_step(outcomes.cumulative, posterior, belief, uniforms, numbers, step)
        return numbers

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        """Return the posterior of each outcome, or of its nearest if the chain lacks it."""
        outcomes = self.steps[step]
        if outcomes.posterior.shape[1] == 1:
            return Known(np.ones((len(seen), 1)))
        distance = np.abs(seen[:, None] - outcomes.values).sum(axis=2)
        return Known(outcomes.posterior[distance.argmin(axis=1)])


@vectorized
def _draw_step(
    cumulative: Floats,
    posterior: Floats,
    belief: Floats,
    uniforms: Floats,
    numbers: Ints,
    step: int,
) -> Floats:
    """Fill in one column of `numbers`, as `pick` would. Return the beliefs after it."""
    drawn, span = np.zeros(len(belief), np.int64), len(posterior)
    while span > 1:  # the bisections go side by side, as in `sample_at`
        half = span // 2
        for path in range(len(belief)):
            below, total = 0.0, 0.0
            for owner in range(belief.shape[1]):
                below += belief[path, owner] * cumulative[drawn[path] + half, owner]
                total += belief[path, owner] * cumulative[-1, owner]
            drawn[path] += half * (below <= uniforms[path, step] * total * ALMOST_ONE)
        span -= half
    after = np.empty((len(belief), posterior.shape[1]))
    for path, number in enumerate(drawn):
        numbers[path, step] = number
        for owner in range(posterior.shape[1]):
            after[path, owner] = posterior[number, owner]
    return after


def check_probabilities(probabilities: Floats, what: str) -> None:
    """Raise an `InputError` unless each row is a probability distribution."""
    if not (probabilities >= 0).all():
        raise InputError(f"{what} must be numbers from 0 to 1.")
    totals = np.ravel(probabilities.sum(axis=-1))
    farthest = totals[np.abs(totals - 1).argmax()]
    if abs(farthest - 1) > PROBABILITY_TOLERANCE:
        raise InputError(f"{what} sum to {farthest:.7g}, and must sum to 1.")


def pick(weights: Floats, uniforms: Floats) -> Ints:
    """Return one index per row of weights, by inverting its CDF at a uniform draw from [0, 1)."""
    cumulative = weights.cumsum(axis=1)
    return (cumulative <= uniforms[:, None] * cumulative[:, -1:]).sum(axis=1)


def normalize(weights: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """Scale the last axis to sum to one. `otherwise` stands in where it is all zero."""
    total = weights.sum(axis=-1, keepdims=True)
    return np.where(total > 0, weights / np.where(total > 0, total, 1.0), otherwise)


class Sample(NamedTuple):
    chosen: Ints  # distinct outcomes, in order
    weights: Floats  # (information state, chosen outcome); each row sums to one
    draws_per_probability: Floats  # how often each was drawn, over its probability in one draw


@vectorized
def sample_at(probability: Floats, cumulative: Floats, shares: Floats, uniforms: Floats) -> Sample:
    """Draw equally often from some mixtures, and let all information states share all the draws.

    Row r of `shares` mixes the distributions whose running totals, from 0 to 1, are in
    `cumulative[:, r]`. Each of the `uniforms`, from 0 to 1, makes one draw. Together they follow
    Q, the mean of the mixtures. State i weighs a draw by P(w | i) / Q(w).
    """
    (rows, parts), outcomes = shares.shape, probability.shape[1]
    # The bisections go side by side, so that they need not wait for memory one after another.
    drawn, span, each = np.zeros(len(uniforms), np.int64), outcomes, len(uniforms) // rows
    while span > 1:
        half = span // 2
        for row in range(rows):
            for draw in range(row * each, (row + 1) * each):
                below = 0.0
                for part in range(parts):
                    below += shares[row, part] * cumulative[drawn[draw] + half, row, part]
                drawn[draw] += half * (below <= uniforms[draw] * ALMOST_ONE)
        span -= half
    counts, distinct = np.zeros(outcomes), 0
    for number in drawn:
        distinct += counts[number] == 0
        counts[number] += 1
    chosen, draws_per_probability, place = np.empty(distinct, np.int64), np.empty(distinct), 0
    flat_shares, flat = shares.ravel(), cumulative.reshape((outcomes + 1, rows * parts))
    for outcome in range(outcomes):
        if counts[outcome]:
            total = 0.0
            for part in range(rows * parts):
                total += flat_shares[part] * (flat[outcome + 1, part] - flat[outcome, part])
            chosen[place], draws_per_probability[place] = outcome, counts[outcome] * rows / total
            place += 1
    weights = np.empty((len(probability), distinct))
    for owner in range(len(probability)):
        total = 0.0
        for place, number in enumerate(chosen):
            weights[owner, place] = probability[owner, number] * draws_per_probability[place]
            total += weights[owner, place]
        for place in range(distinct):
            weights[owner, place] /= total
    return Sample(chosen, weights, draws_per_probability)


def random_stream(seed: int, purpose: str) -> Generator:
    """Streams for different purposes are independent, and none depends on the order of jobs."""
    return np.random.default_rng([seed, *hashlib.sha256(purpose.encode()).digest()])
