"""Which cases make up the paper's experiments, found by their settings."""

from windkeep.report.grid.cases import Cases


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
