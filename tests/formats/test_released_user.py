import json
import subprocess
import sys
from pathlib import Path

import pytest

# What the script printed under release 46ec180.
RELEASED = {
    "dispatch": 17479.896925381025,
    "foresight": 126076.74346777739,
    "policy": 126076.74346778178,
    "bound": 125562.945250492,
    "stepped": 127644.39301936132,
}


def test_a_script_and_a_study_for_the_release_give_what_they_gave(tmp_path):
    script = Path(__file__).with_name("released_user.py")
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(RELEASED, rel=1e-5)
