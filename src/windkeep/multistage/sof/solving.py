"""The work behind `windkeep solve`, and behind `windkeep inspect` for these files."""

import json
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from windkeep import __version__
from windkeep.errors import InputError
from windkeep.files import file_digest, replacing
from windkeep.lp.solver import Backend
from windkeep.multistage.graph import Graph
from windkeep.multistage.problem import Problem
from windkeep.multistage.simulation import Simulation
from windkeep.multistage.sof.reading import read_graph


def inspect_file(path: Path) -> dict[str, Any]:
    graph = read_graph(path)
    programs = {program for step in graph.steps for program in step.programs}
    return {
        "sense": graph.sense,
        "states": graph.initial,
        "stages": len(graph.steps),
        "nodes": sum(len(step.names) for step in graph.steps),
        "outcomes": sum(len(step.node_of) for step in graph.steps),
        "most_variables": max(len(program.bounds) for program in programs),
        "most_constraints": max(len(program.constraints) for program in programs),
        "validation_scenarios": len(graph.scenarios.index.unique(0)),
        "notes": [],
    }


def solve_file(
    path: Path, iterations: int, seed: int, solver: Backend, out: Path | None
) -> dict[str, Any]:
    problem = Problem.read(path)
    graph, scenarios = problem._stages.graph, problem.validation_scenarios
    try:
        started = perf_counter()
        policy = problem.train(iterations, seed=seed, solver=solver)
        train_seconds = perf_counter() - started
        gap = policy.gap(min(max(iterations // 10, 10), 100), seed)
        tested = policy.simulate(scenarios) if len(scenarios) else None
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if out:
        _write_result(out, path, _visits(tested, graph) if tested else [])
    return {
        "sense": graph.sense,
        "bound": policy.bound,
        "gap": gap.mean,
        "gap_standard_error": gap.standard_error,
        "iterations": len(policy.log),
        "train_seconds": train_seconds,
        "validation": _summary(tested) if tested else None,
    }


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


def _write_result(out: Path, problem: Path, scenarios: list[list[dict[str, Any]]]) -> None:
    result = {
        "problem_sha256_checksum": file_digest(problem),
        "description": f"SDDP, by windkeep {__version__}",
        "scenarios": scenarios,
    }
    try:
        if out.exists() and out.samefile(problem):
            raise InputError(f"{out}: is the problem itself. Give --out another name.")
        with replacing(out) as draft:
            draft.write_text(json.dumps(result), "utf-8")
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}).") from error
