"""How time and memory per iteration grow with batteries, buses and cuts.

Each size trains on the day's first steps only, in a process of its own.
"""

from typing import Any

from benchmarks.apart import peak_mb, run_apart
from benchmarks.problem import trained_policy
from windkeep.pipeline.warm_up import compile_code

STEPS = 24
BASE = {"batteries": 20, "buses": 1354, "rating_scale": 1, "iterations": 30}
CHANGES = [{}, {"batteries": 10}, {"batteries": 50}, {"batteries": 100}]
# At the same ratings the larger networks are congested beyond use; see docs/speed.md.
CHANGES += [{"buses": 2869, "rating_scale": 2}, {"buses": 9241, "rating_scale": 4}]
CHANGES += [{"iterations": 100}, {"iterations": 300}]


def measure_scaling() -> list[dict[str, Any]]:
    run_apart(compile_code, ["kernel"])
    rows = run_apart(_measure, [BASE | change for change in CHANGES])
    return [row | {"time_over_base": row["iteration_ms"] / rows[0]["iteration_ms"]} for row in rows]


def _measure(size: dict[str, int]) -> dict[str, Any]:
    trained, log = trained_policy(steps=STEPS, **size)
    policy = trained.offline
    counts = [cuts.count for cuts in policy.cuts[:-1]]
    cut_bytes = sum(count.sum() for count in counts) * 8 * (size["batteries"] + 2)
    return size | {
        "steps": STEPS,
        "cuts_per_state": float(sum(count.mean() for count in counts) / len(counts)),
        "monitored_lines": sum(len(solver.monitored) for solver in policy.solvers) / STEPS,
        "iteration_ms": 1e3 * (log[-1].seconds - log[-11].seconds) / 10,
        "cut_kb_per_iteration": float(cut_bytes / len(log) / 1e3),
        "peak_mb": peak_mb(),
    }
