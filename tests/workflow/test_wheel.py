"""The wheel alone, outside the checkout, with this environment's dependencies."""

import os
import subprocess
import sys
import zipfile

import yaml
from hatchling.builders.wheel import WheelBuilder
from running import ROOT


def test_init_and_run_from_the_wheel_give_a_report(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path)))) as wheel:
        wheel.extractall(tmp_path / "site")

    def windkeep(*arguments):
        code = "import windkeep.cli as cli; print(cli.__file__); cli.main()"
        env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, "-c", code, *arguments],
            cwd=tmp_path,
            env=env,
            capture_output=True,
            text=True,
            check=False,
        )
        assert str(tmp_path / "site") in done.stdout
        return done

    assert windkeep("init", "it's $x").returncode == 0
    path = tmp_path / "it's $x/study.yaml"
    # Smaller, and by HiGHS, so that this copy need not compile the kernel.
    study = yaml.safe_load(path.read_text()) | {"policies": ["myopic"]}
    study["horizon"] |= {"steps": 4}
    study |= {
        "training": {"solver": "highs"},
        "testing": {"test_sets": ["model"], "model_paths": 2},
    }
    path.write_text(yaml.safe_dump(study))
    again = windkeep("init", "it's $x")
    assert again.returncode == 2 and yaml.safe_load(path.read_text()) == study
    done = windkeep("run", str(path), "--cores", "2")
    assert done.returncode == 0, done.stderr
    assert (path.parent / "results/study/report.pdf").read_bytes().startswith(b"%PDF")
