"""The claims of Zéphyr and Anderson."""

from collections.abc import Iterator

import xarray as xr

from windkeep.report.claims import Claim
from windkeep.report.grid.cases import Cases
from windkeep.report.grid.papers.zephyr import experiments

# By SDDP's iterations: its excess cost in percent, and its time as a share of SDP's.
PAPER = {4: (0.71, "4%"), 10: (0.21, "15%")}
MILD_GROWTH = 1.3  # the paper's largest ratio of times on one network


def claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    for name, rival in experiments.sdp_duels(cases):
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
        here = f"{float(sddp.train_seconds / sdp.train_seconds):.0%} of its time"
        saved = sdp.train_seconds - sddp.train_seconds
        yield Claim.judged(
            f"And it takes less time ({iterations} iterations)",
            f"{time} of its time",
            here,
            float(saved),
            "s",
            1,
        )
    yield from _cycling(cases)
    yield from _scaling(cases)


def _cycling(cases: Cases) -> Iterator[Claim]:
    listed = {name: cases.get(name, "storage.batteries") for name in cases.with_policies("sddp")}
    for dear, batteries in listed.items():
        free = [battery | {"cycling_cost_usd_per_mwh": 0.0} for battery in batteries]
        for cheap in cases.alike(dear, ("storage.batteries",), "sddp"):
            if listed[cheap] == free != batteries:
                used = [
                    cases.costs(name, "sddp", "total_discharge_mwh").mean()
                    for name in (dear, cheap)
                ]
                margin = cases.excess((cheap, "sddp"), (dear, "sddp"), "total_discharge_mwh")
                here = f"{used[0]:,.1f} vs {used[1]:,.1f} MWh discharged"
                yield Claim.judged(
                    "Storage is used less when cycling is dear",
                    "Figure 5",
                    here,
                    margin,
                    "MWh",
                    1,
                )


def _scaling(cases: Cases) -> Iterator[Claim]:
    seconds: dict[int, list[float]] = {}
    for (buses, _, _), name in experiments.networks(cases).items():
        seconds.setdefault(buses, []).append(float(cases.run(name, "sddp").train_seconds))
    if len(seconds) > 1:
        growth = max(max(times) / min(times) for times in seconds.values())
        claim = (
            f"More batteries and farms raise the time by at most {MILD_GROWTH} times on any network"
        )
        yield Claim.judged(
            claim, "1.29 times", f"{growth:.2f} times", MILD_GROWTH - growth, "times"
        )
        small, large = min(seconds), max(seconds)
        growth = seconds[large][0] / seconds[small][0]
        claim = f"Time grows more slowly than the network, from {small} to {large} buses"
        yield Claim.judged(
            claim, "3.4 times", f"{growth:.1f} times", large / small - growth, "times", 1
        )
