"""Which cases make up each paper's experiments, found by their settings."""

import numpy as np

from windkeep.evaluation.statistics import Interval, student_interval
from windkeep.report.grid.cases import PROCESS, SAMPLE, Cases

WINDS = {"forecast": "Deterministic", "iid": "Independent", "markov": "Markov"}
TRENDS = {"n": "falling", "z": "flat", "p": "rising"}


def excess(
    cases: Cases, first: tuple[str, str], second: tuple[str, str], name: str = "total_cost_usd"
) -> Interval:
    """By how much one (case, policy) exceeds another on common paths."""
    return student_interval(cases.costs(*first, name) - cases.costs(*second, name))


def seconds_per_iteration(cases: Cases, case: str, policy: str, up_to: int | None = None) -> float:
    seconds = cases.run(case, policy).elapsed_seconds.dropna("iteration").to_numpy()
    return np.nan if up_to and up_to > len(seconds) else seconds[:up_to][-1] / len(seconds[:up_to])


def duels(cases: Cases) -> dict[tuple[str, int], str]:
    """The cases of SDDP against ADP, by wind process and number of batteries."""
    found = {
        (cases.get(name, PROCESS), cases.count(name, "battery")): name
        for name in cases.with_policies("sddp", "adp")
    }
    return {key: found[key] for wind in WINDS for key in sorted(found) if key[0] == wind}


def samples(cases: Cases) -> dict[tuple[int, int], tuple[str, str]]:
    """By batteries and sample size, a case of sampled SDDP and its twin on the full model."""
    found = {}
    for name in cases.with_policies("sddp"):
        twins = [
            twin for twin in cases.alike(name, (SAMPLE,), "sddp") if not cases.get(twin, SAMPLE)
        ]
        if cases.get(name, SAMPLE) and twins:
            found[cases.count(name, "battery"), cases.get(name, SAMPLE)] = name, twins[0]
    return dict(sorted(found.items()))


def networks(cases: Cases) -> dict[tuple[int, int, int], str]:
    """The cases of SDDP on the networks beyond nine buses, by buses, batteries and farms."""
    sizes = {
        name: (cases.count(name, "bus"), cases.count(name, "battery"), cases.count(name, "farm"))
        for name in cases.with_policies("sddp")
    }
    return {
        size: name for name, size in sorted(sizes.items(), key=lambda item: item[1]) if size[0] > 9
    }


def sdp_duels(cases: Cases) -> list[tuple[str, str]]:
    """Each case of SDDP, with the case of classical dynamic programming for the same problem."""
    return [
        (name, rival)
        for rival in cases.with_policies("sdp")
        for name in cases.alike(rival, ("training",), "sddp")
    ]


def large_trends(cases: Cases) -> dict[str, str]:
    """The cases of SDLP alone whose names end in n, z or p, as the paper's instances do."""
    alone = [
        name for name in cases.with_policies("sdlp") if "sddp" not in cases.get(name, "policies")
    ]
    return {
        trend: name for letter, trend in TRENDS.items() for name in alone if name.endswith(letter)
    }


def storage_sweep(cases: Cases, key: str) -> dict[float, str]:
    """The falling case and those that differ from it in one battery trait, by its value."""
    base = large_trends(cases).get("falling")
    if not base or not cases.get(base, "storage.batteries"):
        return {}
    varied = (key, "power_mw") if key == "capacity_mwh" else (key,)

    def split(name: str) -> tuple[float, dict]:
        first = cases.get(name, "storage.batteries")[0]
        return first[key], {trait: value for trait, value in first.items() if trait not in varied}

    alike = [
        name
        for name in cases.alike(base, ("storage.batteries",), "sdlp")
        if cases.get(name, "storage.batteries")
    ]
    return dict(
        sorted((split(name)[0], name) for name in alike if split(name)[1] == split(base)[1])
    )


def sampled_value(cases: Cases, case: str) -> float:
    """SDLP's prediction when its last new path has been drawn, where the paper stops."""
    values = cases.run(case, "sdlp").first_stage_value_usd.dropna("iteration").to_numpy()
    return float(values[: cases.get(case, "training.stop.iterations")][-1])
