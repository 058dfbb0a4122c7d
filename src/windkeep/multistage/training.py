"""Turn the options of `Problem.train` into a variant of SDDP, and show its progress."""

import sys
from time import monotonic
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from windkeep.algorithms.sddp.regularization import REGULARIZED_SHARE, Regularizer
from windkeep.algorithms.sddp.risk import EXPECTATION, MeanCvar
from windkeep.algorithms.sddp.sampling import ImportanceSampling, Sampler, StandardSampling
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.algorithms.stopping import (
    Deadline,
    GapTarget,
    IterationLimit,
    Log,
    StalledBound,
    StoppingRule,
    TimeLimit,
)
from windkeep.errors import InputError
from windkeep.lp.solver import Backend
from windkeep.settings.section import (
    Count,
    Efficiency,
    Iterations,
    NotNegative,
    Positive,
    Section,
    Seed,
    Share,
)

GAP_CHECK = GapCheck(every=50, paths=30)
SECONDS_BETWEEN_LINES = 1.0


class Options(Section):
    iterations: Iterations
    seconds: Positive | None
    stall: tuple[Count, NotNegative] | None
    gap: Positive | None
    cvar: tuple[Share, Efficiency] | None
    regularization: NotNegative
    sampling: tuple[Literal["standard", "importance"], Annotated[Count, Field(le=10_000)]] | None
    seed: Seed
    threads: Count
    solver: Backend

    @property
    def is_risk_averse(self) -> bool:
        return bool(self.cvar and self.cvar[0])

    def sddp(self) -> Sddp:
        if self.sampling and (self.gap or self.stall):
            raise InputError("Sampled cuts give no bound, so neither gap nor stall can stop them.")
        if self.is_risk_averse and self.gap:
            raise InputError("With cvar the bound is not on the mean, so there is no gap to reach.")
        stop = self._limits(1.0)
        deadline = Deadline.after(self.seconds or np.inf)
        if self.gap:
            stop.append(GapTarget(self.gap))
        regularizer = Regularizer(self.regularization, until=self._limits(REGULARIZED_SHARE))
        return Sddp(
            stop=stop,
            regularizer=regularizer if self.regularization else None,
            sampler=self._sampler(),
            risk=MeanCvar(*map(float, self.cvar)) if self.cvar else EXPECTATION,
            gap_check=GAP_CHECK if self.gap else None,
            threads=self.threads,
            deadline=deadline,
        )

    def _limits(self, share: float) -> list[StoppingRule]:
        rules: list[StoppingRule] = [IterationLimit(int(share * self.iterations))]
        if self.seconds:
            rules.append(TimeLimit(share * self.seconds))
        if self.stall:
            rules.append(StalledBound(max(int(share * self.stall[0]), 1), self.stall[1]))
        return rules

    def _sampler(self) -> Sampler:
        if not self.sampling:
            return Sampler()
        kind, draws = self.sampling
        return StandardSampling(draws) if kind == "standard" else ImportanceSampling(draws)


class Progress:
    """Prints a line to standard error each second, which suits a notebook and a log alike."""

    def __init__(self, sign: float, has_bound: bool) -> None:
        self._sign, self._name = sign, "bound" if has_bound else "value (no bound)"
        self._shown_at, self._shown = monotonic(), 0

    def __call__(self, log: Log) -> None:
        if monotonic() - self._shown_at >= SECONDS_BETWEEN_LINES:
            self.show(log)

    def show(self, log: Log) -> None:
        if len(log) == self._shown:
            return
        self._shown_at, self._shown = monotonic(), len(log)
        line = (
            f"Iteration {len(log):,}: {self._name} {self._sign * log[-1].first_stage_value:z,.8g}"
        )
        if gaps := [entry.gap for entry in log if np.isfinite(entry.gap.mean)]:
            line += f", gap {gaps[-1].mean:z,.4g} ± {gaps[-1].standard_error:,.2g}"
        print(f"{line}, {log[-1].seconds:.1f} s", file=sys.stderr, flush=True)
