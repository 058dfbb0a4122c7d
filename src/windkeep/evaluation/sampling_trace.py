"""The saved account of one sampling distribution as it learned."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from windkeep.algorithms.sddp.importance import ImportanceSampling, Mixture, basis_distributions
from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.process import Chain, normalize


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
    def of(cls, sampler: ImportanceSampling, chain: Chain, step: int) -> "SamplingTrace":
        history = max(sampler.trace.values(), key=len)
        outcomes = chain.steps[step]
        bases = basis_distributions(outcomes)
        distributions = [
            Mixture(bases, weights).distribution(sampler.nominal_share) for weights in history
        ]
        owner = np.abs(distributions[-1] - outcomes.probability).sum(axis=1).argmax()
        return cls(
            step=step,
            wind_mw=outcomes.values[:, 0],
            bases=bases[owner],
            weights=normalize(np.array(history)[:, owner]),
            distribution=np.array(distributions)[:, owner],
        )
