import shutil

import numpy as np
import pytest

from windkeep.errors import InputError
from windkeep.readers.pglib import packaged_network
from windkeep.study.grid.series import read_wind
from windkeep.study.grid.storage import build_batteries
from windkeep.study.grid.system import SystemSettings, build_system
from windkeep.study.load import load_study

SMALLEST = """\
horizon: {start: 2020-08-25}
storage:
  batteries:
    - bus: 101
      capacity_mwh: 100
      power_mw: 25
"""


def load(tmp_path, text):
    (tmp_path / "study.yaml").write_text(text)
    return load_study(tmp_path / "study.yaml")


def system_of(study):
    return build_system(SystemSettings.of(study), study.horizon, read_wind(study.wind.data, 1))


FAULTS = {
    "line 7: polices: is not a known key. Did you mean policies?": SMALLEST + "polices: [myopic]",
    "line 6: storage.batteries[0].power: is not a known key": SMALLEST.replace("_mw:", ":"),
    "line 4: storage.batteries[0].bus: the network has no bus 99": SMALLEST.replace("101", "99"),
    "line 7: storage.batteries[0].charge_efficiency: must be less than or equal to 1; it is 92": (
        SMALLEST + "      charge_efficiency: 92"
    ),
    "storage.batteries[0].power_mw: must be a finite number": SMALLEST.replace("w: 25", "w: .nan"),
    "storage.batteries[0].power_mw: must be a number": SMALLEST.replace("w: 25", "w: yes"),
    "initial_share is below min_share": SMALLEST + "      min_share: 0.8",
    "line 7: horizon: is given twice": SMALLEST + "horizon: {start: 2020-01-01}",
    "horizon: is required": SMALLEST.split("\n", 1)[1],
    "horizon.start: the horizon must be within 2020": SMALLEST.replace("2020", "2021"),
    "policies[0]: must be 'no_storage'": SMALLEST + "policies: [ssdp]",
    "line 7: wind.process: must be 'crossing'": SMALLEST + "wind: {process: gusty}",
    "seeds: lists an entry twice": SMALLEST + "seeds: [1, 1]",
    "wind.farms.buses[1]: the network has no bus 7": SMALLEST + "wind: {farms: {buses: [101, 7]}}",
    "network.case: there is no file": SMALLEST + "network: {case: absent.m}",
    "wind.farms.capacity_mw: is needed": SMALLEST + "network: {case: pglib_opf_case118_ieee}",
    "load.profile: is `fleet`": SMALLEST + "load: {profile: fleet}",
    "cases.a.penalties.spil: is not a known key": SMALLEST + "cases: {a: {penalties: {spil: 1}}}",
    "generators.slow: such units cannot start": SMALLEST + "generators: {slow: true}",
    "load.scale: the load peaks at 85,500 MW, and the grid has 8,076 MW": SMALLEST
    + "load: {scale: 10}",
    "load.scale: the load peaks at 8.55 MW": SMALLEST + "load: {scale: 0.001}",
    "wind.farms: have 2,000,000 MW": SMALLEST + "wind: {farms: {capacity_mw: 2000000}}",
    "cases.storage.polices: is not a known key. Did you mean policies?": SMALLEST
    + "cases: {storage: {polices: [myopic]}}",
    "line 9: cases.100mwh.seeds: lists an": SMALLEST + "cases:\n  100mwh:\n    seeds: [1, 1]",
    "sizing.buses: lists an entry twice": SMALLEST + "sizing: {buses: [101, 101]}",
    "horizon.start: must be written as": SMALLEST.replace("2020-08-25", "20200825"),
    "cases.../up": SMALLEST + "cases: {../up: {}}",
    "line 8: is not valid YAML": SMALLEST + "seeds: [1\n",
    "contains no settings": "",
    "line 5: storage.batteries[0].capacity_mwh: is too large to solve accurately": (
        SMALLEST.replace("100", "1e308")
    ),
    "generators.interties[0].capacity_mw: is too large to solve accurately": SMALLEST
    + "generators:\n  interties:\n"
    + "  - {bus: 101, capacity_mw: 1e20, buy_usd_per_mwh: 9, sell_usd_per_mwh: 1}",
    "penalties.spill_usd_per_mwh: is too large": SMALLEST + "penalties: {spill_usd_per_mwh: 1e20}",
    "line 7: cases.01: is the same name as 1 in YAML": SMALLEST + "cases: {1: {}, 01: {}}",
    "cases.1: is the same name as 01": SMALLEST + "cases: {01: {}, '1': {}}",
}


@pytest.mark.parametrize(("message", "text"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_fault_is_named_by_file_line_and_key(tmp_path, message, text):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert "study.yaml" in str(caught.value) and message in str(caught.value)


def test_cases_inherit_what_they_do_not_override(tmp_path):
    text = "penalties: {spill_usd_per_mwh: 2}\nseeds: [4]\n"
    text += "cases: {a: , b: {penalties: {threshold_mwh: 9}}}"
    cases = load(tmp_path, SMALLEST + text).cases
    assert [case.penalties.spill_usd_per_mwh for case in cases.values()] == [2, 2]
    assert [case.penalties.threshold_mwh for case in cases.values()] == [10, 9]
    assert cases["b"].seeds == [4]


def test_a_case_file_is_found_beside_the_study_and_its_load_takes_the_day_s_shape(tmp_path):
    shutil.copy(packaged_network("pglib_opf_case118_ieee"), tmp_path / "my grid.m")
    text = SMALLEST.replace("25}", "25T02:00:00+02:00, steps: 48, step_minutes: 30}")
    system = system_of(
        load(tmp_path, text + "network: {case: my grid.m}\nwind: {farms: {capacity_mw: 800}}")
    )
    assert system.time[1] == np.datetime64("2020-08-25T00:30")
    assert system.load_mw.sum(axis=1).max() == pytest.approx(4242)
    assert system.farms.capacity_mw.tolist() == [100] * 8


def test_a_pglib_fleet_on_a_matpower_network(tmp_path):
    study = load(
        tmp_path,
        """
        horizon: {start: 2020-12-11}
        network: {case: pglib_opf_case1354_pegase, fleet: ferc/2015-01-01_lw}
        load: {profile: fleet}
        wind: {farms: {capacity_mw: 16189}}
        storage: {placement: {count: 20, capacity_mwh: [1000, 3000], initial_share: 0.25}}
        """,
    )
    system = system_of(study)
    batteries = build_batteries(study.storage, system)
    assert system.load_mw.shape == (288, 1354) and len(system.generators.bus) == 934
    assert system.load_mw.sum(axis=1).mean() == pytest.approx(92_653, rel=1e-3)
    assert batteries.bus[:8].tolist() == system.farms.bus.tolist() and len(set(batteries.bus)) == 20
    assert (batteries.power_mw.sum(), batteries.end_target_mwh.sum()) == pytest.approx((1e4, 1e4))
