"""Measure how far conclusions move between seeds and between the two LP back ends.

    python -m maintenance.variation FOLDER STUDY.yaml ...

It builds the variants in the folder, and prints each measure's largest move as a share of the
tolerance that `windkeep compare` allows. A second call reuses what has been built.
"""

import sys
from itertools import combinations
from pathlib import Path

import pandas as pd
import yaml

from maintenance import build
from windkeep.pipeline.comparison import compare
from windkeep.pipeline.studies import job_graph_of

SEEDS = range(1, 7)


def build_variant(studies: list[Path], folder: Path, seed: int, solver: str) -> Path:
    """Build the studies with one seed and one back end, and return the folder of the results."""
    folder = folder / f"{solver}_seed{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    targets = []
    for study in studies:
        graph = job_graph_of(study)
        settings = graph.study.model_dump(mode="json")
        if settings["kind"] == "merchant":
            settings["seed"] = seed
        else:
            for case in (settings, *settings["cases"].values()):
                case["seeds"], case["training"]["solver"] = [seed], solver
        (folder / study.name).write_text(yaml.safe_dump(settings), encoding="utf-8")
        rules = {"write_claims", "write_sizing"} & set(graph.final_rules)
        targets += map(graph.file, rules)
    build([folder / study.name for study in studies], folder, *targets)
    return folder / "results"


def largest_moves(pairs_of_runs: list[tuple[Path, Path]]) -> dict[str, float]:
    """Return each measure's largest move over its tolerance, and the most verdicts that moved."""
    moves = {"verdicts moved": 0.0}
    for a, b in pairs_of_runs:
        pairs = compare(a, b).pairs
        for pair in pairs:
            if pair.measure != "verdict":
                moves[pair.measure] = max(moves.get(pair.measure, 0), pair.share_of_tolerance)
        verdicts = sum(pair.measure == "verdict" and not pair.agrees for pair in pairs)
        moves["verdicts moved"] = max(moves["verdicts moved"], verdicts)
    return moves


def main(folder: Path, studies: list[Path]) -> None:
    by_seed = [build_variant(studies, folder, seed, "kernel") for seed in SEEDS]
    by_highs = build_variant(studies, folder, SEEDS[0], "highs")
    moves = {}
    for name in (job_graph_of(study).name for study in studies):
        runs = [results / name for results in by_seed]
        moves[name, "seeds"] = largest_moves(list(combinations(runs, 2)))
        moves[name, "back ends"] = largest_moves([(runs[0], by_highs / name)])
    print(pd.DataFrame(moves).T.to_string(float_format="{:.2f}".format, na_rep=""))


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
