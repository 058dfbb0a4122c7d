"""The baseline: a stage as textbook SDDP has it, with bus angles and every cut, warm in HiGHS."""

import numpy as np
from scipy import sparse

from windkeep.arrays import Floats
from windkeep.lp.future import Cuts
from windkeep.lp.highs import LinearProgram
from windkeep.lp.stage import Rows, stack_inputs
from windkeep.models.dispatch import DispatchModel
from windkeep.uncertainty.process import Outcomes

# Dual simplex without presolve, under each pricing rule, with and without scaling.
CANDIDATE_OPTIONS = [
    {"simplex_dual_edge_weight_strategy": pricing, "simplex_scale_strategy": scaling}
    for pricing in (0, 1, 2)
    for scaling in (0, 2)
]


class TextbookStage:
    """Any step but the last, whose end-of-day rows it lacks."""

    def __init__(self, model: DispatchModel, step: int, cuts: Cuts, options: dict) -> None:
        stage, network = model.problem.stages[step], model.system.network
        lines, count = network.lines, stage.decision_count
        self.lp = lp = LinearProgram()
        lp.set_options(options)
        decisions = lp.add_columns(stage.cost[:count], stage.lower, stage.upper)
        self.inputs = lp.add_free_columns(stage.cost[count:])
        variables = np.append(decisions, self.inputs)
        angles = lp.add_free_columns(np.zeros(len(network.bus)))
        state = lp.add_free_columns(np.zeros(stage.state_count))
        self.future = lp.add_free_columns(np.zeros(len(cuts.count)))
        lp.fix(angles[:1], np.zeros(1))

        # Angles are in units that give the typical line a susceptance of 1.
        leaving = network.placement(lines.from_bus) - network.placement(lines.to_bus)
        flow = (
            sparse.diags_array(lines.susceptance_mw / np.median(lines.susceptance_mw)) @ leaving.T
        )
        shifted_mw = lines.susceptance_mw * lines.shift_rad
        balance = sparse.hstack([stage.lazy_rows.injection, -leaving @ flow])
        fixed_mw = -(leaving @ shifted_mw)
        lp.add_hard_rows(lp.spread(balance, np.append(variables, angles)), fixed_mw, fixed_mw)
        overload_usd = stage.lazy_rows.penalty_usd_per_mw
        penalty = np.full(len(shifted_mw), overload_usd)
        limits = Rows(flow.tocsr(), lines.min_mw + shifted_mw, lines.max_mw + shifted_mw, penalty)
        lp.add_rows(limits, angles)
        lp.add_rows(stage.limit_rows(), variables)
        transition = sparse.hstack([stage.transition, -sparse.eye_array(len(state))])
        zeros = np.zeros(len(state))
        lp.add_hard_rows(lp.spread(transition, np.append(variables, state)), zeros, zeros)
        owner, number = np.nonzero(cuts.is_used)
        above = np.hstack([-cuts.slope[owner, :, number], np.eye(len(self.future))[owner]])
        lp.add_hard_rows(
            lp.spread(above, np.append(state, self.future)),
            cuts.intercept[owner, number],
            np.full(len(owner), np.inf),
        )

    def sweep(
        self, state: Floats, outcomes: Outcomes, count: int | None = None
    ) -> tuple[Floats, Floats]:
        """The values and slopes of the first `count` outcomes."""
        values, slopes = [], []
        for inputs, belief in zip(stack_inputs(state, outcomes.values[:count]), outcomes.posterior):
            self.lp.fix(self.inputs, inputs)
            self.lp.set_cost(self.future, belief)
            slopes.append(self.lp.solve().col_dual[self.inputs[0] : self.inputs[len(state)]])
            values.append(self.lp.highs.getObjectiveValue())
        return np.array(values), np.array(slopes)
