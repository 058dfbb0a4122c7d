"""Describe what co-optimizing the commitment with the batteries saves, and the MILP gaps."""

import numpy as np

from windkeep.evaluation.days import COMMITMENT_GAP
from windkeep.evaluation.summary import BASELINE, PLANNING_SAVING
from windkeep.report.case import CaseResult
from windkeep.report.document import Element
from windkeep.report.money import in_words, range_in_words


def planning_elements(case: CaseResult, gaps_usd: tuple[float, float]) -> list[Element]:
    """Return the paragraph. `gaps_usd` are the MILP gaps per period, without and with storage."""
    if not (case.commitment.with_storage and case.has_saving):
        return []
    sentences = [_split(case), _on_gaps(case, *gaps_usd)]
    return [{"text": " ".join(filter(None, sentences))}] if any(sentences) else []


def yearly_gaps_usd(case: CaseResult) -> tuple[float, float]:
    gaps_usd = [case.mean(policy, COMMITMENT_GAP) for policy in case.compared]
    return gaps_usd[0], gaps_usd[-1]


def _split(case: CaseResult) -> str:
    if PLANNING_SAVING not in case.runs:
        return ""
    tried = [name for name in case.policies if np.isfinite(case.mean(name, PLANNING_SAVING))]
    if not tried:
        return ""
    policy, currency = tried[0], case.currency
    by_planning = case.by_seed(policy, PLANNING_SAVING)
    planning = case.interval(by_planning)
    real_time = case.interval(case.by_seed(BASELINE) - case.by_seed(policy) - by_planning)
    return (
        f"The saving of {policy}, penalties included, has two sources. On a commitment that "
        f"ignores the batteries, its real-time decisions save {in_words(real_time.mean, currency)} "
        f"{case.period}{range_in_words(real_time, currency)}. Committing the units with the "
        f"batteries adds {in_words(planning.mean, currency)}{range_in_words(planning, currency)}."
    )


def _on_gaps(case: CaseResult, without_usd: float, with_usd: float) -> str:
    if not np.isfinite(without_usd + with_usd):
        return ""
    if max(without_usd, with_usd) < 0.5:
        return "Both commitments are optimal for the forecast."
    text = (
        "The confidence intervals exclude the MILP optimality gaps. Under the forecast, a better "
        f"commitment for {BASELINE} could lower the saving by at most "
        f"{in_words(without_usd, case.currency)} {case.period}, and a better one with storage "
        f"could raise it by at most {in_words(with_usd, case.currency)}."
    )
    if max(without_usd, with_usd) > abs(case.saving(case.lead_policy).mean) / 4:
        text += " These gaps are large relative to the saving, so lower commitment.gap."
    return text
