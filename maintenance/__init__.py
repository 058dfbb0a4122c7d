"""Commands that refresh what the repository keeps: commitments, expected results and tables."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXPECTED = ROOT / "expected"
MINIATURES = sorted(ROOT.glob("tests/workflow/miniatures/*.yaml"))
REFERENCES = ROOT / "tests/workflow/references"


def build(studies: list[Path], folder: Path, *targets: str) -> None:
    """Run the workflow on these study files in a folder, and stop if it fails."""
    listed = "studies=" + str([str(study.absolute()) for study in studies])
    start = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command = [*start, "--cores", "all", *targets, "--config", listed]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
