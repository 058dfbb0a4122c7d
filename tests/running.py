"""Run the workflow, and find the examples in the docs."""

import re
import subprocess

from maintenance import ROOT, command


def snakemake(folder, *arguments, studies=("study.yaml",), cores=2, env=None):
    run = command(*arguments, studies=studies, cores=cores)
    done = subprocess.run(run, cwd=folder, env=env, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
