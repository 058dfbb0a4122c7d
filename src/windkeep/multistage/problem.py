"""The class with which a user states a multistage problem and trains a policy for it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from windkeep.errors import InputError
from windkeep.lp.integer import Duality
from windkeep.lp.solver import Backend
from windkeep.multistage.display import Summarized, first_few
from windkeep.multistage.graph import State
from windkeep.multistage.outcomes import Randomness
from windkeep.multistage.policy import Policy
from windkeep.multistage.policy_file import load_policy
from windkeep.multistage.record import Record
from windkeep.multistage.recourse import RecoursePolicy
from windkeep.multistage.risk import Risk
from windkeep.multistage.sof.reading import read_graph
from windkeep.multistage.sof.writing import write_graph
from windkeep.multistage.stages import Stages


class Problem(Summarized):
    """A multistage stochastic LP or MILP. Each stage sees its outcome, and then decides.

    Parameters
    ----------
    stages
        A linear Pyomo model for each stage. It may have integer and binary variables.
    states
        The variables that each stage hands on to the next.
    outcomes
        One `Independent` for all stages, a `FittedWind`, or a list with an `Independent`, a
        `Markov` or None for each stage.
    discount
        Stage t's objective is multiplied by `discount` ** t, from t = 0.
    cycle_to
        The stage to which the last one leads back, without end. It needs a discount below 1.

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
        cycle_to: int | None = None,
    ) -> None:
        from windkeep.multistage.pyomo_graph import graph_of  # a file is read without Pyomo

        self._stages = Stages(graph_of(list(stages), states, outcomes, discount, cycle_to))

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

    def write(self, path: str | Path) -> None:
        """Write the problem in StochOptFormat 1.0. A name that ends in .gz is gzipped."""
        try:
            write_graph(self._stages.graph, Path(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}).") from error

    def deterministic_equivalent(self) -> Any:
        """Return the whole scenario tree as one Pyomo model, which minimizes or maximizes the mean.

        Its blocks `node[k]` each have a `stage`, a `parent`, a `weight`, `inputs`, and
        `variable[name]`. It may have two million variables and coefficients, and no cycle.

        Examples
        --------
        >>> pyo.SolverFactory("highs").solve(problem.deterministic_equivalent())
        """
        from windkeep.multistage.equivalent import deterministic_equivalent

        return deterministic_equivalent(self._stages.graph)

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
        risk: Risk = None,
        duality: Duality = "auto",
        cost_to_go_bound: float | None = None,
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
            Short for `risk=CVaR(weight, tail)`.
        risk
            A `CVaR`, `WorstCase` or `Entropic` for all stages, or a list with one for each stage's
            outcomes. None is the expectation.
        duality
            How stages with integers make cuts: "relaxation", "strengthened" or "lagrangian".
            "auto" is "lagrangian" where all states are integers, and otherwise "strengthened".
        cost_to_go_bound
            For a cycle whose first bound cannot be derived: a value that the discounted future
            can never be better than.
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
        untrained = Policy(self._stages, RecoursePolicy(self._stages), Record.empty())
        return untrained.train(
            iterations,
            seconds=seconds,
            stall=stall,
            gap=gap,
            cvar=cvar,
            risk=risk,
            duality=duality,
            cost_to_go_bound=cost_to_go_bound,
            regularization=regularization,
            sampling=sampling,
            seed=seed,
            threads=threads,
            solver=solver,
            progress=progress,
        )

    def load(self, path: str | Path) -> Policy:
        """Load a policy that was trained on this problem and saved with `Policy.save`."""
        return Policy(self._stages, *load_policy(Path(path), self._stages))

    def _facts(self) -> dict[str, Any]:
        facts = self._stages.graph.summary()
        facts["states"] = first_few(list(facts["states"]))
        given = {name: fact for name, fact in facts.items() if fact is not None}
        return {name.replace("_", " "): fact for name, fact in given.items()}
