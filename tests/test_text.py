"""Users' text stays text."""

import json

import pandas as pd
from own_study import OWN_STUDY, write_own_study

from windkeep.pipeline.job_graph import Call
from windkeep.pipeline.summary_files import read_text_table, write_table

SCRIPT = "</script><script>document.title=6*7</script><!-- &amp;"


def test_a_job_s_parameter_holds_no_markup_and_means_the_same():
    parameter = Call("overview.write_overview", {}, {"name": SCRIPT}).as_parameter()
    assert not set("<>&") & set(parameter)
    assert json.loads(parameter)["settings"] == {"name": SCRIPT}


def test_no_cell_reads_as_a_formula_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+SUM(A1)", "-3 to 5 MWh", "@x", "\t=cmd", "plain", "it's"]
    table = pd.DataFrame(
        {"name": names, "usd": -1.5, "paths": pd.array([-2, *[None] * 6], "Int64")}
    )
    write_table(table, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines[1] == "'=1+1,-1.5,-2" and lines[-2:] == ["plain,-1.5,", "it's,-1.5,"]
    assert all(line.startswith("'") for line in lines[1:6])
    assert read_text_table(tmp_path / "t.csv").name.tolist() == names


def test_a_name_cannot_steer_the_terminal(run, tmp_path):
    write_own_study(tmp_path)
    battery = '{name: "a\\e[2J\\e]0;x\\a\\u202e\\nb", bus: 77, capacity_mwh: 1, power_mw: 1}'
    study = OWN_STUDY.replace("{table: batteries.csv}", f"{{batteries: [{battery}]}}")
    (tmp_path / "study.yaml").write_text(study)
    status, _, message = run("run", tmp_path / "study.yaml")
    assert status == 2 and r"a\x1b[2J\x1b]0;x\x07\u202e\nb" in message
    assert message.strip().isprintable()
