import json
import subprocess
import sys
from pathlib import Path

import pytest

# What each script printed under its release.
FIRST = {
    "dispatch": 17479.896925381025,
    "foresight": 126076.74346777739,
    "policy": 126076.74346778178,
    "bound": 125562.945250492,
    "stepped": 127644.39301936132,
}
SECOND = {
    "foresight": 108695.96089650225,
    "foresight_fuel": 108526.09675031445,
    "foresight_generation": 904.1074175830599,
    "backtest_foresight": 149033.7541194185,
    "backtest_fuel": 149348.46111963544,
    "backtest_rolling": 149226.1418812762,
    "larger": 108041.15445390495,
    "step_cost": 10939.125501722145,
    "step_intertie1": -500.0,
    "step_intertie2": 25.0,
    "sized_mwh": 100.0,
    "sized_saving": 3235815.4571434394,
    "reservoir": 5092.592592591292,
}


@pytest.mark.parametrize(
    ("name", "released"), [("released_user.py", FIRST), ("released_user_00e3802.py", SECOND)]
)
def test_a_script_for_a_release_gives_what_it_gave(tmp_path, name, released):
    script = Path(__file__).with_name(name)
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(released, rel=1e-5)
