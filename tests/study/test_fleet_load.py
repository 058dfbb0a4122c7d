"""A PGLib-UC load starts at midnight, and a horizon need not."""

import numpy as np
import pytest

from windkeep.readers import pglib
from windkeep.settings.grid import Case
from windkeep.study.grid.series import read_wind
from windkeep.study.grid.system import SystemSettings, build_system

FLEET = "rts_gmlc/2020-01-27"
HOURLY_MW = pglib.read_fleet(pglib.packaged_fleet(FLEET)).hourly_load_mw


@pytest.mark.parametrize(("hour", "steps"), [(0, 24), (17, 6), (17, 48)])
def test_the_load_is_that_of_the_horizon_s_own_hours(hour, steps):
    case = Case(
        horizon={"start": f"2020-03-01 {hour:02}:00", "steps": steps, "step_minutes": 60},
        network={"case": "wscc9", "fleet": FLEET},
        load={"profile": "fleet"},
        storage={"placement": {"count": 1, "capacity_mwh": [1, 1]}},
    )
    system = build_system(SystemSettings.of(case), case.horizon, read_wind(None, 1))
    assert system.load_mw.sum(axis=1) == pytest.approx(HOURLY_MW[(hour + np.arange(steps)) % 48])
