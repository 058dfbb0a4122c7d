"""Run the workflow, and compare the miniature studies with their reference numbers.

`python tests/running.py` builds the miniatures, prints what moved, and refreshes the references.
With a folder and a study's name, it only compares what was built there.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
MINIATURES = sorted((ROOT / "tests/workflow/miniatures").glob("*.yaml"))
KEYS, NUMBERS = ["case", "policy", "seed", "test_set"], ["value", "cost_mean", "lower_bound"]
# Relative tolerances. An optimum is the same however ties break. A trained policy depends on
# the ties met in training, and more so if it never converges.
OPTIMAL, CONVERGED, LEARNED = 1e-7, 1e-3, 1e-2
TOLERANCES = dict.fromkeys(["perfect_foresight", "exact"], OPTIMAL)
TOLERANCES |= dict.fromkeys(["sddp", "sddp_crossing", "sddp_iid", "no_storage"], CONVERGED)


def command(*arguments, studies, cores=2):
    listed = "studies=" + str([str(study) for study in studies])
    start = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    return [*start, "--cores", str(cores), *arguments, "--config", listed]


def snakemake(folder, *arguments, studies=("study.yaml",), cores=2, env=None):
    run = command(*arguments, studies=studies, cores=cores)
    done = subprocess.run(run, cwd=folder, env=env, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def numbers(summary_csv):
    table = pd.read_csv(summary_csv)
    table = table.set_index([key for key in KEYS if key in table])
    return table[[name for name in NUMBERS if name in table]]


def reference(study):
    return ROOT / f"tests/workflow/references/{study}.csv"


def moved(folder, study, slack=1.0):
    """A line for each number that differs from its reference by more than its tolerance."""
    new = numbers(Path(folder) / f"results/{study}/summary.csv")
    old, new = (numbers(reference(study)) if reference(study).exists() else new[:0]).align(new)
    return [
        f"{study} {run} {name}: {old.at[run, name]:,.4f} -> {new.at[run, name]:,.4f}"
        for run in new.index
        for name in new
        if not np.isclose(
            new.at[run, name],
            old.at[run, name],
            slack * TOLERANCES.get(run[1], LEARNED),
            0,
            equal_nan=True,
        )
    ]


def refresh():
    with tempfile.TemporaryDirectory() as folder:
        status, output = snakemake(folder, studies=MINIATURES)
        if status:
            sys.exit(output)
        for study in (path.stem for path in MINIATURES):
            print("\n".join(moved(folder, study, slack=1e-3)) or f"{study}: nothing moved")
            numbers(f"{folder}/results/{study}/summary.csv").round(6).to_csv(reference(study))


if __name__ == "__main__":
    sys.exit("\n".join(moved(*sys.argv[1:])) or 0) if sys.argv[1:] else refresh()
