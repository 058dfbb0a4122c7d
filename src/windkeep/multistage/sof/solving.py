"""Implement `windkeep solve`, and `windkeep inspect` for StochOptFormat files."""

import json
import os
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windkeep import __version__
from windkeep.algorithms.stopping import Estimate
from windkeep.errors import InputError
from windkeep.files import file_digest, replacing
from windkeep.multistage.graph import Graph
from windkeep.multistage.problem import Problem
from windkeep.multistage.simulation import Simulation
from windkeep.multistage.sof.reading import read_graph
from windkeep.readers.text import naming_file


def inspect_file(path: Path) -> dict[str, Any]:
    return read_graph(path).summary() | {"notes": []}


class Outputs(NamedTuple):
    """The files to write, under the names of their flags."""

    out: Path | None
    save: Path | None
    log: Path | None


def solve_file(path: Path, options: dict[str, Any], outputs: Outputs) -> dict[str, Any]:
    problem = Problem.read(path)
    graph, scenarios = problem._stages.graph, problem.validation_scenarios
    _check_outputs(path, outputs)
    with naming_file(path):
        started = perf_counter()
        policy = problem.train(**options)
        train_seconds = perf_counter() - started
    if outputs.save:
        policy.save(outputs.save)
    if outputs.log:
        _write(outputs.log, policy.log.to_csv())
    with naming_file(path):
        gap = Estimate()
        if policy._record.bounds_the_mean and np.isfinite(policy.bound):
            gap = policy.gap(min(max(len(policy.log) // 10, 10), 100), options["seed"])
        tested = policy.simulate(scenarios) if len(scenarios) else None
    if outputs.out:
        result = {
            "problem_sha256_checksum": file_digest(path),
            "description": f"SDDP, by windkeep {__version__}",
            "scenarios": _visits(tested, graph) if tested else [],
        }
        _write(outputs.out, json.dumps(result))
    figures = {"bound": policy.bound, "gap": gap.mean, "gap_standard_error": gap.standard_error}
    return {
        "sense": graph.sense,
        **{name: figure if np.isfinite(figure) else None for name, figure in figures.items()},
        "iterations": len(policy.log),
        "train_seconds": train_seconds,
        "validation": _summary(tested) if tested else None,
    }


def _check_outputs(problem: Path, outputs: Outputs) -> None:
    """Check the output paths before training, so that its result is not lost."""
    taken = {problem.resolve(): "the problem itself"}
    for flag, path in outputs._asdict().items():
        if path is None:
            continue
        if path.resolve() in taken:
            raise InputError(f"{path}: is {taken[path.resolve()]}. Give --{flag} another name.")
        taken[path.resolve()] = f"also the file of --{flag}"
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{path}: cannot be written. Give --{flag} another name.")


def _summary(tested: Simulation) -> dict[str, Any]:
    """Summarize the validation scenarios, by their plain and their discounted sums.

    Where edges discount, SDDP.jl ends scenarios at random, so the plain sum is unbiased.
    """
    sums = tested.objective.groupby("path").sum()
    return {
        "scenarios": len(sums),
        "mean": sums.mean(),
        "standard_error": sums.sem() if len(sums) > 1 else None,
        "discounted_mean": tested.total.mean(),
        "objectives": sums.tolist(),
    }


def _visits(tested: Simulation, graph: Graph) -> list[list[dict[str, Any]]]:
    """Return each scenario's solutions. As in MathOptInterface, duals are those of the cost."""
    primal = tested.variables.combine_first(tested.inputs.drop(columns=graph.node_column))
    scenarios: dict[int, list[dict[str, Any]]] = {}
    for ((path, _), objective), values, duals in zip(
        tested.objective.items(), _present(primal), _present(graph.sign * tested.duals)
    ):
        visit = {"objective": objective, "primal": values, "dual": duals}
        scenarios.setdefault(path, []).append(visit)
    return list(scenarios.values())


def _present(table: pd.DataFrame) -> list[dict[str, float]]:
    names, rows = list(table.columns), table.to_numpy(float).tolist()
    return [{name: one for name, one in zip(names, row) if not np.isnan(one)} for row in rows]


def _write(path: Path, text: str) -> None:
    try:
        with replacing(path) as draft:
            draft.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from error
