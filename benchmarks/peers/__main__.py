"""Time windkeep and its peers to the same bound, and write results/benchmarks/peers.json."""

import argparse
import json
import math
import platform
import subprocess
import sys
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.hydrothermal import systems, windkeep_side
from benchmarks.hydrothermal.systems import System
from windkeep.files import replacing

PEERS = ["cobre", "novomodelo"]
SEEDS = [1, 2, 3]
TOLERANCE = 1e-6
CHECK_ITERATIONS = 200


class Race(NamedTuple):
    """A system, how long it is trained, and excerpts that every tool solves to their optimum."""

    system: System
    iterations: int
    excerpts: dict[str, System]


def races() -> dict[str, Race]:
    four, many = systems.four_reservoirs(), systems.cascades(150)
    # Water is nearly free in wet months, so only dry ones would show a wrong reservoir. Those
    # converge slowly, unless they have few outcomes.
    wet, dry = systems.excerpt(four, range(3), 82), systems.excerpt(four, range(6, 9), 2)
    # Even two months of 150 reservoirs do not converge, so a small system of the kind is checked.
    few = systems.excerpt(systems.cascades(10), range(6, 9), 2)
    return {
        "4 reservoirs": Race(four, 200, {"wet": wet, "dry": dry}),
        "150 reservoirs": Race(many, 60, {"dry": few}),
    }


def train_all(python: str, system: System, iterations: int, seed: int) -> dict[str, pd.DataFrame]:
    """Return each tool's log. `python` is the interpreter that has the peers."""
    logs = {"windkeep": windkeep_side.train(windkeep_side.problem_of(system), iterations, seed)}
    for peer in PEERS:
        request = {"peer": peer, "system": system, "iterations": iterations, "seed": seed}
        command = [python, "-m", "benchmarks.peers.cobre_side"]
        answer = subprocess.check_output(command, input=json.dumps(request), text=True)
        logs[peer] = pd.DataFrame(json.loads(answer)).set_index("iteration")
    return logs


def agreed_bounds(python: str, system: System) -> dict[str, float]:
    """Return each tool's last bound, or stop if they differ."""
    logs = train_all(python, system, CHECK_ITERATIONS, SEEDS[0])
    bounds = {tool: float(log.value.iloc[-1]) for tool, log in logs.items()}
    if not math.isclose(min(bounds.values()), max(bounds.values()), rel_tol=TOLERANCE):
        sys.exit(f"The tools do not solve the same problem. Their bounds are {bounds}.")
    return bounds


def time_to_bound(python: str, race: Race, seed: int) -> dict[str, float]:
    """Return what each tool takes to reach the highest bound that all of them do."""
    logs = train_all(python, race.system, race.iterations, seed)
    target = float(min(log.value.max() for log in logs.values()))
    row = {"seed": seed, "bound": target}
    for tool, log in logs.items():
        reached = log[log.value >= target]
        row[f"{tool}_iterations"] = int(reached.index[0])
        row[f"{tool}_seconds"] = float(reached.seconds.iloc[0])
    return row


def measure(python: str, race: Race) -> dict[str, Any]:
    checks = {}
    for name, excerpt in race.excerpts.items():
        checks[name] = agreed_bounds(python, excerpt)
        print(f"Three {name} months have the same bound: {checks[name]}", flush=True)
    rows = [time_to_bound(python, race, seed) for seed in SEEDS]
    table = pd.DataFrame(rows)
    print(table.to_string(index=False, float_format="{:,.2f}".format))
    ratios = {peer: table[f"{peer}_seconds"].sum() / table.windkeep_seconds.sum() for peer in PEERS}
    for peer, ratio in ratios.items():
        print(f"Over all seeds, {peer.title()} takes {ratio:.1f} times windkeep's CPU seconds.")
    return {"checks": checks, "races": rows, "ratios": ratios}


def main(python: str) -> None:
    print("Measuring; this takes about ten minutes.", flush=True)
    result: dict[str, Any] = {"platform": platform.platform()}
    for name, race in races().items():
        print(f"\n{name}", flush=True)
        result[name] = measure(python, race)
    with replacing("results/benchmarks/peers.json") as draft:
        draft.write_text(json.dumps(result, indent=2) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has the peers and pyarrow")
    main(parser.parse_args().python)
