"""The steps that turn simulations into tables, figures and the report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from windkeep import netcdf
from windkeep.evaluation.commitment import Commitment
from windkeep.evaluation.summary import Run, summarize, summary_table
from windkeep.evaluation.training import Training
from windkeep.files import replacing
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.report.claims import judge_claims
from windkeep.report.document import typeset
from windkeep.report.figures import draw_all
from windkeep.report.results import Results


def write_summary(
    runs: list[Run],
    simulations: list[Path],
    trained_runs: list[Run],
    policies: list[Path],
    settings: dict[str, Any],
    dataset: Path,
    table: Path,
    resolved: Path,
) -> None:
    trainings = {run: netcdf.load(Training, path) for run, path in zip(trained_runs, policies)}
    summary = summarize(dict(zip(runs, map(_totals, simulations))), trainings)
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    netcdf.save(summary.assign_attrs(settings=text), dataset)
    with replacing(table) as draft:
        summary_table(summary).to_csv(draft, index=False)
    with replacing(resolved) as draft:
        draft.write_text(text, encoding="utf-8")


def write_claims(summary: Path, out: Path) -> None:
    with replacing(out) as draft:
        judge_claims(_read(summary)).to_csv(draft, index=False)


def draw_figures(
    summary: Path,
    system: Path,
    storage: Path,
    commitment: Path,
    fit: Path,
    runs: list[Run],
    simulations: list[Path],
    trained_runs: list[Run],
    policies: list[Path],
    out: Path,
) -> None:
    results = replace(
        _results(summary, system, storage, commitment, fit),
        simulation_files=dict(zip(runs, simulations)),
        policy_files=dict(zip(trained_runs, policies)),
    )
    draw_all(results, out)


def write_report(
    summary: Path,
    system: Path,
    storage: Path,
    commitment: Path,
    fit: Path,
    figures: Path,
    title: str,
    out: Path,
) -> None:
    with replacing(out) as draft:
        typeset(title, _results(summary, system, storage, commitment, fit), figures, draft)


def _results(
    summary: Path,
    system: Path,
    storage: Path,
    commitment: Path,
    fit: Path,
) -> Results:
    return Results(
        _read(summary),
        netcdf.load(System, system),
        netcdf.load(Batteries, storage),
        netcdf.load(Commitment, commitment),
        _read(fit),
    )


def _read(path: Path) -> xr.Dataset:
    with netcdf.open_dataset(path) as dataset:
        return dataset.load()


def _totals(path: Path) -> xr.Dataset:
    with netcdf.open_dataset(path) as dataset:
        totals = dataset[[name for name in dataset if dataset[name].dims == ("path",)]]
        return totals.load().drop_attrs(deep=False).drop_encoding()
