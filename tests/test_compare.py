"""`windkeep compare`, on edited copies of the expected results."""

import json
import re
import shutil

import pandas as pd
import pytest

from maintenance import EXPECTED, REFERENCES

QUICK = EXPECTED / "quick"
ONLINE = "case == 'real_days' and policy == 'sddp_online'"
CROSSING = "policy == 'sddp_crossing' and test_set == 'historical'"


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(QUICK, tmp_path / "results/quick")


def scale(folder, rows, column, factor, name="summary.csv"):
    table = pd.read_csv(folder / name).astype({column: float})
    table.loc[table.query(rows).index, column] *= factor
    table.to_csv(folder / name, index=False)


def with_claim(folder, interval, verdict):
    folder.mkdir()
    shutil.copy(QUICK / "summary.csv", folder)
    claim = {"claim": "A is cheaper", "interval": interval, "verdict": verdict}
    pd.DataFrame([claim]).to_csv(folder / "claims.csv", index=False)
    return folder


def test_a_small_move_agrees_and_is_shown(run, copy):
    scale(copy, ONLINE, "saving_mean", 0.98)
    status, printed, _ = run("compare", QUICK, copy)
    assert status == 0 and "sddp_online" in printed and "-2.00%" in printed


@pytest.mark.parametrize(
    ("rows", "column", "factor"),
    [
        (ONLINE, "saving_mean", 0.9),
        (ONLINE, "saving_median", 0.5),
        (CROSSING, "shortage_mean", 2),
        (CROSSING, "lower_bound", 1.01),
        (CROSSING, "lower_bound", float("nan")),
        (CROSSING, "solves", 2),
        ("case == 'real_days' and policy == 'no_storage'", "cost_mean", 1.001),
        ("policy == 'perfect_foresight' and test_set == 'model'", "cost_mean", 1.00001),
    ],
)
def test_a_conclusion_that_moves_is_named_from_either_side(run, copy, rows, column, factor):
    scale(copy, rows, column, factor)
    for sides in ((QUICK, copy), (copy, QUICK)):
        status, printed, _ = run("compare", *sides, "--json")
        result = json.loads(printed)
        assert status == 1 and not result["agree"]
        assert [pair["measure"] for pair in result["moved"]] == [column]


@pytest.mark.parametrize(
    ("study", "name", "rows", "column"),
    [
        ("storage_benchmarks", "summary.csv", "policy == 'bptt'", "value"),
        ("sizing", "sizing.csv", "bus > 0", "capacity_mwh"),
    ],
)
def test_profits_and_sizes_are_compared_too(run, tmp_path, study, name, rows, column):
    copy = shutil.copytree(REFERENCES / study, tmp_path / study)
    scale(copy, rows, column, 0.7, name)
    status, printed, _ = run("compare", REFERENCES / study, copy)
    assert status == 1 and f"{column} " in printed and "-30.00%" in printed


def test_a_run_that_one_side_lacks_is_a_difference(run, copy):
    pd.read_csv(copy / "summary.csv").query("policy != 'rolling'").to_csv(
        copy / "summary.csv", index=False
    )
    status, printed, _ = run("compare", QUICK, copy)
    assert status == 1 and "rolling, backtest, seed 1: saving_mean 5,9" in printed


@pytest.mark.parametrize(
    ("a", "b", "status"),
    [
        (("1 to 99 $", "holds"), ("'-99 to -1 $", "fails"), 1),
        (("50 to 99 $", "holds"), ("'-1 to 99 $", "inconclusive"), 1),
        (("1 to 99 $", "holds"), ("1 to 99 $", "inconclusive"), 1),
        (("1 to 1,099 $", "holds"), ("'-2 to 1,096 $", "inconclusive"), 0),
        (
            ("'-9 to 19 % (margin 20)", "within margin"),
            ("'-9 to 21 % (margin 20)", "inconclusive"),
            0,
        ),
        (
            ("'-9 to 9 % (margin 20)", "within margin"),
            ("'-9 to 21 % (margin 20)", "inconclusive"),
            1,
        ),
        (("1 to 2 s (timed)", "holds"), ("'-2 to -1 s (timed)", "fails"), 0),
    ],
)
def test_a_changed_verdict_counts_unless_it_is_borderline_or_timed(run, tmp_path, a, b, status):
    found, printed, _ = run(
        "compare", with_claim(tmp_path / "a", *a), with_claim(tmp_path / "b", *b)
    )
    assert found == status and f"A is cheaper: verdict {a[1]} -> {b[1]}" in printed


def test_another_seed_is_compared_on_the_real_data_alone(run, copy):
    scale(copy, "seed == 1", "seed", 2)
    scale(copy, "test_set == 'model'", "saving_mean", 0.5)
    status, printed, _ = run("compare", QUICK, copy)
    assert status == 0 and "other seeds" in printed
    scale(copy, CROSSING, "saving_mean", 0.5)
    assert run("compare", QUICK, copy)[0] == 1


def test_folders_of_several_studies_are_compared_by_name(run, copy):
    shutil.copytree(REFERENCES / "year", copy.with_name("mine"))
    status, printed, _ = run("compare", copy.parents[1], EXPECTED)
    assert status == 0 and re.search("only one side has .*mine", printed)


def test_a_table_that_a_spreadsheet_saved_again_is_read(run, copy):
    table = pd.read_csv(copy / "summary.csv")
    table.to_csv(copy / "summary.csv", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    assert run("compare", QUICK, copy)[0] == 0


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("summary.csv", lambda text: "", "is not a table"),
        ("summary.csv", lambda text: text.splitlines()[0], "contains no results"),
        ("summary.csv", lambda text: text.replace("cost_mean", "c", 1), "no column cost_mean"),
        ("summary.csv", lambda text: text.replace(",1,", ",x,", 1), "line 2, seed: 'x' is not"),
        ("summary.csv", lambda text: text + text.splitlines()[1], "repeats an earlier run"),
        ("summary.csv", lambda text: text + "base,sd", "is truncated"),
        ("claims.csv", lambda text: text.replace("holds", "true"), "'true' is not a verdict"),
    ],
)
def test_a_damaged_table_is_bad_input(run, copy, name, spoil, message):
    (copy / name).write_text(spoil((copy / name).read_text()))
    status, _, errors = run("compare", QUICK, copy)
    assert status == 2 and name in errors and message in errors


def test_a_folder_without_results_is_bad_input(run, tmp_path):
    status, _, errors = run("compare", tmp_path / "absent", QUICK)
    assert status == 2 and "contains no summary.csv" in errors
