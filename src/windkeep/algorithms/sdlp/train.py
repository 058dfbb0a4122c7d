"""The SDLP loop. It sees sampled paths only, and takes their steps to be independent."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.regularization import Regularizer, around
from windkeep.algorithms.stopping import Iteration, Log, Observe, StoppingRule, Stopwatch, ignore
from windkeep.arrays import Floats, Ints
from windkeep.lp.future import Cuts
from windkeep.lp.solver import StageSolver
from windkeep.uncertainty.process import Simulator

CERTAIN = np.ones((1, 1))
# A dual that has been best for no outcome in this many searches is dropped.
PATIENCE = 200


@dataclass
class Duals:
    """A step's stored duals: affine lower bounds on its value, in the state and the outcome."""

    terms: Floats  # (dual, input)
    idle: Ints  # searches since each was last chosen

    def add(self, inputs: Floats, value: float, slope: Floats) -> None:
        kept = self.idle < PATIENCE
        self.terms = np.vstack([self.terms[kept], np.append(slope, value - slope @ inputs)])
        self.idle = np.append(self.idle[kept], 0)

    def fade(self, share: float, floor: float) -> None:
        """Keep `share` of each bound's height above `floor`, a lower bound on the cost."""
        self.terms *= share
        self.terms[:, -1] += (1 - share) * floor

    def mean_cut(self, state: Floats, outcomes: Floats) -> tuple[float, Floats]:
        """Return the value and slope at `state` of the mean of each outcome's best dual."""
        on_state, on_outcome = self.terms[:, : len(state)], self.terms[:, len(state) : -1]
        values = outcomes @ on_outcome.T + (on_state @ state + self.terms[:, -1])
        best = values.argmax(axis=1)
        self.idle += 1
        self.idle[best] = 0
        return float(values[np.arange(len(best)), best].mean()), on_state[best].mean(axis=0)


@dataclass(frozen=True)
class Decided:
    """One step of a forward pass."""

    state: Floats  # outgoing
    cost: float


@dataclass
class SdlpRun:
    """The state of a training run, apart from its policy."""

    rng: Generator
    paths: Floats  # the sample so far
    duals: list[Duals]
    monitored: list[Ints]  # the lazy rows of the backward pass's own solvers
    log: Log = field(default_factory=list)
    incumbents: dict[str, Decided] = field(default_factory=dict)  # by step and outcome


@dataclass(frozen=True)
class Sdlp:
    """The SDLP method. Its first `samples` iterations each draw a path and solve four LPs a step.

    Its cuts lie below the mean over the paths so far, so its value is an estimate, not a bound.
    While the sample grows, old cuts *fade* (are scaled toward a lower bound), and the cost-to-go is
    known well only near the latest paths. Later iterations *settle* the policy: they revisit the
    sample, and nothing fades.

    `proximal_weight` is the marginal price of a distance from the incumbent of a state's whole
    scale. A candidate becomes the incumbent if it achieves `acceptance` of its predicted
    improvement. Without `has_nested_fading`, old cuts fade as in the paper, and may lie above that
    mean.
    """

    stop: Sequence[StoppingRule]
    samples: int
    proximal_weight: float
    has_nested_fading: bool = True
    acceptance: float = 0.2

    def start(self, policy: CutPolicy, rng: Generator) -> SdlpRun:
        stages = policy.problem.stages
        inputs, components = stages[0].input_count, stages[0].outcome_count
        return SdlpRun(
            rng=rng,
            paths=np.zeros((0, len(stages), components)),
            duals=[Duals(np.zeros((0, inputs)), np.zeros(0, int)) for _ in stages],
            monitored=[np.zeros(0, np.int64) for _ in stages],
        )

    def resume(
        self, policy: CutPolicy, simulator: Simulator, run: SdlpRun, observe: Observe = ignore
    ) -> Log:
        learner, log = _Learner(self, policy, run), run.log
        while not any(rule.is_met(log) for rule in self.stop):
            stopwatch = Stopwatch(log)
            if len(log) < self.samples:
                path = simulator.sample(1, run.rng)[0]
                learner.take_in(path)
            else:
                # The cuts average over each step's outcomes separately, so also mix the paths.
                count, steps = run.paths.shape[:2]
                path = run.paths[run.rng.integers(count, size=steps), np.arange(steps)]
            value, cost = learner.iterate(path)
            log.append(Iteration(stopwatch.seconds, value, cost))
            observe(log)
        learner.keep_root_incumbent()
        return log


class _Learner:
    def __init__(self, method: Sdlp, policy: CutPolicy, run: SdlpRun) -> None:
        self.method, self.policy, self.run = method, policy, run
        self.duals, self.incumbents = run.duals, run.incumbents
        problem = policy.problem
        largest = np.abs(problem.initial_state) + problem.state_scale
        floors = [stage.cost_floor(largest) for stage in problem.stages]
        if not np.isfinite(floors).all():
            raise ValueError("SDLP needs deterministic costs, and a lower bound on each stage's.")
        self.floors = np.cumsum(floors[::-1])[::-1]  # lower bounds on the cost from a step on
        self.chords = Regularizer(method.proximal_weight, 1.0).chords(0, problem.state_scale)
        self.solvers = []
        for step, (stage, own) in enumerate(zip(problem.stages, policy.solvers)):
            solver = StageSolver(
                stage.with_outcome_as_state(), own.backend_name, step, policy.count
            )
            solver.monitor(run.monitored[step])
            self.solvers.append(solver)

    def take_in(self, path: Floats) -> None:
        """Add a path to the sample, and fade the old bounds so that they stay below its mean.

        They are scaled by (k − 1)/k for each sample mean that is nested in them, one per step
        to come. The paper's single factor is enough for the last step only.
        """
        self.run.paths = np.concatenate([self.run.paths, path[None]])
        steps, share = len(path), 1 - 1 / len(self.run.paths)
        most_factors = steps if self.method.has_nested_fading else 1
        for step in range(steps):
            self.duals[step].fade(share ** min(steps - 1 - step, most_factors), self.floors[step])
            if step:
                cuts, kept = self.policy.cuts[step - 1], share ** min(steps - step, most_factors)
                cuts.slope *= kept
                cuts.intercept += (1 - kept) * (self.floors[step] - cuts.intercept)

    def iterate(self, path: Floats) -> tuple[float, float]:
        """Run one iteration. Return the predicted value and the cost of the candidate's path."""
        keys = [_key(step, outcome) for step, outcome in enumerate(path)]
        incumbent = self._forward(path, first=self.incumbents.get(keys[0]))
        centres = [self.incumbents.get(key, held).state for key, held in zip(keys, incumbent)]
        candidate = self._forward(path, centres)
        promised = self._objective(candidate[0]) - self._objective(incumbent[0])
        self._backward(path, candidate, incumbent)
        found = self._objective(candidate[0]) - self._objective(incumbent[0])
        if found <= self.method.acceptance * promised:
            self.incumbents.update(zip(keys, candidate))
        else:
            self.incumbents[keys[0]] = incumbent[0]
        self.run.monitored = [solver.monitored for solver in self.solvers]
        firsts = self.run.paths[:, 0]
        value = self._objective(self.incumbents[keys[0]])
        if (firsts != firsts[0]).any():
            value = self.duals[0].mean_cut(self.policy.problem.initial_state, firsts)[0]
        return value, sum(decided.cost for decided in candidate)

    def keep_root_incumbent(self) -> None:
        """Make the policy repeat the incumbent of a root stage, which is certain and costs nothing.

        The cuts' own minimum may lie far off, where they have faded. A cone around the incumbent
        lifts them there.
        """
        firsts, cuts = self.run.paths[:, 0], self.policy.cuts[0]
        if (firsts == firsts[0]).all() and not self.policy.problem.stages[0].cost.any():
            state = self.incumbents[_key(0, firsts[0])].state
            cone, used = np.hstack([np.eye(len(state)), -np.eye(len(state))]), cuts.count[0]
            self.policy.cuts[0] = Cuts(
                np.append(cuts.intercept[0, :used], cuts.value(state) - state @ cone)[None],
                np.hstack([cuts.slope[0, :, :used], cone])[None],
                cuts.count + cone.shape[1],
            )

    def _objective(self, first: Decided) -> float:
        return float(first.cost + self.policy.cuts[0].value(first.state)[0])

    def _forward(
        self, path: Floats, centres: list[Floats] | None = None, first: Decided | None = None
    ) -> list[Decided]:
        """Run a forward pass, with a proximal term around `centres` if there are any."""
        problem, decided = self.policy.problem, [first] if first else []
        for step in range(len(decided), len(path)):
            proximal = around(self.chords, centres[step], centres[step]) if centres else None
            state = decided[-1].state if decided else problem.initial_state
            found = self.policy.explore(step, state, CERTAIN, path[[step]], proximal)
            decided.append(Decided(found.state[0], float(found.cost[0])))
        return decided

    def _backward(self, path: Floats, *passes: list[Decided]) -> None:
        """Solve the path's own outcome only. The others use the best stored dual."""
        for step in range(len(path) - 1, -1, -1):
            states = [self.policy.problem.initial_state]
            if step > 0:
                states = [decided[step - 1].state for decided in passes]
            duals, cuts = self.duals[step], self.policy.cuts[step]
            on_outcome = np.zeros((1, path.shape[1], cuts.slope.shape[2]))
            future = Cuts(cuts.intercept, np.hstack([cuts.slope, on_outcome]), cuts.count)
            for state in states:
                inputs = np.append(state, path[step])
                found = self.solvers[step].solve(inputs, np.zeros((1, 0)), CERTAIN, future)
                duals.add(inputs, found.value[0], found.slope[0])
            if step == 0:
                return
            for state in states:
                value, slope = duals.mean_cut(state, self.run.paths[:, step])
                self.policy.cuts[step - 1].add(state, np.array([value]), slope[None])


def _key(step: int, outcome: Floats) -> str:
    return f"{step} {outcome.tolist()}"
