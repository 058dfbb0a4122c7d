"""Define the step that trains and tests all seeds of a case that save no files of their own."""

from functools import partial
from importlib import import_module
from pathlib import Path

from windkeep import netcdf
from windkeep.evaluation.summary import Run, summarize
from windkeep.pipeline.grid.dispatch import load_model
from windkeep.pipeline.grid.wind import load_wind_model
from windkeep.settings.grid import TestingSettings
from windkeep.study.grid.grouped import Group, GroupedTest
from windkeep.study.grid.model import DispatchRules
from windkeep.study.grid.paths import paths_of_test
from windkeep.study.grid.wind import WindModels
from windkeep.uncertainty.history import WindHistory


def run_group(
    runs: list[Run],
    tests: list[GroupedTest],
    rules: DispatchRules,
    testing: TestingSettings,
    process: str,
    processes: list[str],
    scorers: list[str],
    system: Path,
    storage: Path,
    schedule: Path,
    bare_schedule: Path,
    history: Path,
    wind_models: list[Path],
    out: Path,
) -> None:
    """Write the case's part of the summary. `process` is the one that draws its test paths."""
    model = load_model(system, storage, schedule, rules)
    bare_model = load_model(system, None, bare_schedule, rules)
    fitted = dict(zip(processes, map(load_wind_model, wind_models)))
    winds = WindModels(netcdf.load(WindHistory, history), fitted=fitted)
    paths = partial(paths_of_test, model.system, winds, process, testing)
    scores = [import_module(name).scores for name in scorers]
    group = Group(model, bare_model, winds, paths, runs[0].case, scores)
    tested = dict(zip(runs, group.run(tests, testing.audited_paths)))
    totals = {run: one.totals for run, one in tested.items()}
    trainings = {run: one.training for run, one in tested.items() if one.training}
    netcdf.save(summarize(totals, trainings), out)
