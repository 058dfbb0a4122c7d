"""The class that defines a multistage problem and trains a policy for it."""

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
from windkeep.readers.text import naming_file


class Problem(Summarized):
    """A multistage stochastic LP or MILP. Each stage observes its outcome, then decides.

    Parameters
    ----------
    stages
        A linear Pyomo model for each stage. It may have integer and binary variables.
    states
        The state variables, which each stage passes to the next.
    outcomes
        One `Independent` for all stages, a `FittedWind`, or a list with an `Independent`, a
        `Markov` or None for each stage.
    discount
        Stage t's objective is multiplied by `discount` ** t, from t = 0.
    cycle_to
        For an infinite horizon, the stage that follows the last one. It needs a discount below 1.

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
        """Read a problem from a StochOptFormat file.

        Parameters
        ----------
        path
            A file in StochOptFormat 1.0, as SDDP.jl writes it. It may be gzipped.

        Returns
        -------
        Problem
            The problem, with the file's validation scenarios.

        Examples
        --------
        >>> problem = Problem.read("hydro.sof.json")
        """
        problem, graph = cls.__new__(cls), read_graph(Path(path))
        with naming_file(path):
            problem._stages = Stages(graph)
        return problem

    def write(self, path: str | Path) -> None:
        """Write the problem in StochOptFormat 1.0, which SDDP.jl reads.

        Parameters
        ----------
        path
            The file to write. It is gzipped if its name ends in .gz.

        Examples
        --------
        >>> problem.write("hydro.sof.json")
        """
        try:
            write_graph(self._stages.graph, Path(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}).") from error

    def deterministic_equivalent(self) -> Any:
        """Build the deterministic equivalent: the whole scenario tree as one risk-neutral model.

        The problem must have no cycle, and the tree at most two million variables and coefficients.

        Returns
        -------
        pyomo.environ.ConcreteModel
            A model with a block `node[k]` for each node of the tree. Each block has a `stage`, a
            `parent`, a `weight`, `inputs`, and `variable[name]`.

        Examples
        --------
        >>> pyo.SolverFactory("highs").solve(problem.deterministic_equivalent())
        """
        from windkeep.multistage.equivalent import deterministic_equivalent

        return deterministic_equivalent(self._stages.graph)

    @property
    def validation_scenarios(self) -> pd.DataFrame:
        """The file's validation scenarios, if any, as a table for `Policy.simulate`."""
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
            Stop once the optimality gap plus two standard errors is at most this share of the
            bound.
        cvar : (weight, tail)
            Short for `risk=CVaR(weight, tail)`.
        risk
            A `CVaR`, `WorstCase` or `Entropic` for all stages, or a list with one for each stage's
            outcomes. None is the expectation.
        duality
            How stages with integers make cuts: "relaxation", "strengthened" or "lagrangian".
            "auto" is "lagrangian" where all states are integers, and otherwise "strengthened".
        cost_to_go_bound
            A lower bound on the discounted cost-to-go, or an upper bound if maximizing. It is
            needed only for a cycle whose initial bound cannot be derived.
        regularization
            The weight of a proximal term that keeps each early forward pass near the previous one.
        sampling : ("standard" or "importance", draws)
            Build each cut from that many sampled outcomes instead of all. This gives no bound.
        seed, threads
            The random seed and the number of threads. A seed gives the same policy on any number
            of threads.
        solver
            "kernel" or "highs" forces a back end, which "auto" chooses for each stage.
        progress
            Whether to print a line of progress each second.

        Returns
        -------
        Policy
            The trained policy.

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
        """Load a policy that was trained on this problem.

        Parameters
        ----------
        path
            A netCDF file written by `Policy.save`.

        Returns
        -------
        Policy
            The policy, which can be queried, simulated or trained further.

        Raises
        ------
        InputError
            If the policy was trained on a different problem.

        Examples
        --------
        >>> policy = problem.load("policy.nc")
        """
        return Policy(self._stages, *load_policy(Path(path), self._stages))

    def _facts(self) -> dict[str, Any]:
        facts = self._stages.graph.summary()
        facts["states"] = first_few(list(facts["states"]))
        given = {name: fact for name, fact in facts.items() if fact is not None}
        return {name.replace("_", " "): fact for name, fact in given.items()}
