"""The SDLP loop. It sees sampled paths only, and takes their steps to be independent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import thread_time

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.log import Iteration, Log, Memory
from windkeep.algorithms.policy import CutPolicy, recall_solvers, remember_solvers
from windkeep.algorithms.sddp.regularization import Regularizer
from windkeep.algorithms.sdlp.duals import Duals, cost_floor, with_outcome_as_state
from windkeep.algorithms.stopping import StoppingRule
from windkeep.arrays import Floats
from windkeep.lp.future import Cuts
from windkeep.lp.solver import StageSolver
from windkeep.uncertainty.process import Simulator

CERTAIN = np.ones((1, 1))


@dataclass(frozen=True)
class Sdlp:
    """Each of the first `samples` iterations draws one new path, and solves four LPs per step.

    Its cuts lie below the mean over the paths so far, so its value is an estimate and no bound.
    While the sample grows old cuts fade, and the future is known well only near the latest
    paths. Later iterations *settle* the policy: they revisit the sample, and nothing fades.

    `proximal_weight` is the marginal price of a distance from the incumbent of a state's whole
    scale. A candidate takes over if it keeps `acceptance` of the gain that it promised.
    """

    stop: Sequence[StoppingRule]
    samples: int
    proximal_weight: float
    acceptance: float = 0.2

    def train(
        self,
        policy: CutPolicy,
        simulator: Simulator,
        rng: Generator,
        observe: Callable[[Log], None] = lambda log: None,
        memory: Memory | None = None,
    ) -> Log:
        memory = {} if memory is None else memory
        log: Log = memory.setdefault("log", [])
        rng = memory.setdefault("stream", rng)
        learner = _Learner(self, policy, memory)
        while not any(rule.is_met(log) for rule in self.stop):
            started = thread_time() - (log[-1].seconds if log else 0.0)
            if len(log) < self.samples:
                path = simulator.sample(1, rng)[0]
                learner.take_in(path)
            else:
                # The cuts average over each step's outcomes apart, so their mixes must be met too.
                count, steps = memory["paths"].shape[:2]
                path = memory["paths"][rng.integers(count, size=steps), np.arange(steps)]
            value, cost = learner.iterate(path)
            log.append(Iteration(thread_time() - started, value, cost))
            observe(log)
        learner.keep_root_incumbent()
        return log


class _Learner:
    def __init__(self, method: Sdlp, policy: CutPolicy, memory: Memory) -> None:
        self.method, self.policy, self.memory = method, policy, memory
        problem = policy.problem
        self.solvers = [
            StageSolver(with_outcome_as_state(stage), solver.backend_name, step, policy.count)
            for step, (stage, solver) in enumerate(zip(problem.stages, policy.solvers))
        ]
        if "solvers" in memory:
            recall_solvers(self.solvers, memory["solvers"])
        inputs = self.solvers[0].stage.state_count + 1
        blank = {"terms": np.zeros((0, inputs)), "idle": np.zeros(0, int)}
        self.duals = [Duals(**duals) for duals in memory.get("duals", [blank] * len(self.solvers))]
        self.incumbents: dict[str, list] = memory.setdefault("incumbents", {})
        largest = np.abs(problem.initial_state) + problem.state_scale
        floors = [cost_floor(stage, largest) for stage in problem.stages]
        self.floors = np.cumsum(floors[::-1])[::-1]  # under all cost from a step on

    def take_in(self, path: Floats) -> None:
        """Old bounds must stay below the new sample mean.

        They lose the share (k − 1)/k for each sample mean that is nested in them, one per step
        to come. The paper's single factor is enough for the last step only.
        """
        paths = np.concatenate([self.memory.get("paths", path[None][:0]), path[None]])
        self.memory["paths"], steps, share = paths, len(path), 1 - 1 / len(paths)
        for step in range(steps):
            self.duals[step].fade(share ** (steps - 1 - step), self.floors[step])
            if step:
                cuts, kept = self.policy.cuts[step - 1], share ** (steps - step)
                cuts.slope *= kept
                cuts.intercept += (1 - kept) * (self.floors[step] - cuts.intercept)

    def iterate(self, path: Floats) -> tuple[float, float]:
        """The predicted value, and the cost of the candidate's path."""
        keys = [_key(step, outcome) for step, outcome in enumerate(path)]
        incumbent = self._forward(path, first=self.incumbents.get(keys[0]))
        centres = [self.incumbents.get(key, held)[0] for key, held in zip(keys, incumbent)]
        candidate = self._forward(path, centres)
        promised = self._objective(candidate[0]) - self._objective(incumbent[0])
        self._backward(path, candidate, incumbent)
        found = self._objective(candidate[0]) - self._objective(incumbent[0])
        if found <= self.method.acceptance * promised:
            self.incumbents.update(zip(keys, candidate))
        else:
            self.incumbents[keys[0]] = incumbent[0]
        self.memory.update(
            duals=[vars(duals) for duals in self.duals], solvers=remember_solvers(self.solvers)
        )
        firsts = self.memory["paths"][:, 0]
        value = self._objective(self.incumbents[keys[0]])
        if (firsts != firsts[0]).any():
            value = self.duals[0].mean_cut(self.policy.problem.initial_state, firsts)[0]
        return value, sum(cost for _, cost in candidate)

    def keep_root_incumbent(self) -> None:
        """Make the policy repeat the incumbent of a root stage, which is certain and costs nothing.

        The cuts' own minimum may lie far off, where they have faded. A cone around the incumbent
        lifts them there.
        """
        firsts, cuts = self.memory["paths"][:, 0], self.policy.cuts[0]
        if (firsts == firsts[0]).all() and not self.policy.problem.stages[0].cost.any():
            state, _ = self.incumbents[_key(0, firsts[0])]
            cone, used = np.hstack([np.eye(len(state)), -np.eye(len(state))]), cuts.count[0]
            self.policy.cuts[0] = Cuts(
                np.append(cuts.intercept[0, :used], cuts.value(state) - state @ cone)[None],
                np.hstack([cuts.slope[0, :, :used], cone])[None],
                cuts.count + cone.shape[1],
            )

    def _objective(self, decided: list) -> float:
        state, cost = decided
        return float(cost + self.policy.cuts[0].value(state)[0])

    def _forward(
        self, path: Floats, centres: list[Floats] | None = None, first: list | None = None
    ) -> list[list]:
        """Each step's outgoing state and cost, drawn toward `centres` if there are any."""
        problem, proximal = self.policy.problem, Regularizer(self.method.proximal_weight, 1.0)
        decided = [first] if first else []
        for step in range(len(decided), len(path)):
            steer = centres and proximal.penalty(
                0, centres[step], centres[step], problem.state_scale
            )
            state = decided[-1][0] if decided else problem.initial_state
            found = self.policy.explore(step, state, CERTAIN, path[[step]], steer or None)
            decided.append([found.state[0], float(found.cost[0])])
        return decided

    def _backward(self, path: Floats, *passes: list[list]) -> None:
        """Solve the path's own outcome only. The others make do with the best stored dual."""
        for step in range(len(path) - 1, -1, -1):
            states = [decided[step - 1][0] for decided in passes] if step else []
            duals, cuts = self.duals[step], self.policy.cuts[step]
            padding = [(0, 0), (0, path.shape[1]), (0, 0)]
            future = Cuts(cuts.intercept, np.pad(cuts.slope, padding), cuts.count)
            for state in states or [self.policy.problem.initial_state]:
                inputs = np.append(state, path[step])
                found = self.solvers[step].solve(inputs, np.zeros((1, 0)), CERTAIN, future)
                duals.add(inputs, found.value[0], found.slope[0])
            for state in states:
                value, slope = duals.mean_cut(state, self.memory["paths"][:, step])
                self.policy.cuts[step - 1].add(state, np.array([value]), slope[None])


def _key(step: int, outcome: Floats) -> str:
    return f"{step} {outcome.tolist()}"
