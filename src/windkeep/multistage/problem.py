"""A multistage problem."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.algorithms.log import ignore
from windkeep.errors import InputError
from windkeep.lp.solver import Backend
from windkeep.multistage.failures import explained, train_with_recovery
from windkeep.multistage.graph import State
from windkeep.multistage.outcomes import Randomness
from windkeep.multistage.policy import Policy, Record, load_policy
from windkeep.multistage.sof.reading import read_graph
from windkeep.multistage.stages import Stages
from windkeep.multistage.training import Options, Progress
from windkeep.settings.section import validated

DEFAULT_ITERATIONS = 1_000

logger = logging.getLogger(__name__)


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
        from windkeep.multistage.pyomo_graph import graph_of  # a file is read without Pyomo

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
        iterations: int | None = None,
        *,
        seconds: float | None = None,
        stall: tuple[int, float] | None = None,
        gap: float | None = None,
        cvar: tuple[float, float] | None = None,
        regularization: float = 0.0,
        sampling: tuple[str, int] | None = None,
        seed: int = 1,
        threads: int = 1,
        solver: Backend = "auto",
        progress: bool = True,
    ) -> Policy:
        """Train a new policy until `iterations`, `seconds`, `stall` or `gap` is reached.

        iterations: by default 1,000, or as many as fit if `seconds` is given.
        stall: (iterations, change) stops once the bound moves no more than that in so many.
        gap: stops once the gap, plus two standard errors, is at most this share of the bound.
        cvar: (weight, tail) mixes the mean of each stage's worst outcomes into its expectation.
        regularization: a price that keeps early passes near the last one.
        sampling: ("standard" or "importance", draws) cuts from so many outcomes, not from all.
        solver: "kernel" or "highs" forces a back end, which "auto" chooses for each stage.
        """
        if iterations is None:
            iterations = limits.ITERATIONS if seconds else DEFAULT_ITERATIONS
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
            "solver": solver,
        }
        training = validated(Options, given, "train")
        sddp, stages = training.sddp(), self._stages
        policy = stages.without_cuts(training.solver)
        run = sddp.start(np.random.default_rng(training.seed))
        observe = Progress(stages.graph.sign, has_bound=not sampling) if progress else ignore
        with explained(stages):
            log = train_with_recovery(sddp, policy, run, stages.typical_state, observe)
        if isinstance(observe, Progress):
            observe.show(log)
        policy.count.warn_of_fallbacks("training")
        if np.isinf(log[-1].first_stage_value):
            logger.warning(
                "Warning: the seconds ran out in the first iteration. The policy has no bound, and "
                "its early stages ignore the future."
            )
        record = Record.of(log, stages.graph.sign, bool(sampling), training.is_risk_averse)
        return Policy(stages, policy, record)

    def load(self, path: str | Path) -> Policy:
        """A policy that was trained on this problem, and saved."""
        return load_policy(self._stages, Path(path))
