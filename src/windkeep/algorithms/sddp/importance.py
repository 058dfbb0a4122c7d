"""Risk-directed importance sampling: learn to draw the outcomes that cost the most."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats
from windkeep.uncertainty.process import Outcomes, Sample, draw_sample, normalize

# Centres and widths of the bases, as shares of an information state's range of outcomes. The two
# that are centred on its ends are half-normal.
CENTRES = np.array([0.0, 1.0, 1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6])
WIDTHS = np.array([1 / 4, 1 / 4, 1 / 10, 1 / 10, 1 / 10, 1 / 10, 1 / 10])


def basis_distributions(outcomes: Outcomes) -> Floats:
    """(information state, basis, outcome): the state's own distribution, then the bell curves.

    All have the same support. They lie along the outcome's first component.
    """
    possible, level = outcomes.probability > 0, outcomes.values[:, 0]
    low = np.where(possible, level, np.inf).min(axis=1, keepdims=True)
    span = np.where(possible, level, -np.inf).max(axis=1, keepdims=True) - low
    place = np.clip((level - low) / np.where(span > 0, span, 1.0), 0, 1)
    bells = np.exp(-(((place[:, None, :] - CENTRES[:, None]) / WIDTHS[:, None]) ** 2) / 2)
    return normalize(np.hstack([outcomes.probability[:, None], bells * possible[:, None]]))


@dataclass
class Mixture:
    """Weights on the bases, fitted to cost × P for one step and storage bin."""

    bases: Floats
    weights: Floats
    visits: int = 0
    typical_cost: float = 0.0

    @classmethod
    def nominal(cls, bases: Floats) -> "Mixture":
        return cls(bases, np.tile(np.eye(bases.shape[1])[0], (len(bases), 1)))

    def distribution(self, nominal_share: float) -> Floats:
        shares = (1 - nominal_share) * normalize(self.weights, 1 / self.weights.shape[1])
        shares[:, 0] += nominal_share
        return (shares[:, None, :] @ self.bases)[:, 0]

    def update(self, sample: Sample, costs: Floats, patience: float) -> None:
        """One step of size patience / (patience + visits) on the squared error of the fit.

        `costs` holds one for each chosen outcome, or a row of them for each information state.
        """
        self.visits += 1
        step = patience / (patience + self.visits)
        mean_cost = (sample.weights * costs).sum(axis=1).mean()
        # In units of the typical cost, the target is near a distribution whatever the currency.
        self.typical_cost += (mean_cost - self.typical_cost) / self.visits
        if self.typical_cost <= 0:
            return
        bases = self.bases[:, :, sample.chosen]
        error = (self.weights[:, None, :] @ bases)[:, 0] - costs / self.typical_cost * bases[:, 0]
        gradient = bases @ (error * sample.draws_per_chance)[:, :, None]
        # A step longer than the inverse of the curvature would overshoot.
        curvature = (bases**2).sum(axis=1) @ sample.draws_per_chance
        change = step * gradient[:, :, 0] / np.maximum(curvature, 1.0)[:, None]
        self.weights = np.maximum(self.weights - change, 0.0)


@dataclass(frozen=True)
class Fit:
    """What a `Mixture` has learned. Its bases are large, and shared by a step's bins."""

    weights: Floats
    visits: int
    typical_cost: float


@dataclass
class ImportanceSampling:
    """Draw the outcomes that matter most. The first-stage value is no bound.

    v is the step's cost plus the change that it makes to the future cost. With the control
    variate v is all that is sampled, and the steadiest mean comes from drawing w in proportion to
    |v(w) − its mean| P(w | i). Without it the target is the paper's, v(w) P(w | i).
    A `nominal_share` of P stays in the mixture, which bounds the likelihood ratios.

    The bins are of the total of the states named `stores`, or of all that have a scale.
    At `traced_step`, `trace` keeps each storage bin's weights before and after each visit.
    """

    draws_per_state: int = 1
    storage_bins: int = 4
    nominal_share: float = 0.2
    patience: float = 20.0
    has_control_variate: bool = True
    stores: str | None = None
    traced_step: int | None = None
    trace: dict[str, list[Floats]] = field(default_factory=dict)
    fits: dict[str, Fit] = field(default_factory=dict)  # by step and storage bin
    _bases: dict[int, Floats] = field(default_factory=dict, init=False)

    def draw(self, policy: CutPolicy, step: int, state: Floats, rng: Generator) -> Sample:
        proposal = self.mixture(policy, step, state).distribution(self.nominal_share)
        probability = policy.process.chain.steps[step].probability
        return draw_sample(probability, proposal, self.draws_per_state, rng)

    def learn(
        self, policy: CutPolicy, step: int, state: Floats, sample: Sample, values: Floats
    ) -> None:
        posterior = policy.process.chain.steps[step].posterior[sample.chosen]
        residuals = values - posterior @ policy.cuts[step].value(state)
        if self.has_control_variate:
            costs = np.abs(residuals - (sample.weights @ residuals)[:, None])
        else:
            costs = np.maximum(residuals, 0.0)
        mixture = self.mixture(policy, step, state)
        before = mixture.weights
        mixture.update(sample, costs, self.patience)
        place = self._place(policy, step, state)
        self.fits[place] = Fit(mixture.weights, mixture.visits, mixture.typical_cost)
        if step == self.traced_step:
            self.trace.setdefault(place, [before]).append(mixture.weights)

    def mixture(self, policy: CutPolicy, step: int, state: Floats) -> Mixture:
        if step not in self._bases:
            self._bases[step] = basis_distributions(policy.process.chain.steps[step])
        fit = self.fits.get(self._place(policy, step, state))
        if fit is None:
            return Mixture.nominal(self._bases[step])
        return Mixture(self._bases[step], fit.weights, fit.visits, fit.typical_cost)

    def _place(self, policy: CutPolicy, step: int, state: Floats) -> str:
        scale = policy.problem.state_scale
        stores = policy.problem.states.places[self.stores] if self.stores else np.isfinite(scale)
        room = scale[stores].sum()
        share = np.abs(state[stores]).sum() / room if room else 0.0
        return f"step {step}, bin {min(int(share * self.storage_bins), self.storage_bins - 1)}"
