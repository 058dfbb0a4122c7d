"""Which cases make up the paper's experiments, found by their settings."""

from windkeep.report.grid.cases import PROCESS, SAMPLE, Cases

WINDS = {"forecast": "Deterministic", "iid": "Independent", "markov": "Markov"}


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
