"""Whatever happens to a study's folder, a run ends with the results of a clean one."""

import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from own_study import run_jobs, write_wind
from pypdf import PdfReader
from running import command, snakemake

from windkeep import netcdf
from windkeep.pipeline.folders import set_aside_leftovers
from windkeep.pipeline.launch import build_study
from windkeep.pipeline.studies import job_graph_of

STUDY = """\
backtest: {start: 2023-01-09, days: 8}
horizon: {step_minutes: 60}
network: {case: single_bus}
generators: {interties: [{bus: 1, capacity_mw: 80, prices: {file: prices.csv}}]}
wind: {process: iid, model: {levels: 4}, farms: {capacity_mw: 100}, data: {file: wind.csv}}
storage: {table: batteries.csv}
policies: [no_storage, sddp]
training: {stop: {iterations: 2}}
testing: {model_paths: 2, historical_days: 2}
"""
NOTHING_RERAN = "Nothing to be done"


def write_prices(folder, mean_usd_per_mwh):
    hours = pd.date_range("2023-01-01", periods=24 * 30, freq="h", name="time")
    prices = mean_usd_per_mwh * (1 + 0.6 * np.sin(2 * np.pi * hours.hour / 24))
    pd.DataFrame({"price ($/MWh)": prices}, hours).round(2).to_csv(folder / "prices.csv")


def write_battery(folder, capacity_mwh):
    (folder / "batteries.csv").write_text(f"bus,capacity_mwh,power_mw\n1,{capacity_mwh},20\n")


def edit(folder, **sections):
    """A section that is given as None is removed."""
    study = yaml.safe_load((folder / "study.yaml").read_text()) | sections
    kept = {key: value for key, value in study.items() if value is not None}
    (folder / "study.yaml").write_text(yaml.safe_dump(kept))


def without_backtest(folder):
    edit(folder, backtest=None, horizon={"start": "2023-01-09", "steps": 12, "step_minutes": 60})


def build(folder, *flags):
    status, output = snakemake(folder, "study", *flags)
    assert status == 0, output
    return output


def outputs_in(folder):
    """The files that jobs made, without their records, their logs and what was set aside."""
    paths = [path.relative_to(folder) for path in folder.glob("re*/study/**/[!.]*")]
    files = [path for path in paths if (folder / path).is_file()]
    return sorted(path for path in files if path.parts[2] not in ("origin", "logs", "set_aside"))


def assert_as_a_clean_run(folder):
    """The clean run makes each call in this process, and so knows nothing of any record."""
    clean = folder.with_name(f"{folder.name} clean")
    shutil.rmtree(clean, ignore_errors=True)
    shutil.copytree(folder, clean, ignore=shutil.ignore_patterns("re*", ".snakemake"))
    run_jobs(clean, [("write_claims", {}), ("write_report", {})])
    assert outputs_in(folder) == outputs_in(clean)
    for name in outputs_in(clean):
        if name.suffix == ".csv":
            ours, theirs = (
                pd.read_csv(place / name).drop(columns="train_seconds", errors="ignore")
                for place in (folder, clean)
            )
            pd.testing.assert_frame_equal(ours, theirs)
        elif name.suffix == ".txt":
            assert (folder / name).read_text("utf-8") == (clean / name).read_text("utf-8")
        elif name.suffix == ".pdf":
            assert len(PdfReader(folder / name).pages) == len(PdfReader(clean / name).pages)
        elif name.suffix == ".nc":
            netcdf.read(folder / name)
    assert (
        job_graph_of(folder / "results/study/study.yaml").study
        == job_graph_of(folder / "study.yaml").study
    )


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    write_wind(folder / "wind.csv")
    write_prices(folder, 30)
    write_battery(folder, 80)
    (folder / "study.yaml").write_text(STUDY)
    build(folder)
    return folder


@pytest.fixture
def folder(built, tmp_path):
    """A copy that keeps everything, as `cp -a` makes it."""
    return Path(shutil.copytree(built, tmp_path / "copy"))


def plain_copy(folder, to, rng):
    """A copy without Snakemake's metadata, whose times are in any order and may lie ahead."""
    shutil.copytree(folder, to, ignore=shutil.ignore_patterns(".*"))
    for path in sorted(to.rglob("*")):
        os.utime(path, (time.time(), time.time() + rng.uniform(-7200, 7200)))
    return to


def test_a_copy_reruns_nothing(folder, tmp_path):
    assert NOTHING_RERAN in build(folder)
    assert NOTHING_RERAN in build(plain_copy(folder, tmp_path / "plain", random.Random(0)))


def test_the_command_starts_snakemake_only_if_an_output_is_stale(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    study, log = Path(folder.name, "study.yaml"), folder / "results/study/logs/snakemake.log"
    build_study(study, None, cores=1)
    assert not log.exists()
    (folder / "results/study/report.txt").write_text("edited")
    build_study(study, None, cores=1)
    assert "Done: write_report" in log.read_text()


def test_an_edited_copy_without_metadata_reruns_what_the_edit_touches(folder):
    shutil.rmtree(folder / ".snakemake")
    write_battery(folder, 400)
    output = build(folder)
    assert output.count("Done: run_block") == 2 and "Done: prepare_block" not in output
    assert_as_a_clean_run(folder)


def test_truncated_outputs_are_rebuilt(built):
    for name in ("report.pdf", "days.csv"):
        os.truncate(built / "results/study" / name, 100)
    assert "Done: run_block" not in build(built)
    assert_as_a_clean_run(built)


def test_prices_that_change_during_a_run_are_not_mixed(folder):
    shutil.rmtree(folder / "resources/study")
    shutil.rmtree(folder / "results/study")
    arguments = command("study", studies=["study.yaml"], cores=1)
    with subprocess.Popen(arguments, cwd=folder, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if line.startswith("Done: prepare_block"))
        write_prices(folder, 60)
        output = run.stderr.read()
    assert run.returncode and "prices.csv: changed during the run" in output
    assert not (folder / "results/study/report.pdf").exists()


def test_a_cluster_s_job_refuses_inputs_from_before_an_edit(folder):
    write_prices(folder, 60)
    job = ["--target-jobs", "write_days:study=study", "--allowed-rules", "write_days"]
    status, output = snakemake(folder, *job, "--mode", "remote", "--force-use-threads")
    assert status and "changed during the run" in output, output


def test_outputs_that_are_no_longer_made_are_set_aside_and_can_be_put_back(folder):
    results, days = folder / "results/study", (folder / "results/study/days.csv").read_text()
    (results / "notes.txt").write_text("Mine.")
    without_backtest(folder)
    assert "no longer makes results/study/days.csv" in build(folder)
    assert not (results / "days.csv").exists() and not (results / "backtests").exists()
    assert next(results.glob("set_aside/*/days.csv")).read_text() == days
    assert (results / "notes.txt").exists()

    (folder / "study.yaml").write_text(STUDY)
    for aside in folder.glob("re*/study/set_aside/*"):
        shutil.copytree(aside, aside.parents[1], dirs_exist_ok=True)
    status, output = snakemake(folder, "results/study/days.csv", "--dry-run")
    assert status == 0 and NOTHING_RERAN in output


@pytest.mark.parametrize("is_read", [False, True])
def test_old_sizes_are_set_aside_unless_the_study_now_reads_them(folder, monkeypatch, is_read):
    monkeypatch.chdir(folder)
    sizes = Path(shutil.copy("batteries.csv", "results/study"))
    edit(folder, storage={"table": str(sizes) if is_read else "batteries.csv"})
    warning = set_aside_leftovers(job_graph_of(Path("study.yaml")), [])
    assert sizes.exists() == is_read == (warning is None)


def edit_at_random(folder, rng):
    edits = [
        lambda: write_prices(folder, rng.choice([20, 30, 40])),
        lambda: write_battery(folder, rng.choice([40, 80, 120])),
        lambda: write_wind(folder / "wind.csv", seed=rng.randrange(3)),
        lambda: edit(folder, policies=["no_storage", rng.choice(["sddp", "rolling"])]),
        lambda: edit(folder, title=f"Title {rng.randrange(3)}"),
        lambda: without_backtest(folder),
        lambda: (folder / "study.yaml").write_text(STUDY),
    ]
    rng.choice(edits)()


def damage_at_random(folder, rng):
    files = [path for path in sorted(folder.glob("re*/**/[!.]*")) if path.is_file()]
    path = rng.choice([path for path in files if not {"logs", "set_aside"} & set(path.parts)])
    match rng.choice(["delete", "truncate", "delete its folder"]):
        case "delete":
            path.unlink()
        case "truncate":
            os.truncate(path, rng.randrange(path.stat().st_size + 1))
        case "delete its folder":
            shutil.rmtree(path.parent)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SEQUENCES", 1))))
def test_any_sequence_of_edits_copies_and_damage_ends_as_a_clean_run(folder, tmp_path, seed):
    rng = random.Random(seed)
    for turn in range(4):
        for step, change in enumerate(rng.choices(["edit", "copy", "move", "damage"], k=4)):
            elsewhere = tmp_path / f"{turn}_{step}"
            match change:
                case "edit":
                    edit_at_random(folder, rng)
                case "copy":
                    folder = plain_copy(folder, elsewhere, rng)
                case "move":
                    folder = folder.rename(elsewhere)
                case "damage":
                    damage_at_random(folder, rng)
        build(folder)
        assert_as_a_clean_run(folder)
