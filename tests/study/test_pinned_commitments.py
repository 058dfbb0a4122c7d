import pandas as pd
import pytest
from own_study import write_study
from running import ROOT

from maintenance.commitments import pin_commitment
from windkeep.evaluation.commitment import check_commitment
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.system import SystemSettings, build_system
from windkeep.study.load import load_study

PAPER_STUDIES = ["risk_sampling", "dimensionality", "ramping", "two_scale", "sampling_trial"]


def committed(study):
    own = SystemSettings.of(study)
    system = build_system(own, study.horizon, own.wind.read())
    return system, build_commitment(system, study.commitment)


@pytest.mark.parametrize("name", PAPER_STUDIES)
def test_no_paper_s_study_leaves_its_commitment_to_the_milp(name):
    cases = load_study(ROOT / f"config/studies/{name}.yaml").cases.values()
    assert all(case.commitment.schedule or case.commitment.all_on for case in cases)


def test_the_pinned_commitment_serves_the_forecast_of_both_its_studies():
    lead, other = (load_study(ROOT / f"config/studies/{name}.yaml") for name in PAPER_STUDIES[:2])
    for key in ("horizon", "network", "load", "generators", "commitment"):
        assert getattr(lead, key) == getattr(other, key)
    assert lead.wind.farms == other.wind.farms
    checked = check_commitment(*committed(lead), lead.commitment.reserve_mw)
    assert "no shortage, overload or missing reserve" in checked.verdict


def test_the_trial_has_six_days_with_two_commitments_and_ten_seeds_each():
    study, days = load_study(ROOT / "config/studies/sampling_trial.yaml"), {}
    for name, case in study.cases.items():
        days.setdefault((case.replicate_of or name, case.horizon.start), []).append(case)
    assert len({start.month for _, start in days}) == 6
    for first, second in days.values():
        assert len({*first.seeds, *second.seeds}) == 10
        tables = [pd.read_csv(case.commitment.schedule, skiprows=1) for case in (first, second)]
        assert not tables[0].equals(tables[1])
        assert all(pd.Timestamp(table.time[0]) == first.horizon.start for table in tables)


def test_a_pinned_table_gives_back_the_schedule_of_the_milp(tmp_path):
    sections = {
        "horizon": {"start": "2020-08-25 03:00:00", "steps": 12, "step_minutes": 30},
        "network": {},
        "load": {},
        "wind": {},
        "storage": {"placement": {"count": 1, "capacity_mwh": [1, 1]}},
    }
    study = load_study(write_study(tmp_path, **sections, commitment={"gap": 0.02}))
    pin_commitment(study, tmp_path / "on.csv")
    pinned = load_study(write_study(tmp_path, **sections, commitment={"schedule": "on.csv"}))
    (_, solved), (_, read) = committed(study), committed(pinned)
    assert (solved.is_on == read.is_on).all() and (solved.is_on[0] != solved.is_on[-1]).any()
