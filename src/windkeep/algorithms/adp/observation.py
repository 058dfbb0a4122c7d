"""What one forward pass says of the slopes of the future cost."""

import numpy as np

from windkeep.algorithms.adp.forward import Walk
from windkeep.algorithms.adp.values import Mesh, rise
from windkeep.arrays import Floats
from windkeep.compiling import cached_with

DOWN, UP = 0, 1  # the two probes of each state


def observe_slopes(
    walk: Walk, table: Floats, beliefs: Floats, mesh: Mesh, trace_decay: float
) -> Floats:
    """Return the slopes of all cost from each step on, as (step, incoming state, left or right).

    A nudge changes the step's cost and its outgoing state: the *marginal flow*. With `trace_decay`
    at 0 that flow is priced by the value functions, as in approximate value iteration. At 1 it is
    priced by the next step's observed slopes, which is backpropagation through time. A side with
    no room to nudge takes the other side's slope.
    """
    return _observe(walk, table, np.ascontiguousarray(beliefs), mesh, float(trace_decay))


@cached_with("algorithms/adp")
def _observe(walk: Walk, table: Floats, beliefs: Floats, mesh: Mesh, decay: float) -> Floats:
    steps, states = walk.incoming.shape
    slopes = np.zeros((steps + 1, states, 2))
    for step in range(steps - 1, -1, -1):
        belief, owners = beliefs[step], np.flatnonzero(beliefs[step])
        for probe, nudge in enumerate(walk.nudge[step]):
            change = walk.cost[step, 1 + probe] - walk.cost[step, 0]
            for state in range(states):
                start = walk.outgoing[step, 0, state]
                end = walk.outgoing[step, 1 + probe, state]
                way = UP if end > start else DOWN
                change += decay * (end - start) * slopes[step + 1, state, way]
                if decay < 1.0 and end != start:
                    predicted = rise(table[step], owners, belief, mesh, state, start, end)
                    change += (1.0 - decay) * predicted
            nudged, way = divmod(probe, 2)
            slopes[step, nudged, way] = change / nudge if nudge else 0.0
        for probe, nudge in enumerate(walk.nudge[step]):
            nudged, way = divmod(probe, 2)
            if not nudge:  # the state had no room this way
                other_way = DOWN if way == UP else UP
                slopes[step, nudged, way] = slopes[step, nudged, other_way]
    return slopes[:steps]
