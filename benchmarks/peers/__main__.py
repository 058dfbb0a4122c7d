"""Time windkeep and Cobre to the same bound, and write results/benchmarks/peers.json."""

import argparse
import json
import math
import platform
import subprocess
import sys
from typing import Any

import pandas as pd

from benchmarks.peers import problem, windkeep_side
from windkeep.files import replacing

SEEDS = [1, 2, 3]
ITERATIONS = 200
TOLERANCE = 1e-6
# Stages and outcomes. Water is nearly free in wet months, so only dry ones would show a wrong
# reservoir. Those converge slowly, unless they have few outcomes.
CHECKS = {"wet": (range(3), problem.OUTCOMES), "dry": (range(6, 9), 2)}


def train_both(python: str, system: dict[str, Any], seed: int) -> dict[str, pd.DataFrame]:
    """Return each tool's log. `python` is the interpreter that has Cobre."""
    request = json.dumps({"system": system, "iterations": ITERATIONS, "seed": seed})
    command = [python, "-m", "benchmarks.peers.cobre_side"]
    answer = subprocess.check_output(command, input=request, text=True)
    return {
        "cobre": pd.DataFrame(json.loads(answer)).set_index("iteration"),
        "windkeep": windkeep_side.train(system, ITERATIONS, seed),
    }


def agreed_bounds(python: str, system: dict[str, Any]) -> dict[str, float]:
    """Return each tool's last bound, or stop if they differ."""
    logs = train_both(python, system, SEEDS[0])
    bounds = {tool: float(log.value.iloc[-1]) for tool, log in logs.items()}
    if not math.isclose(bounds["cobre"], bounds["windkeep"], rel_tol=TOLERANCE):
        sys.exit(f"The tools do not solve the same problem. Their bounds are {bounds}.")
    return bounds


def race(python: str, system: dict[str, Any], seed: int) -> dict[str, float]:
    """Return what each tool takes to reach the highest bound that both do."""
    logs = train_both(python, system, seed)
    target = float(min(log.value.max() for log in logs.values()))
    row = {"seed": seed, "bound": target}
    for tool, log in logs.items():
        reached = log[log.value >= target]
        row[f"{tool}_iterations"] = int(reached.index[0])
        row[f"{tool}_seconds"] = float(reached.seconds.iloc[0])
    return row | {"ratio": row["cobre_seconds"] / row["windkeep_seconds"]}


def main(python: str) -> None:
    print("Measuring; this takes about two minutes.", flush=True)
    system = problem.generate()
    checks = {}
    for name, (stages, outcomes) in CHECKS.items():
        checks[name] = agreed_bounds(python, problem.excerpt(system, stages, outcomes))
        print(f"Three {name} months have the same bound: {checks[name]}", flush=True)
    races = [race(python, system, seed) for seed in SEEDS]
    table = pd.DataFrame(races)
    ratio = table.cobre_seconds.sum() / table.windkeep_seconds.sum()
    print(table.to_string(index=False, float_format="{:,.2f}".format))
    print(f"Over all seeds, Cobre takes {ratio:.1f} times windkeep's CPU seconds.")
    result = {"checks": checks, "races": races, "ratio": ratio, "platform": platform.platform()}
    with replacing("results/benchmarks/peers.json") as draft:
        draft.write_text(json.dumps(result, indent=2) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has cobre-python and pyarrow")
    main(parser.parse_args().python)
