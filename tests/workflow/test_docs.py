"""The examples in the docs run, and the names that the docs give exist."""

import re
import shlex
import shutil

import pandas as pd
import pytest
from own_study import write_wind
from running import ROOT, examples

from windkeep.readers.pglib import packaged_network


def test_the_tutorial_leads_to_a_policy_that_saves_and_to_the_notebook(
    tmp_path, monkeypatch, run, capsys
):
    page = "docs/tutorial.md"
    monkeypatch.chdir(tmp_path)
    write_wind(tmp_path / "wind.csv", days=60)
    shutil.copy(packaged_network("wscc9"), "grid.m")
    (tmp_path / "batteries.csv").write_text(*examples(page, "csv"))
    (tmp_path / "study.yaml").write_text(*examples(page, "yaml"))
    for line in "".join(examples(page, "sh")).splitlines():
        status, _, errors = run(*shlex.split(line)[1:])
        assert status == 0, errors
    costs = pd.read_csv("results/study/summary.csv").groupby("policy").cost_mean.mean()
    assert costs.sddp_crossing < costs.no_storage
    exec(*examples(page, "python"))
    assert "north" in capsys.readouterr().out

    notebook = {}
    exec(*examples("docs/python.md", "python"), notebook)
    savings = pd.DataFrame(notebook["savings"]).mean()
    runs = notebook["results"].summary.set_index(["policy", "test_set"])
    assert savings[80] == pytest.approx(runs.saving_mean["sddp_crossing", "historical"])
    assert 0 < savings[80] < savings[320]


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
