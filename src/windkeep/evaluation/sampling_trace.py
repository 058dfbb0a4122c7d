"""The saved account of one sampling distribution as it learned."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.importance import shares_of
from windkeep.algorithms.sddp.sampling import ImportanceSampling
from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import normalize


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
