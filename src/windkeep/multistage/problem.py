"""A multistage problem, and its training."""

import sys
from collections.abc import Sequence
from pathlib import Path
from time import monotonic
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from windkeep.algorithms.log import Log, ignore
from windkeep.algorithms.sddp.importance import ImportanceSampling
from windkeep.algorithms.sddp.regularization import REGULARIZED_SHARE, Regularizer
from windkeep.algorithms.sddp.risk import risk_measure
from windkeep.algorithms.sddp.sampling import EveryOutcome, Sampler, StandardSampling
from windkeep.algorithms.sddp.train import GapCheck, Sddp
from windkeep.algorithms.stopping import (
    GapTarget,
    IterationLimit,
    StalledBound,
    StoppingRule,
    TimeLimit,
)
from windkeep.errors import InputError
from windkeep.multistage.failures import explained
from windkeep.multistage.policy import Policy, Record, load_policy
from windkeep.multistage.pyomo_graph import Randomness, graph_of
from windkeep.multistage.pyomo_program import State
from windkeep.multistage.scouting import train_with_scouts
from windkeep.multistage.sof.reading import read_graph
from windkeep.multistage.stages import Stages
from windkeep.settings.own_files import validated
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

DEFAULT_ITERATIONS = 1_000
GAP_CHECK = GapCheck(every=50, paths=30)
SECONDS_BETWEEN_LINES = 1.0


class Problem:
    """A linear Pyomo model for each stage. A stage sees its outcome, and then decides.

    `outcomes` is one `Independent` for all stages, a `FittedWind`, or a list with an `Independent`,
    a `Markov` or None for each stage. Stage t's objective counts `discount` ** t times, from t = 0.
    """

    def __init__(
        self,
        stages: Sequence[Any],
        states: Sequence[State],
        outcomes: Randomness = None,
        discount: float = 1.0,
    ) -> None:
        self._stages = Stages(graph_of(list(stages), states, outcomes, discount))

    @classmethod
    def read(cls, path: str | Path) -> "Problem":
        """From a StochOptFormat 1.0 file."""
        problem, graph = cls.__new__(cls), read_graph(Path(path))
        try:
            problem._stages = Stages(graph)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        return problem

    @property
    def validation_scenarios(self) -> pd.DataFrame:
        """Those of its file, as `Policy.simulate` takes them. Empty if there are none."""
        return self._stages.graph.scenarios.copy()

    def train(
        self,
        iterations: int = DEFAULT_ITERATIONS,
        *,
        seconds: float | None = None,
        stall: tuple[int, float] | None = None,
        gap: float | None = None,
        cvar: tuple[float, float] | None = None,
        regularization: float = 0.0,
        sampling: tuple[str, int] | None = None,
        seed: int = 1,
        threads: int = 1,
        progress: bool = True,
    ) -> Policy:
        """Train a new policy until `iterations`, `seconds`, `stall` or `gap` is reached.

        stall: (iterations, change) stops once the bound moves no more than that in so many.
        gap: stops once the gap, plus two standard errors, is at most this share of the bound.
        cvar: (weight, tail) mixes the mean of each stage's worst outcomes into its expectation.
        regularization: a price that keeps early passes near the last one.
        sampling: ("standard" or "importance", draws) cuts from so many outcomes, not from all.
        """
        given = {
            "iterations": iterations,
            "seconds": seconds,
            "stall": stall,
            "gap": gap,
            "cvar": cvar,
            "regularization": regularization,
            "sampling": sampling,
            "seed": seed,
            "threads": threads,
        }
        training = validated(_Training, given, "train")
        sddp, stages = training.sddp(), self._stages
        policy, run = stages.without_cuts(), sddp.start(np.random.default_rng(training.seed))
        observe = _Progress(stages.graph.sign, has_bound=not sampling) if progress else ignore
        with explained(stages):
            log = train_with_scouts(sddp, policy, run, stages.size, observe)
        if isinstance(observe, _Progress):
            observe.show(log)
        record = Record.of(log, stages.graph.sign, bool(sampling), training.is_risk_averse)
        return Policy(stages, policy, record)

    def load(self, path: str | Path) -> Policy:
        """A policy that was trained on this problem, and saved."""
        return load_policy(self._stages, Path(path))


class _Training(Section):
    iterations: Iterations
    seconds: Positive | None
    stall: tuple[Count, NotNegative] | None
    gap: Positive | None
    cvar: tuple[Share, Efficiency] | None
    regularization: NotNegative
    sampling: tuple[Literal["standard", "importance"], Annotated[Count, Field(le=10_000)]] | None
    seed: Seed
    threads: Count

    @property
    def is_risk_averse(self) -> bool:
        return bool(self.cvar and self.cvar[0])

    def sddp(self) -> Sddp:
        if self.sampling and (self.gap or self.stall):
            raise InputError("Sampled cuts give no bound, so neither gap nor stall can stop them.")
        if self.is_risk_averse and self.gap:
            raise InputError("With cvar the bound is not on the mean, so there is no gap to reach.")
        stop = self._limits(1.0)
        if self.gap:
            stop.append(GapTarget(self.gap))
        regularizer = Regularizer(self.regularization, until=self._limits(REGULARIZED_SHARE))
        return Sddp(
            stop=stop,
            regularizer=regularizer if self.regularization else None,
            sampler=self._sampler(),
            risk=risk_measure(*self.cvar or (0.0, 1.0)),
            gap_check=GAP_CHECK if self.gap else None,
            threads=self.threads,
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
            return EveryOutcome()
        kind, draws = self.sampling
        return StandardSampling(draws) if kind == "standard" else ImportanceSampling(draws)


class _Progress:
    """A line on the standard error each second, which suits a notebook and a log alike."""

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
