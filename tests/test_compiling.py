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


def test_a_cache_that_names_a_type_which_has_moved_is_begun_anew(tmp_path):
    (tmp_path / "first.py").write_text(
        "from windkeep.compiling import cached\n\n@cached\ndef first(pair):\n    return pair[0]\n"
    )
    pair = "from collections import namedtuple\nPair = namedtuple('Pair', 'a b')"
    for module in ("old_home", "new_home"):
        (tmp_path / f"{module}.py").write_text(pair)
        code = f"import first, {module}; print(first.first({module}.Pair(7, 8)))"
        assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b"7"
        (tmp_path / f"{module}.py").unlink()
