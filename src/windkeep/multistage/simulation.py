"""Simulate a policy on a table of paths, and label the results."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.lp.solutions import Solutions
from windkeep.multistage.display import Summarized, first_few
from windkeep.multistage.layout import Layout
from windkeep.multistage.paths import by_path, checked_paths, inputs_of, nodes_of, without_fixed
from windkeep.multistage.stages import Stages
from windkeep.text import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Simulation(Summarized):
    """The results of `Policy.simulate`.

    All but `total` are indexed by path and stage, and are not discounted.

    Attributes
    ----------
    inputs
        The random inputs, and the `node` where stages have named nodes.
    variables
        The value of each variable.
    duals
        The dual value of each constraint: the derivative of the stage's objective plus its
        cost-to-go with respect to the right-hand side.
    objective
        The objective of each stage, without its cost-to-go.
    total
        The discounted sum of `objective` on each path.

    Examples
    --------
    >>> simulation = policy.simulate(1000)
    >>> expected_cost = simulation.total.mean()
    >>> mean_level = simulation.variables.level.groupby("stage").mean()
    """

    inputs: pd.DataFrame
    variables: pd.DataFrame
    duals: pd.DataFrame
    objective: pd.Series
    total: pd.Series

    def plot_fan(self, name: str, ax: "Axes | None" = None) -> "Axes":
        """Plot a fan chart: the median and quantile bands of one quantity, by stage.

        Parameters
        ----------
        name
            The name of a variable, a random input or a constraint (for its dual), or "objective".
        ax
            The matplotlib axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.

        Examples
        --------
        >>> policy.simulate(1000).plot_fan("level").figure.savefig("level.png")
        """
        from windkeep.multistage import plots  # slow to import

        tables = [self.variables, self.inputs.select_dtypes("number"), self.duals]
        for table in [*tables, self.objective.to_frame()]:
            if name in table:
                return plots.fan(table[name], ax)
        raise InputError(
            f"{name} is not a variable, input or constraint. The variables are: "
            f"{first_few(list(self.variables))}."
        )

    def _facts(self) -> dict[str, Any]:
        mean, error = self.total.mean(), self.total.sem()
        return {
            "paths": f"{len(self.total):,}",
            "stages": f"{len(self.objective.index.unique('stage')):,}",
            "mean total": with_error(mean, error, 7) if len(self.total) > 1 else f"{mean:z,.7g}",
            "variables": first_few(list(self.variables)),
        }


def simulate(stages: Stages, policy: CutPolicy, paths: pd.DataFrame) -> Simulation:
    """Simulate the policy on a table of paths, some of which may end early."""
    graph, route = stages.graph, stages.chain.route(limits.STEPS)
    paths = without_fixed(checked_paths(paths, len(route)), graph)
    labels = paths.index.unique("path")
    states = np.tile(policy.problem.initial_state, (len(labels), 1))
    # These hold each path's previous node and cumulative discount factor.
    earlier, discount = np.zeros(len(labels), int), np.ones(len(labels))
    known, total, variables, duals, objective = None, np.zeros(len(labels)), [], [], []
    for stage, table in paths.groupby(level="stage"):
        number = int(stage)  # a table made from one array has it as a float
        own, table = stages.steps[route[number]], table.droplevel("stage")
        at = labels.get_indexer(table.index)
        nodes = nodes_of(graph, own.step, table, number)
        inputs = inputs_of(own.step, table, nodes, number)
        beliefs = np.eye(len(own.layouts))[nodes]
        if graph.process:
            if len(at) < len(labels):
                raise InputError("With fitted wind, all paths must be equally long.")
            known = graph.process.observe(number, inputs, known)
            beliefs = known.belief
        found = policy.decide(int(route[number]), states[at], beliefs, own.outcomes(inputs, nodes))
        described = [
            _described(own.layouts[node], found, states[at], nodes == node, table.index, graph.sign)
            for node in np.unique(nodes)
        ]
        variables.append(pd.concat([values for values, _ in described]))
        duals.append(pd.concat([prices for _, prices in described]))
        objective.append(pd.Series(graph.sign * found.cost + 0.0, table.index, name="objective"))
        discount[at] *= np.ravel(own.step.outcomes.discount)[earlier[at]]
        total[at] += discount[at] * graph.sign * found.cost
        states[at], earlier[at] = found.state, nodes
    return Simulation(
        inputs=paths,
        variables=by_path(variables),
        duals=by_path(duals),
        objective=by_path(objective),
        total=pd.Series(total, labels, name="total"),
    )


def _described(
    layout: Layout, found: Solutions, states: Floats, at: np.ndarray, paths: pd.Index, sign: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the variables and the duals of the solves at one node."""
    prices: dict[str, Floats] = {}
    for constraint, price in zip(layout.constraints, found.row_price[at].T):
        if constraint.name:  # a range with random ends has two rows
            prices[constraint.name] = prices.get(constraint.name, 0.0) + sign * price
    values = layout.variables(found.decision[at], states[at])
    return pd.DataFrame(values, paths[at]), pd.DataFrame(prices, paths[at])
