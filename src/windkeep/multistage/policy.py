"""A trained policy for a problem of one's own, and its file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from windkeep import limits, netcdf
from windkeep.algorithms.policy import CutList, CutPolicy
from windkeep.algorithms.sddp.gap import bellman_gap, warn_if_negative
from windkeep.algorithms.stopping import Estimate, Log
from windkeep.arrays import Floats, Ints, Names
from windkeep.errors import InputError
from windkeep.multistage.failures import explained
from windkeep.multistage.fingerprints import check_sums, differing_stages, fingerprints
from windkeep.multistage.simulation import Simulation, draw_paths, simulate
from windkeep.multistage.stages import Stages
from windkeep.netcdf import Variable


@dataclass(frozen=True)
class Record:
    """The log of a training, with values in the problem's own sense (min or max)."""

    value: Annotated[Floats, Variable("iteration")]
    seconds: Annotated[Floats, Variable("iteration", "s")]
    is_sampled: Annotated[bool, Variable()]
    is_risk_averse: Annotated[bool, Variable()]

    @classmethod
    def of(cls, log: Log, sign: float, is_sampled: bool, is_risk_averse: bool) -> "Record":
        values = sign * np.array([entry.first_stage_value for entry in log])
        return cls(values, np.array([entry.seconds for entry in log]), is_sampled, is_risk_averse)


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


class Policy:
    """A trained SDDP policy. Get one from `Problem.train` or `Problem.load`."""

    def __init__(self, stages: Stages, cuts: CutPolicy, record: Record) -> None:
        self._stages, self._policy, self._record = stages, cuts, record

    @property
    def bound(self) -> float:
        """Return the bound that no policy beats, or NaN after sampling, which gives no bound."""
        return np.nan if self._record.is_sampled else float(self._record.value[-1])

    @property
    def log(self) -> pd.DataFrame:
        """Return the first stage's `value` and the CPU `seconds` so far, by iteration."""
        record = self._record
        iterations = pd.RangeIndex(1, len(record.value) + 1, name="iteration")
        return pd.DataFrame({"value": record.value, "seconds": record.seconds}, iterations)

    def gap(self, paths: int = 100, seed: int = 1) -> Estimate:
        """Estimate the expected objective's gap to the bound, as `mean` and `standard_error`."""
        if self._record.is_sampled or self._record.is_risk_averse:
            raise InputError(
                "After sampling or cvar there is no bound on the mean, and so no gap. Simulate."
            )
        if np.isinf(self.bound):
            raise InputError("Training ended before its first bound, so there is no gap.")
        _check_count(paths, least=2)
        with explained(self._stages):
            gap = bellman_gap(self._policy, paths, _rng(seed, stream=1))
        warn_if_negative(gap, self.bound, self._policy, "the policy")
        return gap

    def simulate(self, paths: int | pd.DataFrame = 100, seed: int = 1) -> Simulation:
        """Follow the policy along sample paths, and return its decisions, duals and objective.

        Parameters
        ----------
        paths
            How many paths to draw, or a table like `Simulation.inputs`, which may be out-of-sample.
        seed
            The seed with which paths are drawn.

        Examples
        --------
        >>> policy.simulate(1000).total.mean()
        """
        if not isinstance(paths, pd.DataFrame):
            _check_count(paths, least=1)
            paths = draw_paths(self._stages.graph, paths, _rng(seed, stream=2))
        with explained(self._stages):
            return simulate(self._stages, self._policy, paths)

    def save(self, path: str | Path) -> None:
        """Write the cuts and the log as netCDF. The models are not saved."""
        graph, cuts = self._stages.graph, self._policy.list_cuts()
        saved = MultistagePolicy(
            state=np.array(list(graph.initial), str),
            check_sum=check_sums(graph),
            fingerprint=fingerprints(graph),
            record=self._record,
            cut_stage=cuts.step,
            cut_node=cuts.information_state,
            cut_intercept=cuts.intercept,
            cut_slope=cuts.slope,
        )
        try:
            netcdf.save(saved, path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}).") from error


def load_policy(stages: Stages, path: Path) -> Policy:
    saved, graph = netcdf.load(MultistagePolicy, path), stages.graph
    if saved.state.tolist() != list(graph.initial):
        difference = f"its states are {', '.join(saved.state[:8])}"
    elif len(saved.check_sum) != len(graph.steps):
        difference = f"it has {len(saved.check_sum)} stages"
    elif len(differing := differing_stages(graph, saved.fingerprint, saved.check_sum)):
        difference = f"the numbers of stage {differing[0]} differ, or the names of its variables"
    else:
        policy = stages.without_cuts("auto")
        policy.restore_cuts(
            CutList(saved.cut_stage, saved.cut_node, saved.cut_intercept, saved.cut_slope)
        )
        return Policy(stages, policy, saved.record)
    raise InputError(f"{path}: was trained on another problem: {difference}. Train anew.")


def _check_count(paths: int, least: int) -> None:
    if not (hasattr(paths, "__index__") and least <= paths <= limits.PATHS):
        raise InputError(f"paths must be a whole number from {least} to {limits.PATHS:,}.")


def _rng(seed: int, stream: int) -> np.random.Generator:
    if not (hasattr(seed, "__index__") and seed >= 0):
        raise InputError("seed must be a whole number, from 0 on.")
    return np.random.default_rng([seed, stream])
