"""The examples in the docs run, and the names that the docs give exist."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from own_study import write_wind
from running import ROOT, examples

import windkeep
from maintenance import EXPECTED, tables
from windkeep import multistage
from windkeep.readers.pglib import packaged_network
from windkeep.report.case import DAYS_PER_YEAR

PAGE = "docs/tutorial.md"


@pytest.fixture
def studies(tmp_path, monkeypatch):
    """The tutorial's three, in a folder with a user's files. The load is a country's, of 2022."""
    monkeypatch.chdir(tmp_path)
    write_wind(tmp_path / "wind.csv", days=60)
    grid = packaged_network("wscc9").read_text()
    Path("grid.m").write_text(f"{grid}\nmpc.bus(:, 3) = 2.5 * mpc.bus(:, 3);\n")
    hours = pd.date_range("2022-01-01", periods=24 * 70, freq="h", name="time")
    load_mw = 60_000 - 15_000 * np.cos(2 * np.pi * hours.hour / 24)
    pd.DataFrame({"load (MW)": load_mw}, hours).to_csv("load.csv")
    hours = pd.date_range("2023-03-02", periods=26, freq="h", name="time")
    pd.DataFrame({"forecast (MW)": 400.0 + 10 * hours.hour}, hours).to_csv("tomorrow.csv")
    Path("batteries.csv").write_text(*examples(PAGE, "csv"))
    day, days, size = map(yaml.safe_load, examples(PAGE, "yaml"))
    return {"day": day, "days": day | days, "size": day | days | size}


def test_the_tutorial_leads_to_a_policy_that_saves_and_to_the_notebook(studies, run):
    Path("study.yaml").write_text(yaml.safe_dump(studies["day"]))
    for line in "".join(examples(PAGE, "sh")[:-1]).splitlines():
        status, printed, errors = run(*shlex.split(line)[1:])
        assert status == 0, errors
    assert "storage saves" in " ".join(printed.split()) and "jobid" not in printed + errors
    assert "jobid" in Path("results/study/logs/snakemake.log").read_text()
    costs = pd.read_csv("results/study/summary.csv").groupby("policy").cost_mean.mean()
    assert costs.sddp_crossing < costs.no_storage

    notebook = {}
    exec(*examples("docs/python.md", "python"), notebook)
    savings = pd.DataFrame(notebook["savings"]).mean()
    runs = notebook["results"].summary.set_index(["policy", "test_set"])
    assert savings[80] == pytest.approx(runs.saving_mean["sddp_crossing", "historical"])
    assert 0 < savings[80] < savings[320]


def built(studies, name):
    """With few iterations, and few test paths, as each runs the online training anew."""
    few = {"testing": {"test_sets": ["model"], "model_paths": 2}}
    few |= {"training": {"stop": {"iterations": 10}}}
    Path(f"{name}.yaml").write_text(yaml.safe_dump(studies[name] | few))
    return windkeep.run_study(f"{name}.yaml", cores=2)


def test_the_tutorial_compares_cases_on_real_days(studies):
    days = built(studies, "days").days
    costs = days.groupby(["policy", "case"]).cost.sum()
    assert days.day.nunique() == 7 and (costs.sddp_online < costs.no_storage).all()


def test_the_tutorial_schedules_day_after_day_and_keeps_each(studies, run, capsys):
    few = {"training": {"stop": {"iterations": 10}}}
    Path("study.yaml").write_text(yaml.safe_dump(studies["days"] | few))
    status, printed, errors = run(*shlex.split(examples(PAGE, "sh")[-1])[1:])
    assert status == 0 and "schedule.csv" in printed, errors
    schedule = windkeep.open_results("results/study-2023-03-02").schedule
    assert len(schedule) == 2 * 24 and schedule.time.min() == pd.Timestamp("2023-03-02", tz="UTC")
    answer = Path("results/study-2023-03-02/report.txt").read_text("utf-8")
    assert "schedule.csv" in answer.split("\n")[0]
    exec(*examples(PAGE, "python"))
    assert "north" in capsys.readouterr().out

    status, _, errors = run(
        *["schedule", "study.yaml", "--date", "2023-02-20", "--policy", "forecast_only"],
        *["--state-of-charge", "0%", "--state-of-charge", "north=1"],
    )
    assert status == 0, errors
    policy = windkeep.load_policy("results/study-2023-02-20/policies/base/forecast_only/seed0.nc")
    assert policy.initial_energy_mwh.to_dict() == {"north": 80, "south": 0}
    assert windkeep.open_results("results/study-2023-03-02").schedule.equals(schedule)


def test_the_tutorial_gives_sizes(studies):
    assert set(built(studies, "size").sizing.bus) <= {5, 7, 9}
    answer = Path("results/size/report.txt").read_text("utf-8")
    assert "/kWh" in answer and "storage saves" not in answer  # that is of all the batteries


def test_the_tables_of_results_are_those_of_the_expected_results():
    pages = "".join(page.read_text("utf-8") for page in tables.PAGES)
    assert tables.with_current_tables(pages) == pages, "Run make docs."
    default_target = yaml.safe_load((ROOT / "config/config.yaml").read_text("utf-8"))["studies"]
    assert {mark[2] for mark in tables.MARKED_TABLE.finditer(pages)} == set(default_target)


def table_under(heading):
    """The cells of the first table under a heading of the page of results, by row."""
    section = (ROOT / "docs/results.md").read_text("utf-8").partition(f"## `{heading}`\n")[2]
    lines = re.search(r"(^\|.*\n)+", section, re.M)[0].splitlines()[2:]
    return [[cell.strip(" `*") for cell in line.split("|")[1:-1]] for line in lines]


def assert_rounded_from(cells, values):
    """Each cell's first number is its value, to the digits shown."""
    for cell, value in zip(cells, values, strict=True):
        shown = cell.split(" ± ")[0].replace(",", "").replace("−", "-")
        assert float(shown) == round(value, len(shown.partition(".")[2])), cell


def expected_runs(study):
    return pd.read_csv(EXPECTED / study / "summary.csv").set_index(["case", "policy"])


@pytest.mark.parametrize("study", ["year", "year_cooptimized"])
def test_a_year_s_table_has_the_expected_savings(study):
    runs, case = expected_runs(study), "base"
    for *labels, saving, share, median, shortage in table_under(study):
        if len(labels) == 2 and labels[0]:
            case = labels[0]
        run, foresight = runs.loc[case, labels[-1]], runs.loc[case, "perfect_foresight"]
        millions = run.saving_mean * DAYS_PER_YEAR / 1e6
        percent = 100 * run.saving_mean / foresight.saving_mean
        assert_rounded_from(
            [saving, share, median, shortage],
            [millions, percent, run.saving_median / 1e3, run.shortage_mean],
        )


def test_the_market_s_table_has_the_expected_uplifts():
    cases = {"1": "one_hour", "2": "two_hours", "4": "four_hours"}
    for hours, uplift, _, gain, _, share, _ in table_under("market"):
        thousands = expected_runs("market").saving_mean[cases[hours]] * DAYS_PER_YEAR / 1e3
        percent = 100 * thousands["sdp"] / thousands["perfect_foresight"]
        assert_rounded_from(
            [uplift, gain, share],
            [thousands["sdp"], thousands["sdp"] - thousands["rolling"], percent],
        )


def test_the_sizing_s_table_has_the_expected_fleets():
    batteries = pd.read_csv(EXPECTED / "sizing/sizing.csv")
    cases = ["planned_today", "today", "planned_a_fifth", "a_fifth"]
    for case, row in zip(cases, table_under("sizing"), strict=True):
        *_, mwh, mw, capital, _, saving, net = row
        fleet = batteries[batteries.case == case]
        assert_rounded_from([mwh, mw], [fleet.capacity_mwh.sum(), fleet.power_mw.sum()])
        usd = [fleet.capital_usd_per_year.sum(), fleet.fleet_saving_usd_per_year.iloc[0]]
        usd.append(fleet.fleet_net_usd_per_year.iloc[0])
        assert_rounded_from([capital, saving, net], np.array(usd) / 1e6)


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    documented = re.findall(r"^::: .*\.(\w+)$", page, re.M)
    assert sorted(documented) == sorted([*windkeep.__all__, *multistage.__all__])


def test_the_small_problem_reaches_its_optimum():
    found = {}
    exec(*examples("docs/architecture.md", "python"), found)
    assert round(found["log"][-1].first_stage_value, 6) == -(3 * 7 / 8 + 1 / 8)


def test_the_map_of_the_papers_names_real_code_and_tests():
    code = "".join(
        path.read_text("utf-8") for part in ("src", "tests") for path in (ROOT / part).rglob("*.py")
    )
    defined = set(re.findall(r"(?:def|class) (?:test_)?(\w+)", code))
    text = (ROOT / "docs/methods.md").read_text("utf-8")
    tables = "".join(re.findall(r"\| Paper \| Code \| Test \|(.*?)\n\n", text, re.S))
    names = {part for name in re.findall(r"`(.*?)`", tables) for part in name.split(".")}
    assert len(names) > 80 and names - defined == set()
