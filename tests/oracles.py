"""Independent answers: the bus-angle model in Pyomo, on whole scenario trees."""

import numpy as np
import pyomo.environ as pyo
from dispatch_reference import add_step
from pyomo.contrib.appsi.solvers import Highs


def optimum(program):
    solver = Highs()
    solver.highs_options = {"threads": 1}
    solver.solve(program)
    return pyo.value(program.objective)


def extensive_form(model, chain, cvar_weight=0.0, cvar_tail=1.0, wind_of=lambda seen: seen[-1]):
    """The least expected cost over every path of a chain, or the least nested mean-CVaR.

    CVaR is in Rockafellar and Uryasev's form, for each information state of each node. `wind_of`
    turns the outcomes seen so far into the wind.
    """
    program = pyo.ConcreteModel()
    program.node = pyo.Block(pyo.Any)

    program.cutoffs, program.excesses = pyo.VarList(), pyo.VarList(domain=pyo.NonNegativeReals)
    program.beyond_cutoff = pyo.ConstraintList()

    def measure(costs, chances):
        cutoff = tail_mean = program.cutoffs.add()
        for number, cost in costs.items():
            excess = program.excesses.add()
            program.beyond_cutoff.add(excess >= cost - cutoff)
            tail_mean = tail_mean + chances[number] / cvar_tail * excess
        mean = sum(chances[number] * cost for number, cost in costs.items())
        return (1 - cvar_weight) * mean + cvar_weight * tail_mean

    def cost_from(history, energy, shortage, output, belief):
        if len(history) == len(chain.steps):
            return 0
        outcomes, costs = chain.steps[len(history)], {}
        for number in np.flatnonzero(belief @ outcomes.probability).tolist():
            block = program.node[str((*history, number))]
            seen = [step.values[drawn] for step, drawn in zip(chain.steps, (*history, number))]
            add_step(block, model, len(history), wind_of(seen), energy, shortage, output)
            state = block.energy, block.total_shortage, block.output
            later = cost_from((*history, number), *state, outcomes.posterior[number])
            costs[number] = block.cost + later
        believed = zip(belief, outcomes.probability)
        return sum(weight * measure(costs, chances) for weight, chances in believed if weight)

    program.slow_output = pyo.Var(range(len(model.system.generators.bus)))
    cost = cost_from((), model.batteries.initial_mwh, 0.0, program.slow_output, np.ones(1))
    program.objective = pyo.Objective(expr=cost)
    return optimum(program)


def reference_stage(model, step, state, wind_mw, belief, cuts):
    """One step's optimal value, with every cut written out."""
    program = pyo.ConcreteModel()
    add_step(program, model, step, np.atleast_1d(wind_mw), state[:-1], state[-1])
    outgoing = [*program.energy.values(), program.total_shortage]
    believed = np.flatnonzero(belief * cuts.count).tolist()
    program.future, program.cuts = pyo.Var(believed), pyo.ConstraintList()
    for owner in believed:
        for cut in range(cuts.count[owner]):
            rise = sum(slope * level for slope, level in zip(cuts.slope[owner, :, cut], outgoing))
            program.cuts.add(program.future[owner] >= cuts.intercept[owner, cut] + rise)
    future = sum(belief[owner] * program.future[owner] for owner in believed)
    program.objective = pyo.Objective(expr=program.cost + future)
    return optimum(program)
