import os
import subprocess
import sys

NAME = "from windkeep.lp.row_check import worst_excess; print(worst_excess.__qualname__)"


def test_compiled_code_is_cached_under_one_name_in_every_process():
    names = {
        subprocess.check_output(
            [sys.executable, "-c", NAME], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(names) == 1
