"""The step that trains a policy."""

from pathlib import Path

import numpy as np

from windkeep import netcdf
from windkeep.evaluation.training import Training
from windkeep.pipeline.checkpoint import Checkpoint
from windkeep.pipeline.grid.model import load_model
from windkeep.pipeline.grid.wind import load_wind_model
from windkeep.pipeline.job import THREADS
from windkeep.settings.training import TrainingSettings
from windkeep.study.grid import specs
from windkeep.study.grid.context import TrainingContext, bare_forecast
from windkeep.study.grid.policies import DispatchRules
from windkeep.uncertainty.history import WindHistory


def train_policy(
    system: Path,
    schedule: Path,
    rules: DispatchRules,
    settings: TrainingSettings,
    name: str,
    seed: int,
    out: Path,
    storage: Path | None = None,
    wind_model: Path | None = None,
    no_storage: Path | None = None,
    validation_model: Path | None = None,
    history: Path | None = None,
) -> None:
    model, checkpoint = load_model(system, storage, schedule, rules), Checkpoint(out)
    twin_usd = netcdf.load(Training, no_storage).first_stage_value if no_storage else np.nan
    context = TrainingContext(
        model=model,
        wind=load_wind_model(wind_model) if wind_model else bare_forecast(model),
        seed=seed,
        label=f"{out.parent.parent.name}, {name}, seed {seed}",
        validation_wind=load_wind_model(validation_model) if validation_model else None,
        history=netcdf.load(WindHistory, history) if history else None,
        no_storage_cost_usd=twin_usd,
        checkpointer=checkpoint,
        threads=THREADS.get(),
    )
    trained = specs.train_policy(name, context, settings)
    trained.policy.save(out, trained.training, *trained.traces)
    checkpoint.discard()
