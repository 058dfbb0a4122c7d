"""The trainings by other algorithms than SDDP."""

from functools import partial

import numpy as np

from windkeep.algorithms.adp.policy import SeparablePolicy, ValueTable
from windkeep.algorithms.adp.values import Mesh
from windkeep.algorithms.sdlp.train import Sdlp
from windkeep.algorithms.sdp import Sdp
from windkeep.evaluation.training import Training
from windkeep.settings.training import AdpTraining, SdlpTraining, SdpTraining
from windkeep.study.adp_method import build_adp
from windkeep.study.grid.context import Trained, TrainingContext, bare_forecast, limits
from windkeep.study.grid.paths import real_days, sample_wind
from windkeep.study.grid.policies import GridPolicy, frame
from windkeep.study.progress import Progress
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.derived import Replay
from windkeep.uncertainty.discretized import DiscretizedWind
from windkeep.uncertainty.process import Simulator

PATHS_TO_DISCRETIZE = 20_000


def by_adp(context: TrainingContext, settings: AdpTraining) -> Trained:
    framing = frame(context.model, context.wind)
    steps = framing.process.chain.steps
    mesh = Mesh.spanning(*framing.state_range, settings.adp.segments)
    table = ValueTable.flat(len(steps), steps[0].posterior.shape[1], mesh)
    policy = SeparablePolicy(framing.problem, framing.process, table, settings.solver)
    trained = GridPolicy(framing, context.wind, policy)
    adp = build_adp(settings.adp, limits(settings.stop), backpropagates=True)
    training, _ = context.run(
        trained,
        adp.start(policy, context.stream("train")),
        partial(adp.resume, policy, framing.process),
        Progress(context.label, adp.stop, has_bound=False),
        settings.validation_paths,
    )
    return Trained(trained, training)


def by_sdlp(context: TrainingContext, settings: SdlpTraining) -> Trained:
    """It has no information states, so only an autoregression can tell it of the past."""
    model, stop, own = context.model, settings.stop, settings.sdlp
    known = context.wind if isinstance(context.wind, VarModel) else bare_forecast(model)
    trained, policy = context.without_cuts(known, settings.solver)
    simulator: Simulator = frame(model, context.wind).process
    if context.history:
        _, wind_mw = real_days(model.system, context.history, held_out=False)
        simulator = Replay(trained.framing.outcomes(wind_mw))
    sdlp = Sdlp(limits(stop, own.settling_iterations), stop.iterations, own.proximal_usd_per_mwh)
    training, _ = context.run(
        trained,
        sdlp.start(policy, context.stream("train")),
        partial(sdlp.resume, policy, simulator),
        Progress(context.label, sdlp.stop, has_bound=False),
        settings.validation_paths,
    )
    return Trained(trained, training)


def by_sdp(context: TrainingContext, settings: SdpTraining) -> Trained:
    own, rng = settings.sdp, context.stream("train")
    paths = sample_wind(context.wind, context.model.system, PATHS_TO_DISCRETIZE, rng)
    trained, policy = context.without_cuts(
        DiscretizedWind.of(paths, own.wind_levels), settings.solver
    )
    lows, highs = trained.framing.state_range
    levels = [np.unique(np.linspace(low, high, own.levels)) for low, high in zip(lows, highs)]
    return Trained(trained, Training.of(Sdp(levels).train(policy), policy.count))
