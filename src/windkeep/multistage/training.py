"""Turn the options of `Problem.train` into a variant of SDDP, run it, and show its progress."""

import logging
import sys
from dataclasses import replace
from time import monotonic
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from windkeep import limits
from windkeep.algorithms.sddp.regularization import REGULARIZED_SHARE, Regularizer
from windkeep.algorithms.sddp.risk import EXPECTATION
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
    ignore,
)
from windkeep.errors import InputError
from windkeep.lp.integer import Duality
from windkeep.lp.solver import Backend
from windkeep.multistage.failures import explained, train_with_recovery
from windkeep.multistage.first_bound import add_first_bound, warn_if_binding
from windkeep.multistage.graph import Graph
from windkeep.multistage.record import Record
from windkeep.multistage.recourse import RecoursePolicy
from windkeep.multistage.risk import CVaR, measures_by_step
from windkeep.multistage.stages import Stages
from windkeep.settings.section import (
    Count,
    Efficiency,
    Iterations,
    NotNegative,
    Number,
    Positive,
    Section,
    Seed,
    Share,
)
from windkeep.text import with_error

DEFAULT_ITERATIONS = 1_000
GAP_CHECK = GapCheck(every=50, paths=30)
SECONDS_BETWEEN_LINES = 1.0

Draws = Annotated[Count, Field(le=10_000)]

logger = logging.getLogger(__name__)


class Options(Section):
    iterations: Iterations | None = None
    seconds: Positive | None = None
    stall: tuple[Count, NotNegative] | None = None
    gap: Positive | None = None
    cvar: tuple[Share, Efficiency] | None = None
    risk: Any = None
    duality: Duality = "auto"
    cost_to_go_bound: Number | None = None
    regularization: NotNegative = 0.0
    sampling: tuple[Literal["standard", "importance"], Draws] | None = None
    seed: Seed = 1
    threads: Count = 1
    solver: Backend = "auto"
    progress: bool = True

    def announced(self, earlier: Record, graph: Graph) -> Record:
        """Return the record with this training's kind of cuts, after checking the options."""
        if self.cvar and self.risk is not None:
            raise InputError("Give cvar or risk, and not both.")
        asked = CVaR(*self.cvar) if self.cvar else self.risk
        measures = measures_by_step(asked, graph)
        if asked is None and earlier.measures:
            measures = earlier.measures
        is_risk_averse = any(measure != EXPECTATION for measure in measures)
        is_same = earlier.measures in ([], measures) and earlier.is_risk_averse == is_risk_averse
        if len(earlier.value) and not is_same:
            raise InputError(
                "The existing cuts are valid only for the risk measure that made them. Use the "
                "same one, or train a new policy."
            )
        is_sampled = earlier.is_sampled or bool(self.sampling)
        if is_sampled and (self.gap or self.stall):
            raise InputError("Sampled cuts give no bound, so gap and stall cannot be used.")
        if is_risk_averse and self.gap:
            raise InputError(
                "With cvar or risk the bound is not on the mean, so there is no gap to reach."
            )
        if self.regularization and graph.cycle_to is not None:
            raise InputError(
                "Regularization cannot be used with a cycle, whose passes differ in length."
            )
        risk = np.array(measures)
        return replace(earlier, is_sampled=is_sampled, is_risk_averse=is_risk_averse, risk=risk)

    def sddp(self, record: Record) -> Sddp:
        stop = self._limits(1.0)
        if self.gap:
            stop.append(GapTarget(self.gap))
        regularizer = Regularizer(self.regularization, until=self._limits(REGULARIZED_SHARE))
        return Sddp(
            stop=stop,
            regularizer=regularizer if self.regularization else None,
            sampler=self._sampler(),
            risk=record.measures,
            gap_check=GAP_CHECK if self.gap else None,
            threads=self.threads,
            deadline=Deadline.after(self.seconds or np.inf),
        )

    def _limits(self, share: float) -> list[StoppingRule]:
        iterations = self.iterations or (limits.ITERATIONS if self.seconds else DEFAULT_ITERATIONS)
        rules: list[StoppingRule] = [IterationLimit(int(share * iterations))]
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


def train(stages: Stages, policy: RecoursePolicy, record: Record, options: Options) -> Log:
    """Add cuts to a policy whose earlier training is in `record`, and return the new iterations."""
    graph, done = stages.graph, len(record.value)
    policy.use(options.solver, options.duality)
    is_starting_a_cycle = graph.cycle_to is not None and not done
    if is_starting_a_cycle:
        add_first_bound(stages, policy, options.cost_to_go_bound)
    sddp = options.sddp(record)
    run = sddp.start(np.random.default_rng([options.seed, done] if done else options.seed))
    progress = Progress(graph.sign, not record.is_sampled, done) if options.progress else None
    with explained(stages, is_training=True):
        log = train_with_recovery(sddp, policy, run, stages.typical_state, progress or ignore)
    if progress:
        progress.show(log)
    policy.count.warn_of_fallbacks("training")
    if np.isinf(log[-1].first_stage_value) and not done:
        logger.warning(
            "Warning: the time limit ran out in the first iteration. The policy has no bound, and "
            "its early stages ignore the cost-to-go."
        )
    elif is_starting_a_cycle and options.cost_to_go_bound is not None:
        warn_if_binding(stages, policy, options.cost_to_go_bound, run.incumbents[0])
    return log


class Progress:
    """Prints a line to standard error each second, which suits a notebook and a log alike."""

    def __init__(self, sign: float, has_bound: bool, done_before: int) -> None:
        self._done_before = done_before
        self._sign, self._name = sign, "bound" if has_bound else "value (no bound)"
        self._shown_at, self._shown = monotonic(), 0

    def __call__(self, log: Log) -> None:
        if monotonic() - self._shown_at >= SECONDS_BETWEEN_LINES:
            self.show(log)

    def show(self, log: Log) -> None:
        if len(log) == self._shown:
            return
        self._shown_at, self._shown = monotonic(), len(log)
        value = self._sign * log[-1].first_stage_value
        line = f"Iteration {self._done_before + len(log):,}: {self._name} {value:z,.8g}"
        if gaps := [entry.gap for entry in log if np.isfinite(entry.gap.mean)]:
            line += f", gap {with_error(gaps[-1].mean, gaps[-1].standard_error)}"
        print(f"{line}, {log[-1].seconds:.1f} s", file=sys.stderr, flush=True)
