"""The lead paper's published results, and the cases that follow its method."""

from typing import NamedTuple

from windkeep.report.grid.cases import PENALTY, THRESHOLD, Cases

NO_STORAGE, IID, CROSSING = "no_storage", "sddp_iid", "sddp_crossing"
STANDARD, IMPORTANCE, ONE_SIDED = "sddp_standard", "sddp_importance", "sddp_one_sided"
STOPPING_RULE, LP_LIMIT = "training.stop.forward_gap_share", "training.stop.solves"
TRAINING = {
    "training.survey_levels": 0,
    "training.stress_paths": 1,
    "training.regularization.closing_share": 0,
    "training.risk.cvar_weight": 0,
    "training.sampling.control_variate": False,
    "training.sampling.damped": False,
    "training.sampling.nominal_share": 0,
}


class Row(NamedTuple):
    """A row of the paper's table. Costs are in $k, and shortages in MWh."""

    seconds: float
    cost_mean: float
    cost_sd: float
    cost_worst: float
    shortage_mean: float
    shortage_sd: float
    shortage_worst: float


# By threshold and policy.
TABLE: dict[tuple[float, str], Row] = {
    (10, NO_STORAGE): Row(float("nan"), 67_372, 581, 69_713, 41_459, 961, 45_257),
    (10, IID): Row(4_491, 60_026, 276, 61_380, 138, 202, 1_240),
    (10, CROSSING): Row(25_708, 59_896, 196, 60_842, 43, 109, 629),
    (10, STANDARD): Row(8_385, 59_968, 217, 60_939, 43, 119, 647),
    (10, IMPORTANCE): Row(5_938, 60_007, 168, 60_669, 26, 54, 323),
    (500, NO_STORAGE): Row(float("nan"), 67_395, 570, 69_765, 41_472, 936, 45_291),
    (500, IID): Row(5_216, 59_825, 157, 60_614, 536, 87, 1_028),
    (500, CROSSING): Row(30_851, 59_750, 99, 60_253, 508, 31, 663),
    (500, STANDARD): Row(9_602, 59_796, 110, 60_257, 535, 48, 727),
    (500, IMPORTANCE): Row(7_246, 59_893, 104, 60_219, 525, 17, 554),
}


def figures_of(cases: Cases, case: str, column: str, unit: str, *policies: str) -> str:
    """Return the paper's figures for these policies at the case's threshold, if it has any."""
    rows = [TABLE.get((cases.get(case, THRESHOLD), policy)) for policy in policies]
    if not all(rows):
        return ""
    return " vs ".join(f"{getattr(row, column):,}" for row in rows) + f" {unit}"


def effect_percent(cases: Cases, case: str, column: str, first: str, second: str) -> float:
    """Return the first policy's reduction in the paper's table, in percent, or NaN if absent."""
    rows = [TABLE.get((cases.get(case, THRESHOLD), policy)) for policy in (first, second)]
    own, other = (getattr(row, column) if row else float("nan") for row in rows)
    return 100 * (other - own) / max(own, other)


def is_trained_as_published(cases: Cases, case: str) -> bool:
    return all(cases.get(case, key) == value for key, value in TRAINING.items())


def departure(cases: Cases, case: str, test_set: str = "model") -> str | None:
    """Say how a test differs from those of the paper's table, or return None if it does not."""
    if not is_trained_as_published(cases, case):
        return "With our training" + (", at equal LPs" if cases.get(case, LP_LIMIT) else "")
    if not cases.get(case, STOPPING_RULE):
        return "At equal LPs" if cases.get(case, LP_LIMIT) else "At equal iterations"
    return None if test_set == "model" else "On real errors"


class Sweeps(NamedTuple):
    """Cases that differ from one case in the threshold alone, or in its penalty alone."""

    policy: str
    by_threshold: dict[float, str]
    by_penalty: dict[float, str]


def find_sweeps(cases: Cases) -> Sweeps | None:
    """Return the largest sweeps, preferring those trained as in the paper's Figure 4."""

    def varying(case: str, key: str, policy: str) -> dict[float, str]:
        found = {cases.get(name, key): name for name in cases.alike(case, (key,), policy)[::-1]}
        return dict(sorted(found.items()))

    ranked: dict[tuple[bool, int], Sweeps] = {}
    for policy in (IMPORTANCE, CROSSING, "sddp", IID):
        for case in cases.with_policies(policy):
            own = Sweeps(policy, varying(case, THRESHOLD, policy), varying(case, PENALTY, policy))
            if (size := len(own.by_threshold) + len(own.by_penalty)) > 2:
                ranked.setdefault((is_trained_as_published(cases, case), size), own)
    return ranked[max(ranked)] if ranked else None
