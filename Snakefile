# Builds every study in config/config.yaml. `snakemake --cores 2 NAME` builds one, which may
# also be a shipped study that is not listed there, such as `year`.

import gc
import re
import sys
import time
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from windkeep.errors import InputError, naming_full_disk
from windkeep.text import for_terminal
from windkeep.pipeline.folders import lock_studies, set_aside_leftovers
from windkeep.pipeline.forking import run_in_subprocess
from windkeep.pipeline.job import Job
from windkeep.pipeline.job_graph import OUTPUTS, SIDE_OUTPUTS, compile_job
from windkeep.pipeline.studies import answer_of, load_graphs, overview_job, warnings_of
from windkeep.pipeline.studies import with_built_graphs
from windkeep.pipeline.provenance import ChangedInputError, CurrentOutputs, recording
from windkeep.settings.section import NAME_PATTERN

min_version("9.27")
gc.freeze()  # or the collector would repeatedly scan all imported modules during planning

ROOT = Path(workflow.basedir)


configfile: ROOT / "config/config.yaml"


# `--report` builds nothing, so it shows whatever has been built, listed in the config or not.
FLAGS = {argument.partition("=")[0] for argument in sys.argv}
ONLY_REPORTS = "--report" in FLAGS and "--report-after-run" not in FLAGS

SHIPPED = ROOT / "config/studies"
DENMARK = ROOT / "resources/denmark_2021.csv"


include: "workflow/rules/common.smk"
include: "workflow/rules/handlers.smk"


GRAPHS = read_graphs(config)
STUDIES = list(GRAPHS)
if ONLY_REPORTS:
    GRAPHS = with_built_graphs(GRAPHS)
    STUDIES = [name for name in GRAPHS if Path(OUTPUTS["write_report"].format(study=name)).exists()]
    if not STUDIES:
        print("Warning: no study has been built in this folder.", file=sys.stderr)
    config["answers"] = [answer_of(GRAPHS[name]) for name in STUDIES]


report: "workflow/captions/results.rst"


onstart:
    # Snakemake's limit on job starts per second leaves a timer behind for each job, and every one
    # wakes the scheduler each second. After some hundred jobs that takes much of a core.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None
    try:
        prepare_folders()
    except InputError as error:
        stop(error)


onsuccess:
    check_none_passed_over()


wildcard_constraints:
    study=NAME_PATTERN,
    case=NAME_PATTERN,
    policy="[a-z0-9_]+",
    process=r"(?!fit\b)[a-z0-9_]+",
    part="kernel|adp",
    owner="batteries|farm",
    seed=r"\d+",
    test_set="model|historical",
    block=r"\d+-\d+-\d+",


include: "workflow/rules/prepare.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/test.smk"
include: "workflow/rules/backtest.smk"
include: "workflow/rules/sizing.smk"
include: "workflow/rules/market.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        deliverables_of(*STUDIES),
        [path for path in rules.write_overview.output if Path(path).exists() or not ONLY_REPORTS],


# A user's study that is named verify keeps its target.
if "verify" not in GRAPHS:

    rule verify:
        input:
            rules.all.input,
        log:
            "results/logs/verify.log",
        localrule: True
        run:
            verify_results(Path(log[0]))


for study in dict.fromkeys([*GRAPHS, *(path.stem for path in sorted(SHIPPED.glob("*.yaml")))]):

    rule:
        name:
            study
        input:
            deliverables_of(study),
