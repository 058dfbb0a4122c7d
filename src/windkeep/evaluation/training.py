"""The saved record of one training run: its log, its validation, and what its sampler learned."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from windkeep.algorithms.policy import Controller, CutPolicy, simulate
from windkeep.algorithms.sddp.importance import shares_of
from windkeep.algorithms.sddp.sampling import ImportanceSampling, Sampler, standard_scores
from windkeep.algorithms.stopping import Log
from windkeep.arrays import Floats, Ints
from windkeep.lp.solver import SolveCount
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import normalize

DUE_ITERATIONS = frozenset(start * 2**doublings for start in (1, 3) for doublings in range(30))


@dataclass(frozen=True)
class Score:
    """One validation's means over its paths."""

    iteration: int
    cost_usd: float
    shortage_mwh: float


@dataclass
class Validation:
    """Tests a policy on fixed paths while it trains. Unlike a bound, this serves every method."""

    policy: Controller
    paths: Floats
    scores: list[Score]
    _beliefs: Floats = field(init=False)

    def __post_init__(self) -> None:
        self._beliefs = self.policy.process.beliefs(self.paths)

    def test_if_due(self, iteration: int) -> None:
        """Test the policy at 1, 2, 3, 4, 6, 8, 12, 16 and so on, since progress slows."""
        if iteration in DUE_ITERATIONS:
            self.test(iteration)

    def test(self, iteration: int) -> None:
        if not self.scores or self.scores[-1].iteration < iteration:
            run = simulate(self.policy, self.paths, self._beliefs)
            shortage_mwh = run.state["shortage"][:, -1].mean()
            self.scores.append(Score(iteration, run.costs.sum(axis=1).mean(), shortage_mwh))


@dataclass(frozen=True)
class Training:
    """Values hold for the chain that the policy was trained on. What does not apply is NaN."""

    iteration: Annotated[Ints, Variable("iteration")]
    elapsed_seconds: Annotated[Floats, Variable("iteration", "s")]
    first_stage_value_usd: Annotated[Floats, Variable("iteration", "USD")]
    forward_cost_usd: Annotated[Floats, Variable("iteration", "USD")]
    checked_gap_usd: Annotated[Floats, Variable("iteration", "USD")]
    checked_gap_se_usd: Annotated[Floats, Variable("iteration", "USD")]
    validation_cost_usd: Annotated[Floats, Variable("iteration", "USD")]
    validation_shortage_mwh: Annotated[Floats, Variable("iteration", "MWh")]
    solves: Annotated[int, Variable()]
    fallbacks: Annotated[int, Variable()]
    lower_bound_usd: Annotated[float, Variable("", "USD")] = np.nan
    gap_usd: Annotated[float, Variable("", "USD")] = np.nan
    gap_se_usd: Annotated[float, Variable("", "USD")] = np.nan
    no_storage_cost_usd: Annotated[float, Variable("", "USD")] = np.nan
    proposal_distance: Annotated[float, Variable()] = field(default_factory=lambda: np.nan)
    proposal_shift: Annotated[float, Variable()] = field(default_factory=lambda: np.nan)

    @property
    def first_stage_value(self) -> float:
        return float(self.first_stage_value_usd[-1]) if len(self.iteration) else np.nan

    @classmethod
    def of(cls, log: Log, count: SolveCount, scores: Sequence[Score] = ()) -> "Training":
        cost_usd, shortage_mwh = np.full(len(log), np.nan), np.full(len(log), np.nan)
        for score in scores:
            cost_usd[score.iteration - 1] = score.cost_usd
            shortage_mwh[score.iteration - 1] = score.shortage_mwh
        return cls(
            iteration=np.arange(1, len(log) + 1),
            elapsed_seconds=np.array([entry.seconds for entry in log]),
            first_stage_value_usd=np.array([entry.first_stage_value for entry in log]),
            forward_cost_usd=np.array([entry.forward_cost for entry in log]),
            checked_gap_usd=np.array([entry.gap.mean for entry in log]),
            checked_gap_se_usd=np.array([entry.gap.standard_error for entry in log]),
            validation_cost_usd=cost_usd,
            validation_shortage_mwh=shortage_mwh,
            solves=count.solves,
            fallbacks=count.fallbacks,
        )


def proposal_movement(sampler: Sampler, policy: CutPolicy) -> tuple[float, float]:
    """Return how far a sampler's proposal ended from the true distribution, and in which direction.

    These are the total variation, and the shift of the mean outcome in standard deviations. Both
    are averaged over the steps and information states, in each step's most visited storage bin.
    """
    distances, shifts = [], []
    nominal_share = sampler.sampling(policy).nominal_share
    for step, outcomes in list(enumerate(policy.process.chain.steps))[1:]:
        mixtures = sampler.mixtures(policy, step)
        shares = shares_of(mixtures.weights[mixtures.visits.argmax()], nominal_share)
        proposal = np.diff(np.einsum("ib,wib->iw", shares, mixtures.cumulative))
        scores = standard_scores(outcomes.probability, outcomes.values[:, 0])
        distances.append(np.abs(proposal - outcomes.probability).sum(axis=1).mean() / 2)
        shifts.append((proposal * scores).sum(axis=1).mean())
    return (float(np.mean(distances)), float(np.mean(shifts))) if distances else (0.0, 0.0)


@dataclass(frozen=True)
class SamplingTrace:
    """The traced step's most visited storage bin, and the information state that moved most."""

    PREFIX: ClassVar[str] = "trace_"

    step: Annotated[int, Variable()]
    wind_mw: Annotated[Floats, Variable("outcome", "MW")]
    bases: Annotated[Floats, Variable("basis outcome")]  # the first is the true distribution
    weights: Annotated[Floats, Variable("visit basis")]
    distribution: Annotated[Floats, Variable("visit outcome")]

    @classmethod
    def of(cls, sampler: ImportanceSampling, policy: CutPolicy, step: int) -> "SamplingTrace":
        history = max(sampler.trace, key=len)
        outcomes = policy.process.chain.steps[step]
        bases = np.diff(sampler.mixtures(policy, step).cumulative, axis=0).transpose(1, 2, 0)
        shares = [shares_of(weights, sampler.nominal_share) for weights in history]
        distributions = np.einsum("vib,ibw->viw", shares, bases)
        owner = np.abs(distributions[-1] - outcomes.probability).sum(axis=1).argmax()
        return cls(
            step=step,
            wind_mw=outcomes.values[:, 0],
            bases=bases[owner],
            weights=normalize(np.array(history)[:, owner]),
            distribution=distributions[:, owner],
        )
