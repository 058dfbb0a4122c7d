"""A vector autoregression of several sites' errors.

Past errors are part of the problem's state (state augmentation), so the outcome is the
*innovation*, which is independent from step to step. Clipping that state would break convexity, so
here wind may fall below zero or exceed capacity.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.netcdf import Variable
from windkeep.uncertainty.levels import WindOutlook
from windkeep.uncertainty.process import Chain, Known, Outcomes, Process

KEPT_RESIDUALS = 5000


@dataclass(frozen=True)
class Lags:
    """The recursion error = intercept + coefficient @ lags + innovation, from lags of zero.

    The lags are the last errors of all sites, latest first.
    """

    intercept: Floats
    coefficient: Floats  # (site, lag)

    def errors(self, innovations: Floats) -> Floats:
        errors, lags = np.empty_like(innovations), self._start(innovations)
        for step in range(errors.shape[1]):
            errors[:, step] = self.expected(lags) + innovations[:, step]
            lags = self.shifted(lags, errors[:, step])
        return errors

    def innovations(self, errors: Floats) -> Floats:
        innovations, lags = np.empty_like(errors), self._start(errors)
        for step in range(errors.shape[1]):
            innovations[:, step] = errors[:, step] - self.expected(lags)
            lags = self.shifted(lags, errors[:, step])
        return innovations

    def expected(self, lags: Floats) -> Floats:
        return self.intercept + lags @ self.coefficient.T

    def shifted(self, lags: Floats, errors: Floats) -> Floats:
        return np.hstack([errors, lags])[:, : lags.shape[1]]

    def _start(self, paths: Floats) -> Floats:
        return np.zeros((len(paths), self.coefficient.shape[1]))


@dataclass(frozen=True)
class VarModel:
    """A VAR of errors in shares of capacity, whose chain has `outcomes` innovations per step."""

    KIND: ClassVar[str] = "var"
    PREFIX: ClassVar[str] = "var_"

    intercept: Annotated[Floats, Variable("site")]
    coefficient: Annotated[Floats, Variable("site lag")]
    residual: Annotated[Floats, Variable("draw site")]
    outcomes: Annotated[int, Variable()]

    @classmethod
    def fit(cls, errors: Floats, order: int, outcomes: int) -> "VarModel":
        """Fit each equation by least squares, on the stretches of (time, site) without a gap."""
        from statsmodels.regression.linear_model import OLS  # slow to import

        windows = sliding_window_view(errors, order + 1, axis=0)[:, :, ::-1].swapaxes(1, 2)
        windows = windows[np.isfinite(windows).all(axis=(1, 2))]
        now, lags = windows[:, 0], windows[:, 1:].reshape(len(windows), order * errors.shape[1])
        if len(now) < 10 * (lags.shape[1] + 1):
            raise InputError(
                f"The wind history has {len(now)} usable steps, too few for an autoregression of "
                f"order {order}. Give more history, or lower wind.model.order."
            )
        regressors = np.column_stack([np.ones(len(now)), lags])
        fits = [OLS(site, regressors).fit() for site in now.T]
        terms = np.array([fit.params for fit in fits])
        residual = np.array([fit.resid for fit in fits])
        kept = residual.T[:: math.ceil(len(now) / KEPT_RESIDUALS)]
        return cls(terms[:, 0], terms[:, 1:], kept - kept.mean(axis=0), outcomes)

    def sample_errors(self, count: int, steps: int, rng: Generator) -> Floats:
        return Lags(self.intercept, self.coefficient).errors(
            rng.choice(self.residual, (count, steps))
        )

    def process(self, outlook: WindOutlook) -> "Innovations":
        return Innovations(self, outlook)


@dataclass(frozen=True)
class Innovations(Process):
    """The model's innovations on one day, in MW. Samples come from all of its residuals."""

    model: VarModel
    outlook: WindOutlook

    @cached_property
    def lags(self) -> Lags:
        model = self.model
        capacity_mw = self.outlook.capacity_mw * np.ones_like(self.model.intercept)
        per_lag_mw = np.resize(capacity_mw, model.coefficient.shape[1])
        return Lags(
            capacity_mw * model.intercept, capacity_mw[:, None] * model.coefficient / per_lag_mw
        )

    @cached_property
    def chain(self) -> Chain:
        """A chain of residuals, one from each stratum of their total, rescaled to their spread."""
        residual_mw, count = self.model.residual * self.outlook.capacity_mw, self.model.outcomes
        ranked = residual_mw[np.argsort(residual_mw.sum(axis=1), kind="stable")]
        steps = []
        for uniforms in np.random.default_rng(0).random((len(self.outlook.forecast_mw), count)):
            drawn = ranked[((np.arange(count) + uniforms) * len(ranked) / count).astype(int)]
            drawn = drawn - drawn.mean(axis=0)
            drawn *= ranked.std(axis=0) / np.maximum(drawn.std(axis=0), 1e-12)
            steps.append(Outcomes.independent(drawn, np.full(count, 1 / count)))
        return Chain(steps)

    def sample(self, count: int, rng: Generator) -> Floats:
        shape = count, len(self.outlook.forecast_mw)
        return rng.choice(self.model.residual, shape) * self.outlook.capacity_mw

    def observe(self, step: int, seen: Floats, before: Known | None) -> Known:
        return Known(np.ones((len(seen), 1)))
