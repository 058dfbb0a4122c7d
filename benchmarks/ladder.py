"""Time an iteration of windkeep and of the plain loop on HiGHS, on sparse models of many sizes.

Each rung is measured in a process of its own. The two take turns, on the same seeds.
"""

from time import process_time
from typing import Any, NamedTuple

from benchmarks.apart import peak_mb, run_apart
from benchmarks.hydrothermal import plain_loop, systems, windkeep_side
from benchmarks.hydrothermal.program import program_of

SEEDS = [1, 2, 3]


class Rung(NamedTuple):
    rows: int
    reservoirs: int
    iterations: int


NETWORKS = [
    Rung(30, 5, 100),
    Rung(70, 20, 100),
    Rung(100, 20, 100),
    Rung(130, 30, 100),
    Rung(200, 50, 100),
    Rung(200, 150, 100),
    Rung(1000, 100, 30),
    Rung(5000, 100, 10),
]
# These have two rows for each reservoir, and four for the regions.
CASCADES = [Rung(44, 20, 30), Rung(84, 40, 30), Rung(304, 150, 15)]


def measure_ladder() -> list[dict[str, Any]]:
    return run_apart(_measure, NETWORKS + CASCADES)


def _measure(rung: Rung) -> dict[str, Any]:
    if rung in NETWORKS:
        kind, system = "network", systems.network(rung.rows, rung.reservoirs)
    else:
        kind, system = "cascades", systems.cascades(rung.reservoirs)
    started = process_time()
    problem = windkeep_side.problem_of(system)
    reading_seconds = process_time() - started
    ours, plain = [], []
    for seed in SEEDS:
        ours.append(windkeep_side.train(problem, rung.iterations, seed))
        plain.append(plain_loop.train(system, rung.iterations, seed))
    # The first iteration holds the set-up and the cold starts of both.
    our_ms, plain_ms = (
        1e3 * sum(log.seconds.diff().mean() for log in logs) / len(SEEDS) for logs in (ours, plain)
    )
    rows, states = program_of(system).on_state.shape
    return {
        "kind": kind,
        "rows": rows,
        "states": states,
        "iterations": rung.iterations,
        "windkeep_ms": our_ms,
        "plain_ms": plain_ms,
        "ratio": plain_ms / our_ms,
        "bound_over_plain": sum(log.value.iloc[-1] for log in ours)
        / sum(log.value.iloc[-1] for log in plain),
        "pyomo_seconds": reading_seconds,
        "peak_mb": peak_mb(),
    }
