"""What Snakemake plans after each kind of change, and what survives a fault."""

import os
import re
import shutil
import signal
import subprocess
import time
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
import xarray as xr
import yaml
from own_study import OWN_STUDY, write_own_study, write_wind
from packaging.requirements import Requirement
from packaging.version import Version
from running import ROOT, command, snakemake

import windkeep
from windkeep.files import file_digest

REPORT = {"figures", "report.pdf", "report.txt"}
SUMMARIES = {"summary.nc", "summary.csv", "study.yaml", "claims.csv", *REPORT}
POLICY = "policies/base/sddp_crossing/seed1.nc"
TEST = {"simulations/base/sddp_crossing/model_seed1.nc", *SUMMARIES}
SCHEDULE = {"schedule.nc", "schedule.csv", "commitment.csv"}
TRAINING = {POLICY, "policies/base/no_storage/seed0.nc", *SCHEDULE, *TEST}
TIMES = ["elapsed_seconds"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    write_own_study(folder)
    status, output = snakemake(folder, "study", "--verbose")
    assert status == 0, output
    (folder / "first_run.log").write_text(output, "utf-8")
    return folder


@pytest.fixture
def folder(built):
    """The built study, whose own files are put back after the test."""
    yield built
    write_own_study(built)


def planned(folder, *flags, env=None):
    """The files that would be made, without their first two folders."""
    status, output = snakemake(folder, "study", "--summary", *flags, env=env)
    assert status == 0 and "no update" in output, output
    files = (line.split("\t")[0] for line in output.splitlines() if line.endswith("update pending"))
    return {name.split("/", 2)[-1] for name in files if "/study/" in name and "/logs/" not in name}


def edit(folder, old, new):
    assert old in OWN_STUDY
    (folder / "study.yaml").write_text(OWN_STUDY.replace(old, new))


def test_the_scheduler_wakes_only_when_a_job_ends(built):
    log = (built / "first_run.log").read_text("utf-8")
    assert 0 < log.count("Resources before job selection") <= log.count(" steps (")


def test_the_html_report_of_an_own_study_needs_no_target_and_keeps_names_as_text(built):
    status, output = snakemake(built, "--report", "report.html", studies=["quick"])
    page = (built / "report.html").read_text("utf-8")
    assert status == 0 and "results/study/summary.csv" in page, output
    assert "../c" in page and "<b>../c" not in page


def test_snakemake_is_held_to_the_release_whose_private_attribute_is_set():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (needed,) = (Requirement(line) for line in listed if line.startswith("snakemake"))
    tested = Version(version("snakemake"))
    assert tested in needed.specifier
    assert f"{tested.major}.{tested.minor + 1}" not in needed.specifier


@pytest.mark.parametrize(("flags", "threads"), [([], 1), (["--set-threads", "train_policy=4"], 4)])
def test_a_training_on_a_cluster_s_node_takes_only_the_threads_it_was_given(folder, flags, threads):
    job = ["--target-jobs", "train_policy:study=study,case=base,policy=sddp_crossing,seed=1"]
    job += ["--allowed-rules", "train_policy", "--mode", "remote", "--workflow-profile", "none"]
    status, output = snakemake(folder, *job, *flags, "--dry-run", cores=16)
    shown = re.search(r"threads: (\d+)", output)  # Snakemake leaves out the default of one
    assert status == 0 and "rule train_policy" in output, output
    assert (int(shown[1]) if shown else 1) == threads


def test_comments_key_order_and_a_touched_file_rerun_nothing(folder):
    (folder / "study.yaml").write_text("# Sorted.\n" + yaml.safe_dump(yaml.safe_load(OWN_STUDY)))
    (folder / "wind.csv").touch()
    assert planned(folder) == set()


def test_more_test_paths_need_no_training(folder):
    edit(folder, "model_paths: 10", "model_paths: 11")
    assert planned(folder) == {"paths/shared/model_seed1.nc", *TEST}


def test_one_more_seed_runs_only_that_seed(folder):
    edit(folder, "seeds: [1]", "seeds: [1, 2]")
    new = {
        name.replace("seed1", "seed2") for name in (POLICY, "paths/shared/model_seed1.nc", *TEST)
    }
    assert planned(folder) == new


def test_a_new_threshold_needs_no_refit_and_no_commitment(folder):
    edit(folder, "threshold_mwh: 10", "threshold_mwh: 20")
    assert planned(folder) == TRAINING


def test_a_forced_job_reruns_what_follows_from_it(folder):
    assert planned(folder, "--forcerun", "draw_paths") == {"paths/shared/model_seed1.nc", *TEST}


def test_a_changed_input_file_reruns_what_reads_it(folder):
    with (folder / "my grid.m").open("a") as file:
        file.write("mpc.bus(5, 3) = 95;\n")
    found = planned(folder)
    assert found > {"shared/system.nc", *TRAINING} and not any("wind" in name for name in found)


@pytest.mark.parametrize(
    ("module", "addition", "expected"),
    [
        ("report/grid/figures/day.py", "MORE = 1", REPORT),
        ("report/report.typ", "// More.", {"claims.csv", *REPORT}),
        ("lp/kernel/pivot.py", "MORE = 1", {"shared/commitment.nc", *TRAINING}),
        ("lp/kernel/pivot.py", "# A comment.", set()),
    ],
)
def test_a_changed_module_reruns_what_imports_it(folder, tmp_path, module, addition, expected):
    library = Path(windkeep.__file__).parent
    shutil.copytree(library, tmp_path / "windkeep", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "windkeep" / module).open("a") as file:
        file.write(f"\n{addition}\n")
    assert planned(folder, env=os.environ | {"PYTHONPATH": str(tmp_path)}) == expected


def test_bad_input_stops_before_any_job_and_leaves_results_alone(folder):
    before = {path: file_digest(path) for path in folder.glob("re*/**/*.*")}
    write_wind(folder / "wind.csv", days=1)
    edit(folder, "01-10", "01-01")
    status, output = snakemake(folder)
    assert status == 2 and "too little wind history" in output and "Traceback" not in output
    assert before == {path: file_digest(path) for path in folder.glob("re*/**/*.*")}


def test_a_killed_training_resumes_and_ends_as_an_unbroken_one(built, tmp_path):
    """The two runs also differ in their folders, their cores and the order of their jobs."""
    target, folders = f"results/study/{POLICY}", [tmp_path / "killed", tmp_path / "unbroken"]
    for folder in folders:
        folder.mkdir()
        write_own_study(folder)
        edit(folder, "stop: {iterations: 20}", "stop: {iterations: 2500}, gap: {every: 500}")
    checkpoint = (folders[0] / target).with_suffix(".checkpoint")
    # A fast machine would finish before the first checkpoint is due.
    (tmp_path / "sitecustomize.py").write_text(
        "from windkeep.pipeline import checkpoint\ncheckpoint.MIN_SECONDS_BETWEEN = 0.1\n"
    )
    with subprocess.Popen(
        command(target, studies=["study.yaml"]),
        cwd=folders[0],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    ) as run:
        while not checkpoint.exists() and run.poll() is None:
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGKILL)
    assert not (folders[0] / target).exists()
    status, output = snakemake(folders[0], target)
    assert status == 0 and "Resuming from" in output and not checkpoint.exists(), output
    assert snakemake(folders[1], target, cores=1)[0] == 0
    resumed, unbroken = (xr.load_dataset(folder / target).drop_vars(TIMES) for folder in folders)
    xr.testing.assert_equal(resumed, unbroken)
