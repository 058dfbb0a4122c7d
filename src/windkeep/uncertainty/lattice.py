"""Errors that are independent across both steps and sites, with a few levels each."""

import itertools
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Chain, Outcomes


@dataclass(frozen=True)
class LatticeModel:
    """A site's levels are equally likely, and a step has every combination as an outcome."""

    KIND: ClassVar[str] = "lattice"

    lattice_error: Annotated[Floats, Variable("site lattice_level")]

    @classmethod
    def fit(cls, errors: Floats, levels: int) -> "LatticeModel":
        return cls(np.nanquantile(errors, (np.arange(levels) + 0.5) / levels, axis=0).T)

    @classmethod
    def certain(cls, sites: int) -> "LatticeModel":
        """Return the model without errors, whose only path is the forecast."""
        return cls(np.zeros((sites, 1)))

    def sample_errors(self, count: int, steps: int, rng: Generator) -> Floats:
        sites, levels = self.lattice_error.shape
        return self.lattice_error[
            np.arange(sites), rng.integers(levels, size=(count, steps, sites))
        ]

    def process(self, outlook: WindOutlook) -> Chain:
        errors = np.array(list(itertools.product(*self.lattice_error)))
        probability, steps = np.full(len(errors), 1 / len(errors)), range(len(outlook.forecast_mw))
        return Chain(
            [Outcomes.independent(outlook.wind_mw(errors, step), probability) for step in steps]
        )
