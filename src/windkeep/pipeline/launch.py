"""The work behind `windkeep run`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import windkeep
from windkeep.errors import InputError, SolverError

USUAL_CORES = 4


def build_study(study: Path, out: Path | None, cores: int | None) -> Path:
    """Build the study under `out`, or else beside its file. Returns the folder of its results."""
    from windkeep.pipeline.plans import plan_of  # slow to import

    if cores is not None and cores < 1:
        raise InputError(f"cores must be 1 or more; it is {cores}.")
    name, folder = plan_of(study).name, out or study.parent
    cores = cores or min(os.cpu_count() or 1, USUAL_CORES)
    for part in ("", ".snakemake", "resources", "results", f"resources/{name}", f"results/{name}"):
        _check_writable(folder / part)
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch) / "config.json"
        config.write_text(json.dumps({"studies": [str(study.absolute())]}))
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "--snakefile",
            str(_snakefile()),
            "--cores",
            str(cores),
        ]
        status = subprocess.run(
            [*command, name, "--configfile", str(config)], cwd=folder, check=False
        ).returncode
    if status:
        kind = InputError if status == 2 else SolverError
        raise kind(
            f"The run stopped; see above, and the logs in {folder / 'results' / name / 'logs'}."
        )
    return folder / "results" / name


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another --out."
        ) from error


def _snakefile() -> Path:
    """A wheel carries the workflow. A checkout has it at its root."""
    package = Path(windkeep.__file__).parent
    carried = package / "project" / "Snakefile"
    return carried if carried.exists() else package.parents[1] / "Snakefile"
