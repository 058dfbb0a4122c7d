"""The crossing-state hidden semi-Markov model of forecast errors.

Errors come in runs above or below the forecast. A *crossing state* is a run's side and the
quantile bin of its length, which stays hidden until the run ends. An *information state* is a
crossing state and the quantile bin of the latest error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Bools, Floats, Ints
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Chain, Known, Process, normalize, pick

# Real days hold errors and run lengths that training never saw. They get these probabilities in
# place of zero, so the filter goes on. A run's length is the stronger evidence.
UNSEEN_ERROR = 1e-12
UNSEEN_LENGTH = 1e-100
NEGLIGIBLE_BELIEF = 1e-9


@dataclass(frozen=True)
class CrossingModel:
    KIND: ClassVar[str] = "crossing"

    error_level: Annotated[Floats, Variable("error_level")]
    run_length: Annotated[Ints, Variable("run_length", "steps")]
    is_above: Annotated[Bools, Variable("crossing")]
    length_probability: Annotated[Floats, Variable("crossing run_length")]
    next_crossing_probability: Annotated[Floats, Variable("crossing next_crossing")]
    first_error_probability: Annotated[Floats, Variable("crossing error_level")]
    frequency: Annotated[Floats, Variable("crossing error_level")]  # sums to one over both axes
    information_state_of: Annotated[Ints, Variable("crossing error_level")]
    crossing_of: Annotated[Ints, Variable("information_state")]
    next_error_probability: Annotated[Floats, Variable("information_state error_level")]

    def hazard(self, is_first_run: Bools, elapsed: Ints) -> Floats:
        """Return P(a run ends now | seen for `elapsed` + 1 steps), as (run, crossing state)."""
        of_first, of_later = self._hazards
        row = np.minimum(elapsed, len(of_later) - 1)
        return np.where(is_first_run[:, None], of_first[row], of_later[row])

    @cached_property
    def _hazards(self) -> tuple[Floats, Floats]:
        """The hazards of the day's first run and of later ones. A last row covers all longer runs.

        The first run began at an unknown time, so what remains of it has a length whose probability
        is proportional to the survival function.
        """
        ending = np.pad(self.length_probability, [(0, 0), (0, 1)]).T
        return _hazard(_survival(ending)), _hazard(ending)

    def side(self, seen: Bools) -> Bools:
        """Return, for each path, whether its seen levels lie above the forecast."""
        return self.error_level[seen.argmax(axis=1)] > 0

    def spread(self, by_crossing_and_level: Floats, seen: Bools) -> Floats:
        """Sum the seen levels' weights into the information states on their side."""
        weights = (by_crossing_and_level[self.crossing_of].T + UNSEEN_ERROR) * self.membership
        is_on_side = self.is_above[self.crossing_of] == self.side(seen)[:, None]
        return np.where(is_on_side, seen @ weights, 0.0)

    @cached_property
    def membership(self) -> Floats:
        """A (level, information state) matrix: 1 where the state's error bin holds the level."""
        states = np.arange(len(self.crossing_of))
        return (states == self.information_state_of[self.crossing_of].T).astype(float)

    def compact_probability(self) -> Floats:
        """Return P(next level | information state), with runs that end at a constant rate."""
        ends = (1 / (self.length_probability @ self.run_length))[self.crossing_of, None]
        after_crossing = self.next_crossing_probability @ self.first_error_probability
        return (1 - ends) * self.next_error_probability + ends * after_crossing[self.crossing_of]

    def sample_errors(self, count: int, steps: int, rng: Generator) -> Floats:
        """Draw paths of the full semi-Markov model, each starting at a random moment of a run."""
        uniforms = rng.random((count, steps, 3))
        start = pick(np.tile(self.frequency.ravel(), (count, 1)), uniforms[:, 0, 0])
        crossing, level = np.divmod(start, len(self.error_level))
        elapsed, is_first_run = np.zeros(count, int), np.ones(count, bool)
        levels = [level]
        for end_uniform, crossing_uniform, level_uniform in uniforms.transpose(1, 2, 0)[1:]:
            ends = end_uniform < self.hazard(is_first_run, elapsed)[np.arange(count), crossing]
            going_on = self.next_error_probability[self.information_state_of[crossing, level]]
            successor = pick(self.next_crossing_probability[crossing], crossing_uniform)
            crossing = np.where(ends, successor, crossing)
            starting = self.first_error_probability[crossing]
            level = pick(np.where(ends[:, None], starting, going_on), level_uniform)
            elapsed = np.where(ends, 0, elapsed + 1)
            is_first_run[ends] = False
            levels.append(level)
        return self.error_level[np.stack(levels, axis=1)]

    @cached_property
    def staying_probability(self) -> Floats:
        """P(level and next state | state) while a run lasts, as (level, state, next state)."""
        same_crossing = self.crossing_of[:, None] == self.crossing_of
        likelihood = self.next_error_probability.T + UNSEEN_ERROR
        return likelihood[:, :, None] * self.membership[:, None, :] * same_crossing

    def process(self, outlook: WindOutlook) -> "CrossingProcess":
        return CrossingProcess(self, outlook)


def _survival(probability: Floats) -> Floats:
    """Return P(length ≥ n) from P(length = n), along the first axis."""
    return probability[::-1].cumsum(axis=0)[::-1]


def _hazard(probability: Floats) -> Floats:
    alive = _survival(probability)
    return np.divide(probability, alive, out=np.ones_like(probability), where=alive > 0)


@dataclass(frozen=True)
class CrossingFilter(Known):
    """Bayes' rule over the information states, for several paths at once.

    `seen` marks, per path, the levels that are consistent with an observation.
    """

    model: CrossingModel
    weights: Floats  # the belief, with its negligible parts
    is_above: Bools
    elapsed: Ints  # steps of this run that have been seen, minus one
    is_first_run: Bools

    @classmethod
    def first(cls, model: CrossingModel, seen: Bools) -> "CrossingFilter":
        weights, count = normalize(model.spread(model.frequency, seen)), len(seen)
        elapsed, is_first_run = np.zeros(count, int), np.ones(count, bool)
        return cls(_belief(weights), model, weights, model.side(seen), elapsed, is_first_run)

    def after(self, seen: Bools) -> "CrossingFilter":
        model, is_above = self.model, self.model.side(seen)
        hazard = model.hazard(self.is_first_run, self.elapsed)[:, model.crossing_of]

        lasting = self.weights * np.maximum(1 - hazard, UNSEEN_LENGTH)
        path, level = np.nonzero(seen)
        firsts = np.flatnonzero(np.diff(path, prepend=-1))
        by_level = np.einsum("si,sij->sj", lasting[path], model.staying_probability[level])
        stayed = np.add.reduceat(by_level, firsts)

        ending = self.weights * np.maximum(hazard, UNSEEN_LENGTH)
        successor = ending @ (model.next_crossing_probability[model.crossing_of] + UNSEEN_ERROR)
        starting = model.spread(model.first_error_probability, seen)
        crossed = successor[:, model.crossing_of] * starting

        ends = is_above != self.is_above
        weights = normalize(np.where(ends[:, None], crossed, stayed))
        elapsed, is_first_run = np.where(ends, 0, self.elapsed + 1), self.is_first_run & ~ends
        return CrossingFilter(_belief(weights), model, weights, is_above, elapsed, is_first_run)


def _belief(weights: Floats) -> Floats:
    return normalize(np.where(weights > NEGLIGIBLE_BELIEF, weights, 0.0))


@dataclass(frozen=True)
class CrossingProcess(Process):
    """The model's wind on one day. Paths and beliefs are semi-Markov; only `chain` is compact."""

    model: CrossingModel
    outlook: WindOutlook

    @cached_property
    def chain(self) -> Chain:
        model = self.model
        joint = model.frequency[model.crossing_of].T * model.membership
        first, later = model.frequency.sum(axis=0, keepdims=True), model.compact_probability()
        return Chain(
            [
                self.outlook.outcomes(step, model.error_level, later if step else first, joint)
                for step in range(len(self.outlook.forecast_mw))
            ]
        )

    def sample(self, count: int, rng: Generator) -> Floats:
        steps = len(self.outlook.forecast_mw)
        return self.outlook.paths(self.model.sample_errors(count, steps, rng))

    def observe(self, step: int, seen: Floats, before: Known | None) -> CrossingFilter:
        """Update the filter. Without the step before, the run is taken to be of unknown age."""
        levels = self.outlook.levels_behind(step, self.model.error_level, seen[:, 0])
        if isinstance(before, CrossingFilter):
            return before.after(levels)
        return CrossingFilter.first(self.model, levels)
