"""The class with which a user states a multistage problem and trains a policy for it."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.algorithms.stopping import ignore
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
    """A multistage stochastic linear program. Each stage sees its outcome, and then decides.

    Parameters
    ----------
    stages
        A linear Pyomo model for each stage.
    states
        The variables that each stage hands on to the next.
    outcomes
        One `Independent` for all stages, a `FittedWind`, or a list with an `Independent`, a
        `Markov` or None for each stage.
    discount
        Stage t's objective is multiplied by `discount` ** t, from t = 0.

    Examples
    --------
    >>> level = State("level_in", "level", initial=200)
    >>> problem = Problem(months, [level], Independent({"inflow": [0, 50, 100]}))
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
        """Read a problem from a file.

        Parameters
        ----------
        path
            A file in StochOptFormat 1.0, as SDDP.jl writes it. It may be gzipped.

        Examples
        --------
        >>> problem = Problem.read("hydro.sof.json")
        """
        problem, graph = cls.__new__(cls), read_graph(Path(path))
        try:
            problem._stages = Stages(graph)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        return problem

    @property
    def validation_scenarios(self) -> pd.DataFrame:
        """Return the file's validation scenarios, if any, as a table for `Policy.simulate`."""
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
        """Train a new policy by SDDP until `iterations`, `seconds`, `stall` or `gap` is reached.

        Parameters
        ----------
        iterations, seconds
            Limits on iterations and CPU time. Without either, training runs 1,000 iterations.
        stall : (iterations, change)
            Stop once the bound moves by at most `change` in that many iterations.
        gap
            Stop once the gap, plus two standard errors, is at most this share of the bound.
        cvar : (weight, tail)
            At each stage, put `weight` on the mean of the worst `tail` share of the outcomes.
        regularization
            The price of a proximal term that keeps each early pass near the one before.
        sampling : ("standard" or "importance", draws)
            Build each cut from that many drawn outcomes instead of all.
        seed, threads
            The same seed gives the same policy on any number of threads.
        solver
            "kernel" or "highs" forces a back end, which "auto" chooses for each stage.
        progress
            Whether to print a line of progress each second.

        Examples
        --------
        >>> policy = problem.train(seconds=60, gap=0.01)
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
        """Load a policy that was trained on this problem and saved with `Policy.save`."""
        return load_policy(self._stages, Path(path))
