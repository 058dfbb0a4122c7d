"""The claims of Zéphyr and Anderson."""

from collections.abc import Iterator

import xarray as xr

from windkeep.papers.zephyr.scores import LEAST_EFFICIENT, LEFT_IN_STORE, MORE_EFFICIENT
from windkeep.report.claims import Claim, weakest
from windkeep.report.grid.cases import Cases

ITERATIONS, BATTERIES = "training.stop.iterations", "storage.batteries"
# By SDDP's iterations: its excess cost over dynamic programming, and its relative training time.
PAPER = {4: ("0.71%", "4%"), 10: ("0.21%", "15%")}
CLOSE_PERCENT = 1.0  # our reading of "a fair trade-off"
NEGLIGIBLE_PERCENT = 0.1  # half of the paper's smallest difference in cost
UNUSED_PERCENT = 10.0  # a battery counts as empty or as idle below this
GRID_LEVELS = 6  # dynamic programming's work grows by this factor with each state


def network_cases(cases: Cases) -> dict[tuple[int, int, int], str]:
    """Return the SDDP cases on networks of over nine buses, by buses, batteries and farms."""
    sizes = {
        name: (cases.count(name, "bus"), cases.count(name, "battery"), cases.count(name, "farm"))
        for name in cases.with_policies("sddp")
    }
    # Of two cases of one size, the first by name is kept.
    found = {size: name for name, size in reversed(sizes.items()) if size[0] > 9}
    return dict(sorted(found.items()))


def sdp_pairs(cases: Cases) -> list[tuple[str, str]]:
    """Pair each SDDP case with the case of classical dynamic programming on the same problem."""
    return [
        (name, rival)
        for rival in cases.with_policies("sdp")
        for name in cases.alike(rival, ("training",), "sddp")
    ]


def claims(summary: xr.Dataset, half: int | None = None) -> Iterator[Claim]:
    """Yield the claims. If some cases are replicated, the claims on policies use only those."""
    cases = Cases(summary, half)
    for name in cases.replicates.most_repeated(cases.with_policies("sddp")):
        is_published = cases.get(name, "training.redraw_sample")
        for claim in (*_against_sdp(cases, name), *_on_batteries(cases, name)):
            yield claim.as_variant(None if is_published else "With fixed winds")
    yield from _on_scaling(cases)


def _against_sdp(cases: Cases, name: str) -> Iterator[Claim]:
    sddp, iterations = (name, "sddp"), cases.get(name, ITERATIONS)
    rivals = [rival for own, rival in sdp_pairs(cases) if own == name]
    if iterations not in PAPER or not rivals:
        return
    sdp, setting, (excess, time) = (rivals[0], "sdp"), f"{iterations} iterations", PAPER[iterations]
    to_percent = 100 / cases.mean(sdp)
    percent = cases.excess(sddp, sdp).scaled(to_percent)
    here = f"{percent.mean:z.2f}%"
    claim = Claim(
        f"Dynamic programming gives a cheaper policy than SDDP ({setting})", "Table 2", excess
    )
    yield claim.judged(here, percent, "%", 2, NEGLIGIBLE_PERCENT)
    claim = Claim(
        f"SDDP costs at most 1% more than dynamic programming ({setting})", "Table 2", excess
    )
    yield claim.judged(here, percent.scaled(-1, CLOSE_PERCENT), "%")
    share = cases.replicates.pooled_ratio(
        *(cases.each(one, "train_seconds") for one in (sddp, sdp))
    )
    claim = Claim(
        f"SDDP trains faster than dynamic programming ({setting})", "Table 1", f"{time} of its time"
    )
    yield claim.judged(f"{share.mean:.1%} of its time", share.scaled(-100, 100), "%", 1).timed()
    for brief in cases.alike(name, (ITERATIONS,), "sddp"):
        if cases.get(brief, ITERATIONS) == min(PAPER) < iterations:
            gain = cases.excess((brief, "sddp"), sddp).scaled(to_percent)
            claim = Claim("Ten iterations give a cheaper policy than four", "Table 2", "by 0.5%")
            yield claim.judged(f"by {gain.mean:z.2f}%", gain, "%", 2, NEGLIGIBLE_PERCENT)


def _on_batteries(cases: Cases, name: str) -> Iterator[Claim]:
    side, batteries = (name, "sddp"), cases.get(name, BATTERIES)
    free = [battery | {"cycling_cost_usd_per_mwh": 0.0} for battery in batteries]
    is_trained = cases.get(name, ITERATIONS) >= max(PAPER)
    if len(batteries) == 1 and batteries == free and is_trained:
        left = cases.pooled(100 * cases.each(side, LEFT_IN_STORE))
        setting = f"from {batteries[0]['initial_share']:.0%} full"
        claim = Claim(f"A battery that cycles for free ends the day empty ({setting})", "Figure 4")
        yield claim.judged(f"{left.mean:.1f}% is left", left.scaled(-1, UNUSED_PERCENT), "%", 1)
    for cheap in cases.alike(name, (BATTERIES,), "sddp"):
        if cases.get(cheap, BATTERIES) == free != batteries:
            sides = side, (cheap, "sddp")
            used_mwh = [cases.mean(one, "total_discharge_mwh") for one in sides]
            margin = cases.excess(sides[1], sides[0], "total_discharge_mwh")
            claim = Claim("A battery is used less when cycling is expensive", "Figure 5")
            yield claim.judged(f"{used_mwh[0]:,.1f} vs {used_mwh[1]:,.1f} MWh", margin, "MWh", 1)
    least, others = cases.each(side, LEAST_EFFICIENT), cases.each(side, MORE_EFFICIENT)
    if least.count():
        here = f"{least.mean():.2f} vs {others.mean():.2f} cycles"
        claim = Claim("The two least efficient batteries are used less", "Figure 6")
        yield claim.judged(here, cases.pooled(others - least), "cycles")
        claim = Claim("The two least efficient batteries stay idle", "Figure 6")
        yield claim.judged(here, cases.pooled(UNUSED_PERCENT / 100 * others - least), "cycles")


def _on_scaling(cases: Cases) -> Iterator[Claim]:
    """Yield the claims on training time. Each network's first case, its smallest, is the base."""
    runs: dict[int, list[tuple[str, str]]] = {}
    for (buses, _, _), name in network_cases(cases).items():
        runs.setdefault(buses, []).append((name, "sddp"))
    growths = [cases.slowness(run, alike[0]) for alike in runs.values() for run in alike[1:]]
    if growths:
        statement = "Many more states add less time than one adds to dynamic programming"
        claim = Claim(statement, "section 6.2, Table 4", "up to 1.29 times")
        here = f"up to {max(growth.mean for growth in growths):.2f} times"
        margin = weakest(growth.scaled(-1, GRID_LEVELS) for growth in growths)
        yield claim.judged(here, margin, "times").timed()
