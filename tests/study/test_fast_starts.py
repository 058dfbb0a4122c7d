import numpy as np
import pytest
from own_study import run_jobs, write_study
from pypdf import PdfReader

import windkeep
from windkeep.readers import rts_gmlc
from windkeep.settings.system import FastStarts
from windkeep.study.grid.model import fast_units


def test_the_fast_units_of_rts_gmlc_are_its_turbines_unless_others_are_named():
    units = rts_gmlc.read_generators()

    def names(**settings):
        return units.generator[fast_units(units, FastStarts(**settings))].tolist()

    assert names() == []
    assert names(fast_start=True) == [name for name in units.generator if "_CT_" in name]
    named = names(fast_start=True, fast_units=["101_CT_*", "107_CC_1"])
    assert named == ["101_CT_1", "101_CT_2", "107_CC_1"]


def test_fast_starts_end_the_shortage_and_pass_the_audit(tmp_path):
    tmp_path.joinpath("on.csv").write_text("gen1,gen2,gen3\n" + "1,0,0\n" * 8)
    cases = {"fixed": {}, "fast": {"generators": {"fast_start": True}}}
    load = {"profile": "constant", "scale": 1.5}
    study = write_study(tmp_path, commitment={"schedule": "on.csv"}, load=load, cases=cases)
    fixed, fast = (windkeep.build_day(study, case).test("no_storage", "model") for case in cases)
    assert fixed.total_shortage_mwh.mean() > 100 and np.allclose(fast.total_shortage_mwh, 0)
    assert max(fast[name].max() for name in fast if name.startswith("fault")) < 1e-6


def test_a_fast_unit_that_the_grid_lacks_is_named(tmp_path):
    study = write_study(tmp_path, generators={"fast_start": True, "fast_units": ["gen1", "GT*"]})
    with pytest.raises(windkeep.InputError, match=r"fast_units\[1\]: no unit is named GT\*"):
        windkeep.build_day(study)


def test_a_saving_that_is_mostly_shortage_points_to_fast_starts(tmp_path):
    tmp_path.joinpath("on.csv").write_text("gen1,gen2,gen3\n" + "1,0,0\n" * 8)
    write_study(
        tmp_path,
        commitment={"schedule": "on.csv"},
        load={"profile": "constant", "scale": 1.5},
        policies=["no_storage", "forecast_only"],
    )
    (report,) = run_jobs(tmp_path, [("write_report", {})])
    assert "generators.fast_start to true" in " ".join(
        PdfReader(report).pages[0].extract_text().split()
    )
