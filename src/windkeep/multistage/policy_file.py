"""Save a policy's cuts and log, and load them for the same problem."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np

from windkeep import netcdf
from windkeep.algorithms.policy import CutList
from windkeep.arrays import Floats, Ints, Names
from windkeep.errors import InputError
from windkeep.multistage.fingerprints import check_sums, differing_stages, fingerprints
from windkeep.multistage.graph import Graph
from windkeep.multistage.record import Record
from windkeep.multistage.recourse import KINDS, RecoursePolicy
from windkeep.multistage.stages import Stages
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class MultistagePolicy:
    """A policy as it is saved. Its cuts are on the cost, or minus a maximized objective."""

    state: Annotated[Names, Variable("state")]
    check_sum: Annotated[Floats, Variable("stage")]
    record: Record
    cut_stage: Annotated[Ints, Variable("cut")]
    cut_node: Annotated[Ints, Variable("cut")]
    cut_intercept: Annotated[Floats, Variable("cut")]
    cut_slope: Annotated[Floats, Variable("cut state")]
    fingerprint: Annotated[Floats, Variable("stage")] = field(default_factory=netcdf.none)
    cut_kind: Annotated[Floats, Variable("cut")] = field(default_factory=netcdf.none)  # in KINDS

    def __post_init__(self) -> None:
        netcdf.zero_if_absent(self, self.cut_stage.shape, "cut_kind")


def save_policy(path: Path, graph: Graph, policy: RecoursePolicy, record: Record) -> None:
    lists = policy.cut_lists()
    saved = MultistagePolicy(
        state=np.array(list(graph.initial), str),
        check_sum=check_sums(graph),
        fingerprint=fingerprints(graph),
        record=record,
        cut_stage=np.concatenate([cuts.step for cuts in lists]),
        cut_node=np.concatenate([cuts.information_state for cuts in lists]),
        cut_intercept=np.concatenate([cuts.intercept for cuts in lists]),
        cut_slope=np.concatenate([cuts.slope for cuts in lists]),
        cut_kind=np.repeat(np.arange(len(lists), dtype=float), [len(cuts.step) for cuts in lists]),
    )
    try:
        netcdf.save(saved, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from error


def load_policy(path: Path, stages: Stages) -> tuple[RecoursePolicy, Record]:
    saved = netcdf.load(MultistagePolicy, path)
    if difference := _difference(saved, stages.graph):
        raise InputError(f"{path}: was trained on another problem: {difference}. Retrain it.")
    parts = saved.cut_stage, saved.cut_node, saved.cut_intercept, saved.cut_slope
    is_kind = [saved.cut_kind == kind for kind in range(len(KINDS))]
    policy = RecoursePolicy(stages)
    policy.restore(*(CutList(*(part[kept] for part in parts)) for kept in is_kind))
    return policy, saved.record


def _difference(saved: MultistagePolicy, graph: Graph) -> str:
    if saved.state.tolist() != list(graph.initial):
        return f"its states are {', '.join(saved.state[:8])}"
    if len(saved.check_sum) != len(graph.steps):
        return "it has a different number of stages, or a different cycle"
    if len(differing := differing_stages(graph, saved.fingerprint, saved.check_sum)):
        stage = graph.stage_numbers[differing[0]]
        return f"the numbers of stage {stage} differ, or the names of its variables"
    return ""
