"""An install that cannot be written, under a home folder that cannot either."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import windkeep

CODE = """
import windkeep
from windkeep.algorithms.adp import train
from windkeep.lp.kernel.simplex import solve_batch
print(windkeep.__file__, windkeep.load_policy.__name__, solve_batch.stats.cache_path)
"""


def test_the_solver_imports_without_a_place_for_its_cache(tmp_path):
    """Files stand where the folders would go, which stops root too."""
    library, blocked = tmp_path / "windkeep", tmp_path / "file"
    shutil.copytree(
        Path(windkeep.__file__).parent, library, ignore=shutil.ignore_patterns("__pycache__")
    )
    for path in [blocked, *(init.parent / "__pycache__" for init in library.rglob("__init__.py"))]:
        path.touch()
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    env |= {"PYTHONPATH": str(tmp_path), "HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    done = subprocess.run([sys.executable, "-c", CODE], env=env, capture_output=True, text=True)
    assert done.stdout.split() == [str(library / "__init__.py"), "load_policy", "None"], done.stderr
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
