"""The trained policy of a user's problem."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.algorithms.sddp.gap import bellman_gap, warn_if_negative
from windkeep.algorithms.stopping import Estimate
from windkeep.errors import InputError
from windkeep.multistage import queries
from windkeep.multistage.display import Summarized
from windkeep.multistage.failures import explained
from windkeep.multistage.paths import draw_paths
from windkeep.multistage.policy_file import save_policy
from windkeep.multistage.queries import ByName
from windkeep.multistage.record import Record
from windkeep.multistage.recourse import KINDS, RecoursePolicy
from windkeep.multistage.simulation import Simulation, simulate
from windkeep.multistage.stages import Stages
from windkeep.multistage.training import Options, train
from windkeep.settings.section import validated
from windkeep.text import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Policy(Summarized):
    """A trained SDDP policy: the cuts that approximate each stage's cost-to-go.

    Get one from `Problem.train` or `Problem.load`, rather than constructing it.

    Examples
    --------
    >>> policy = problem.train(100)
    >>> decision = policy.decide(1, state={"level": 120}, outcome={"inflow": 50})
    >>> simulation = policy.simulate(1000)
    """

    def __init__(self, stages: Stages, cuts: RecoursePolicy, record: Record) -> None:
        self._stages, self._policy, self._record = stages, cuts, record
        self._graph = stages.graph

    @property
    def bound(self) -> float:
        """The bound on the optimal objective: a lower bound if minimizing, an upper if maximizing.

        Under a risk measure, it bounds the nested risk-adjusted objective. It is NaN after training
        with `sampling`, which gives no valid bound.
        """
        return np.nan if self._record.is_sampled else float(self._record.value[-1])

    @property
    def log(self) -> pd.DataFrame:
        """The training log, with a row for each iteration.

        Its columns are the first-stage `value` (the bound, unless cuts were sampled), cumulative
        CPU `seconds`, the forward pass's objective `forward_cost`, and the estimated `gap` with its
        `gap_standard_error`.
        """
        return self._record.table(self._graph.sign)

    @property
    def cuts(self) -> pd.DataFrame:
        """The cuts, with their `stage`, `node`, `kind`, `intercept`, and a slope for each state.

        The `kind` is "optimality", "feasibility" or "point". A point cut bounds the cost-to-go at
        one integer state, and has that state in place of the slopes.
        """
        return queries.cut_table(self._graph, self._policy)

    def train(self, iterations: int | None = None, **options: Any) -> "Policy":
        """Continue training this policy, in place.

        Parameters
        ----------
        iterations, **options
            As in `Problem.train`. The limits apply to this call alone. The risk measure stays as it
            was, and the other options return to their defaults.

        Returns
        -------
        Policy
            This policy.

        Examples
        --------
        >>> problem.load("policy.nc").train(100).save("policy.nc")
        """
        checked = validated(Options, {"iterations": iterations, **options}, "train")
        # If training is interrupted, the record must still say what kind of cuts there are.
        self._record = checked.announced(self._record, self._graph)
        log = train(self._stages, self._policy, self._record, checked)
        self._record = self._record.extended(log, self._graph.sign)
        return self

    def decide(
        self, stage: int, state: ByName, outcome: ByName | None = None, node: Any = None
    ) -> pd.Series:
        """Solve one stage with the policy's cuts, for a given state and outcome.

        Parameters
        ----------
        stage
            The stage's number, from 0.
        state, outcome
            The incoming state and the random inputs, by name. Training need not have seen them.
        node
            The Markov node, if the stage has several.

        Returns
        -------
        pandas.Series
            The value of each of the stage's variables, by name.

        Examples
        --------
        >>> policy.decide(1, {"level": 120}, {"inflow": 50}).hydro
        """
        given = {} if outcome is None else outcome
        with explained(self._stages):
            return queries.decision(self._stages, self._policy, stage, state, given, node)

    def cost_to_go(self, stage: int, state: ByName, node: Any = None) -> float:
        """Return the cuts' estimate of the objective of all later stages, discounted to this one.

        Parameters
        ----------
        stage, node
            The stage's number, and its Markov node if it has several.
        state
            The stage's outgoing state, by name.

        Returns
        -------
        float
            The cost-to-go. It is infinite at a state that a feasibility cut excludes.

        Examples
        --------
        >>> policy.cost_to_go(0, {"level": 100})
        """
        graph = self._graph
        step, values = queries.step_of(graph, stage), queries.state_values(graph, state)
        by_node = queries.cost_to_go(graph, self._policy, step, values)
        return float(by_node[queries.node_number(graph, step, node)])

    def gap(self, paths: int = 100, seed: int = 1) -> Estimate:
        """Estimate the optimality gap, between the policy's expected objective and the bound.

        Parameters
        ----------
        paths
            The number of sample paths, at least 2.
        seed
            The random seed of the paths.

        Returns
        -------
        Estimate
            The gap's `mean` and `standard_error`, in the units of the objective.

        Raises
        ------
        InputError
            If there is no bound on the expectation, as after sampled or risk-averse training.

        Examples
        --------
        >>> gap = policy.gap(paths=500)
        >>> upper_limit = gap.mean + 2 * gap.standard_error
        """
        if not self._record.bounds_the_mean:
            raise InputError(
                "After sampling, or with cvar or another risk measure, there is no bound on the "
                "expected objective, and so no gap. Use simulate to evaluate the policy."
            )
        if np.isinf(self.bound):
            raise InputError("Training ended before its first bound, so there is no gap.")
        _check_count("paths", paths, 2, limits.PATHS)
        with explained(self._stages):
            gap = bellman_gap(self._policy, paths, _rng(seed, stream=1))
        warn_if_negative(gap, self.bound, self._policy, "the policy")
        return gap

    def simulate(
        self, paths: int | pd.DataFrame = 100, seed: int = 1, stages: int | None = None
    ) -> Simulation:
        """Simulate the policy on sample paths.

        Parameters
        ----------
        paths
            How many paths to draw, or a table like `Simulation.inputs`, which may be out-of-sample.
        seed
            The seed with which paths are drawn.
        stages
            The length of drawn paths. By default, a cycle runs until its discount factor is 10⁻⁴.

        Returns
        -------
        Simulation
            The inputs, variables, duals and objective on each path.

        Examples
        --------
        >>> policy.simulate(1000).total.mean()
        """
        if not isinstance(paths, pd.DataFrame):
            _check_count("paths", paths, 1, limits.PATHS)
            _check_count("stages", 1 if stages is None else stages, 1, limits.STEPS)
            paths = draw_paths(self._graph, paths, _rng(seed, stream=2), stages)
        elif stages is not None:
            raise InputError("A table of paths sets its own length, so leave out `stages`.")
        with explained(self._stages):
            return simulate(self._stages, self._policy, paths)

    def save(self, path: str | Path) -> None:
        """Save the cuts and the training log, for `Problem.load`. The models are not saved.

        Parameters
        ----------
        path
            The netCDF file to write.

        Examples
        --------
        >>> policy.save("policy.nc")
        """
        save_policy(Path(path), self._graph, self._policy, self._record)

    def plot_convergence(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the bound and the forward passes' objective by iteration.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.

        Examples
        --------
        >>> policy.plot_convergence().figure.savefig("convergence.png")
        """
        from windkeep.multistage import plots  # slow to import

        return plots.convergence(self.log, self._value_name.capitalize(), ax)

    def plot_cost_to_go(
        self,
        stage: int,
        along: str | None = None,
        state: ByName | None = None,
        between: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the cost-to-go after a stage against one state, with a line for each node.

        Parameters
        ----------
        stage
            The stage's number, from 0.
        along, between
            The state that varies, and its range. By default, the first one, within its bounds.
        state
            The values of the other states. By default, the initial ones.
        ax
            The matplotlib axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.

        Examples
        --------
        >>> policy.plot_cost_to_go(0, "level").figure.savefig("water_value.png")
        """
        from windkeep.multistage import plots  # slow to import

        curves = queries.cost_to_go_curves(self._stages, self._policy, stage, along, state, between)
        return plots.cost_to_go(curves, stage, ax)

    @property
    def _value_name(self) -> str:
        if self._record.is_sampled:
            return "value (no bound)"
        side = "lower bound" if self._graph.sign > 0 else "upper bound"
        return f"risk-adjusted {side}" if self._record.is_risk_averse else side

    def _facts(self) -> dict[str, Any]:
        last = self.log.iloc[-1]
        facts = {self._value_name: f"{last.value:z,.8g}"}
        if np.isfinite(last.gap):
            facts["gap in training"] = with_error(last.gap, last.gap_standard_error)
        facts["iterations"] = f"{last.name:,} in {last.seconds:,.1f} s"
        for kind, cuts in zip(KINDS, self._policy.cut_lists()):
            if len(cuts.step):
                facts[f"{kind} cuts"] = f"{len(cuts.step):,}"
        return facts


def _check_count(name: str, count: int, minimum: int, maximum: int) -> None:
    if not (hasattr(count, "__index__") and minimum <= count <= maximum):
        raise InputError(f"{name} must be a whole number from {minimum} to {maximum:,}.")


def _rng(seed: int, stream: int) -> np.random.Generator:
    if not (hasattr(seed, "__index__") and seed >= 0):
        raise InputError("seed must be a whole number, 0 or more.")
    return np.random.default_rng([seed, stream])
