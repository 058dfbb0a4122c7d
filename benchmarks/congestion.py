"""A sweep on a grid with hundreds of tight lines, in the kernel and in HiGHS."""

from time import process_time

import numpy as np

from benchmarks.problem import trained_policy
from benchmarks.speed import TOLERANCE
from windkeep.lp.kernel.backend import KernelBackend
from windkeep.lp.solutions import Batch
from windkeep.lp.sparse.backend import HighsBackend
from windkeep.lp.stage import stack_inputs

STEP = 1


def measure_congestion() -> list[dict[str, float]]:
    """Times are CPU seconds. Both back ends begin cold, with the lines that training took in."""
    trained, log = trained_policy(iterations=4, steps=3, buses=9241)
    policy = trained.offline
    solver, outcomes = policy.solvers[STEP], policy.process.chain.steps[STEP]
    rows = solver.stage.with_rows(solver.monitored)
    inputs = stack_inputs(policy.problem.initial_state, outcomes.values)
    millis, values = {}, {}
    for name, backend in {"kernel": KernelBackend, "highs": HighsBackend}.items():
        started = process_time()
        found = backend(solver.stage, rows).solve(
            Batch(inputs, outcomes.posterior, policy.cuts[STEP])
        )
        millis[f"{name}_ms"] = 1e3 * (process_time() - started) / len(inputs)
        values[name] = found.value
    if not np.allclose(values["kernel"], values["highs"], rtol=TOLERANCE):
        raise SystemExit("The solvers disagree on the congested grid.")
    counts = {
        "monitored_lines": len(solver.monitored),
        "priced_rows": np.count_nonzero(found.row_price) / len(inputs),
        "iteration_seconds": log[-1].seconds - log[-2].seconds,
    }
    return [counts | millis]
