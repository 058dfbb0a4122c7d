"""Commands that refresh what the repository keeps: commitments, expected results and tables."""

import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXPECTED = ROOT / "expected"
MINIATURES = sorted(ROOT.glob("tests/workflow/miniatures/*.yaml"))
REFERENCES = ROOT / "tests/workflow/references"


def command(*arguments: str, studies: Iterable[str | Path], cores: int | str = 2) -> list[str]:
    """Return the command that runs this checkout's workflow on some studies."""
    listed = "studies=" + str([str(study) for study in studies])
    start = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    return [*start, "--cores", str(cores), *arguments, "--config", listed]


def build(studies: list[Path], folder: Path, *targets: str) -> None:
    """Run the workflow on these study files in a folder, and stop if it fails."""
    run = command(*targets, studies=[study.absolute() for study in studies], cores="all")
    done = subprocess.run(run, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
