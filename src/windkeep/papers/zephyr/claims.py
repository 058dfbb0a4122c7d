"""The claims of Zéphyr and Anderson."""

from collections.abc import Iterator

import xarray as xr

from windkeep.report.claims import Claim, weakest
from windkeep.report.grid.cases import Cases

# By SDDP's iterations: its excess cost in percent, and its time as a share of SDP's.
PAPER = {4: (0.71, "4%"), 10: (0.21, "15%")}
MILD_GROWTH = 1.3  # the paper's largest ratio of times on one network


def network_cases(cases: Cases) -> dict[tuple[int, int, int], str]:
    """Return the SDDP cases on networks of over nine buses, by buses, batteries and farms."""
    sizes = {
        name: (cases.count(name, "bus"), cases.count(name, "battery"), cases.count(name, "farm"))
        for name in cases.with_policies("sddp")
    }
    return {
        size: name for name, size in sorted(sizes.items(), key=lambda item: item[1]) if size[0] > 9
    }


def sdp_pairs(cases: Cases) -> list[tuple[str, str]]:
    """Pair each SDDP case with the case of classical dynamic programming on the same problem."""
    return [
        (name, rival)
        for rival in cases.with_policies("sdp")
        for name in cases.alike(rival, ("training",), "sddp")
    ]


def claims(summary: xr.Dataset) -> Iterator[Claim]:
    cases = Cases(summary)
    for name, rival in sdp_pairs(cases):
        sddp, sdp = cases.run(name, "sddp"), cases.run(rival, "sdp")
        if (iterations := int(sddp.iterations)) not in PAPER:
            continue
        allowed, time = PAPER[iterations]
        percent = cases.excess((name, "sddp"), (rival, "sdp")).scaled(100 / float(sdp.cost_mean))
        claim = (
            f"After {iterations} iterations SDDP costs at most {allowed}% more than classical "
            "dynamic programming"
        )
        yield Claim.judged(
            claim, f"{allowed}%", f"{percent.mean:z.2f}%", percent.scaled(-1, allowed), "%"
        )
        # Dynamic programming is one pass and so one timing, which decides nothing.
        lp_percent = 100 * float(sddp.solves / sdp.solves)
        time_share = float(sddp.train_seconds / sdp.train_seconds)
        yield Claim.judged(
            f"And it solves fewer LPs ({iterations} iterations)",
            f"{time} of its time",
            f"{lp_percent:.0f}% of its LPs, {time_share:.0%} of its time",
            100 - lp_percent,
            "%",
            0,
        )
    yield from _cycling(cases)
    yield from _scaling(cases)


def _cycling(cases: Cases) -> Iterator[Claim]:
    listed = {name: cases.get(name, "storage.batteries") for name in cases.with_policies("sddp")}
    for expensive, batteries in listed.items():
        free = [battery | {"cycling_cost_usd_per_mwh": 0.0} for battery in batteries]
        for cheap in cases.alike(expensive, ("storage.batteries",), "sddp"):
            if listed[cheap] == free and batteries != free:
                used = [
                    cases.costs(name, "sddp", "total_discharge_mwh").mean()
                    for name in (expensive, cheap)
                ]
                margin = cases.excess((cheap, "sddp"), (expensive, "sddp"), "total_discharge_mwh")
                here = f"{used[0]:,.1f} vs {used[1]:,.1f} MWh discharged"
                claim = "Storage is used less when cycling is dear"
                yield Claim.judged(claim, "Figure 5", here, margin, "MWh", 1)


def _scaling(cases: Cases) -> Iterator[Claim]:
    """Yield the claims on training time. Each network's first case, its smallest, is the base."""
    runs: dict[int, list[tuple[str, str]]] = {}
    for (buses, _, _), name in network_cases(cases).items():
        runs.setdefault(buses, []).append((name, "sddp"))
    growths = [cases.slowness(run, alike[0]) for alike in runs.values() for run in alike[1:]]
    if growths:
        yield Claim.judged(
            f"On any network, more batteries and farms take at most {MILD_GROWTH} times as long",
            "1.29 times",
            f"{max(growth.mean for growth in growths):.2f} times",
            weakest(growth.scaled(-1, MILD_GROWTH) for growth in growths),
            "times",
        ).timed()
    if len(runs) > 1:
        small, large = min(runs), max(runs)
        growth = cases.slowness(runs[large][0], runs[small][0])
        claim = f"Time grows more slowly than the network, from {small} to {large} buses"
        margin = growth.scaled(-1, large / small)
        yield Claim.judged(
            claim, "3.4 times", f"{growth.mean:.1f} times", margin, "times", 1
        ).timed()
