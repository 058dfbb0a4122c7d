"""Which outcomes a backward sweep solves."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.importance import CENTRES, Mixtures, cumulative_bases, shares_of
from windkeep.arrays import Floats, Ints
from windkeep.compiling import cached_with
from windkeep.uncertainty.process import Sample, normalize, sample_at

NO_MIXTURES = Mixtures.nominal(np.zeros((0, 0, 0)), bins=0)
MOST_SCORE = 3.0  # caps z, or one extreme outcome would dominate a one-sided proposal


class Sampling(NamedTuple):
    """A sampler's settings, in the form that compiled code takes."""

    draws_per_state: int = 0  # zero takes every outcome
    has_control_variate: bool = False
    nominal_share: float = 1.0
    patience: float = 0.0  # zero for a sampler that does not learn
    is_damped: bool = True
    fill_by_state: Floats = np.zeros(0)  # the share of the storage that one unit of a state takes


@dataclass
class Sampler:
    """The base sampler, which takes every outcome. It alone gives cuts that are lower bounds."""

    def sampling(self, policy: CutPolicy) -> Sampling:
        return Sampling()

    def mixtures(self, policy: CutPolicy, step: int) -> Mixtures:
        return NO_MIXTURES

    def is_traced(self, step: int) -> bool:
        """True if `note` must be called after each of the step's sweeps."""
        return False

    def note(self, step: int) -> None:
        pass


@dataclass
class StandardSampling(Sampler):
    """Draw from each information state's own distribution.

    The maximum of noisy cuts drifts upward at every step, so the first-stage value is not a bound.
    """

    draws_per_state: int = 1
    has_control_variate: bool = True
    _cumulative: list[Floats] = field(default_factory=list, init=False)

    def sampling(self, policy: CutPolicy) -> Sampling:
        return Sampling(self.draws_per_state, self.has_control_variate)

    def mixtures(self, policy: CutPolicy, step: int) -> Mixtures:
        return Mixtures.nominal(self._bases(policy, bells=0)[step], bins=1)

    def _bases(self, policy: CutPolicy, bells: int) -> list[Floats]:
        if not self._cumulative:
            for outcomes in policy.process.chain.steps:
                values, probability, _, _ = outcomes.arrays
                level = values[:, :1].sum(axis=1)
                proposal = self._proposal(probability, level)
                self._cumulative.append(cumulative_bases(proposal, level, bells))
        return self._cumulative

    def _proposal(self, probability: Floats, level: Floats) -> Floats:
        return probability


class OneSidedSampling(StandardSampling):
    """Draw in proportion to P(w | i) exp(−z), where z is the outcome's standard score given i.

    Nothing is learned. A normal distribution would move down by one standard deviation.
    """

    def _proposal(self, probability: Floats, level: Floats) -> Floats:
        scores = standard_scores(probability, level)
        return normalize(probability * np.exp(-scores.clip(-MOST_SCORE, MOST_SCORE)))


def standard_scores(probability: Floats, level: Floats) -> Floats:
    """Return (information state, outcome): each level's distance from the mean, in SDs."""
    deviation = level - (probability @ level)[:, None]
    spread = np.sqrt((probability * deviation**2).sum(axis=1, keepdims=True))
    return np.divide(deviation, spread, out=np.zeros_like(deviation), where=spread > 0)


@dataclass
class ImportanceSampling(StandardSampling):
    """Draw the outcomes that matter most.

    v is the step's cost plus the change that it makes to the cost-to-go. With the control
    variate v is all that is sampled, and the minimum variance comes from drawing w in proportion to
    |v(w) − its mean| P(w | i). Without it the target is the paper's, v(w) P(w | i).
    A `nominal_share` of P stays in the mixture, which bounds the likelihood ratios.

    The bins are of the total of the states named `stores`, or of all that have a scale.
    At `traced_step`, `trace` keeps each storage bin's weights at the start and after each visit.
    """

    storage_bins: int = 4
    nominal_share: float = 0.2
    patience: float = 20.0
    is_damped: bool = True
    stores: str | None = None
    traced_step: int | None = None
    trace: list[list[Floats]] = field(default_factory=list)
    # By step, all of its mixtures but the bases, which are too large for a checkpoint.
    fits: list[tuple[Floats, Ints, Floats]] = field(default_factory=list)

    def sampling(self, policy: CutPolicy) -> Sampling:
        scale = policy.problem.state_scale
        stores = policy.problem.states.places[self.stores] if self.stores else np.isfinite(scale)
        fill_by_state, room = np.zeros(len(scale)), scale[stores].sum()
        fill_by_state[stores] = 1 / room if room else 0.0
        return Sampling(
            self.draws_per_state,
            self.has_control_variate,
            float(self.nominal_share),
            float(self.patience),
            self.is_damped,
            fill_by_state,
        )

    def mixtures(self, policy: CutPolicy, step: int) -> Mixtures:
        bases = self._bases(policy, len(CENTRES))
        if not self.fits:
            self.fits = [Mixtures.nominal(own, self.storage_bins)[1:] for own in bases]
            if self.traced_step is not None:
                self.trace = [[weights.copy()] for weights in self.fits[self.traced_step][0]]
        return Mixtures(bases[step], *self.fits[step])

    def is_traced(self, step: int) -> bool:
        return step == self.traced_step

    def note(self, step: int) -> None:
        if self.is_traced(step):
            for history, weights, visits in zip(self.trace, *self.fits[step][:2]):
                if len(history) <= visits:
                    history.append(weights.copy())


SOURCES = ("algorithms/sddp/importance.py", "uncertainty/process.py")


@cached_with(*SOURCES)
def storage_bin(sampling: Sampling, mixtures: Mixtures, state: Floats) -> int:
    share, bins = 0.0, len(mixtures.visits)
    for dimension, fill in enumerate(sampling.fill_by_state):
        share += fill * abs(state[dimension])
    return min(int(share * bins), bins - 1)


@cached_with(*SOURCES)
def draw(
    sampling: Sampling, mixtures: Mixtures, probability: Floats, state: Floats, uniforms: Floats
) -> Sample:
    """Return the outcomes to solve. `uniforms` holds a number from 0 to 1 for each draw."""
    outcomes = probability.shape[1]
    if not sampling.draws_per_state:
        return Sample(np.arange(outcomes), probability, np.zeros(0))
    weights = mixtures.weights[storage_bin(sampling, mixtures, state)]
    shares, draws = shares_of(weights, sampling.nominal_share), sampling.draws_per_state
    return sample_at(probability, mixtures.cumulative, shares, uniforms[: len(shares) * draws])
