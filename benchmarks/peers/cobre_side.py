"""Train Cobre or Novomodelo on a system, in the peers' interpreter, which has no windkeep.

It reads `train`'s arguments as JSON on standard input, and writes the log to standard output.
"""

import json
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

from benchmarks.peers.cobre_case import HOURS, write_case


def train(peer: str, system: dict[str, Any], iterations: int, seed: int) -> list[dict[str, float]]:
    """Return the bound's `value` and the CPU `seconds` so far, by `iteration`."""
    log = []

    def record(event: dict[str, Any]) -> None:
        value = event["lower_bound"] / HOURS  # Cobre's prices are per MWh
        log.append({"iteration": event["iteration"], "value": value, "seconds": process_time()})

    with TemporaryDirectory() as folder:
        write_case(Path(folder), peer, system, _config(iterations, seed))
        import_module(peer).run.run(folder, threads=1, on_iteration=record)
    # Cobre does not report the end of its start-up, so its first iteration goes uncounted too.
    started = log[0]["seconds"]
    return [entry | {"seconds": entry["seconds"] - started} for entry in log]


def _config(iterations: int, seed: int) -> dict[str, Any]:
    # None of these reached a bound clearly sooner than the defaults: level1, lml1 and dynamic cut
    # selection, a cap on cuts, four forward passes, the by_node scheduler, another cost scale,
    # and HiGHS's edge weights, pricing, scaling, perturbation and update limit.
    return {
        # No inflow is negative, so the LPs can do without the slacks for that.
        "modeling": {"inflow_non_negativity": {"method": "none"}},
        "training": {
            "selection": {"method": "sampled", "forward_passes": 1},
            "stopping_rules": [{"type": "iteration_limit", "limit": iterations}],
            "scenario_source": {"openings": {"source": "file"}},
            "tree_seed": seed,
        },
    }


if __name__ == "__main__":
    json.dump(train(**json.load(sys.stdin)), sys.stdout)
