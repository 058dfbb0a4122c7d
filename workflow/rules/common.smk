SYSTEM = "resources/{study}/system.nc"
STORAGE = "resources/{study}/storage.nc"
COMMITMENT = "resources/{study}/commitment.nc"
HISTORY = "resources/{study}/wind_history.nc"
KERNEL = "resources/kernel_compiled"
WIND_FIT = "results/{study}/wind/fit.nc"
SUMMARY = "results/{study}/summary.nc"
GRID = {"system": SYSTEM, "storage": STORAGE, "commitment": COMMITMENT}

DELIVERABLES = [
    SUMMARY,
    "results/{study}/summary.csv",
    "results/{study}/claims.csv",
    "results/{study}/study.yaml",
    "results/{study}/figures",
    "results/{study}/report.pdf",
]


def setting(key):
    """A rule gets only the settings that it reads, so that other changes do not rerun it."""
    return lambda w: PLANS[w.study].setting(key.format(**w))


def paths_file(w):
    return PLANS[w.study].paths_file(w.seed, w.test_set)


def simulation_files(w):
    return [PLANS[w.study].simulation_file(*run) for run in PLANS[w.study].runs()]


def policy_files(w):
    return [PLANS[w.study].policy_file(*run[:3]) for run in PLANS[w.study].trained_runs()]
