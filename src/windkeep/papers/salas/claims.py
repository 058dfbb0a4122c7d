"""The claims of Salas and Powell."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr

from windkeep.arrays import Floats
from windkeep.evaluation.statistics import Interval
from windkeep.papers.salas.results import (
    MerchantResults,
    largest_portfolio,
    percent_scale,
    second_devices,
    tunings,
)
from windkeep.report.claims import OURS, Claim, weakest

# The paper's worst percentages of the optimum.
WORST_DETERMINISTIC, WORST_STOCHASTIC = 99.92, 99.14
EARLY_ITERATION = 250
HOLDING = "mean_holding_periods"
NEVER_EMPTIED = 0.9  # a mean holding time of this share of the horizon
UNTESTED = {
    Claim("The lead over value iteration grows with finer time steps", "section 8.4"): (
        "no two problems differ in their time step alone"
    ),
    Claim("Backpropagation mostly beats model predictive control", "section 10"): (
        "the paper describes no such experiment"
    ),
    Claim("The method scales to hundreds of devices", "section 10"): (
        "the paper's largest has five; see the study dimensionality"
    ),
}

Device = tuple[str, int]  # a case, and the number of one of its devices


def claims(summary: xr.Dataset, half: int | None = None) -> Iterator[Claim]:
    results = MerchantResults(summary, half=half)
    yield from _on_deterministic(results)
    if names := results.benchmarks(True, "bptt"):
        yield from (one.as_variant(_departure(results, names)) for one in _on_stochastic(results))
        yield from (claim.not_tested(reason) for claim, reason in UNTESTED.items())
    if cases := second_devices(results):
        departure = _departure(results, list(cases.values()))
        yield from (one.as_variant(departure) for one in _on_two_devices(results, cases))
    if name := largest_portfolio(results):
        yield _on_many_devices(results, name).as_variant(_departure(results, [name]))
    yield from _on_interpolation(results)


def _interpolates(results: MerchantResults, case: str) -> bool:
    training = results.cases[case]["training"]
    points = training["wind_points"] * training["price_points"]
    return points > 1 and training.get("interpolate", True)


def _departure(results: MerchantResults, names: list[str]) -> str | None:
    return "With interpolation" if any(_interpolates(results, name) for name in names) else None


def _percent_lead(
    results: MerchantResults, first: tuple[str, str], second: tuple[str, str]
) -> Interval:
    """Return how much more one (case, policy) earns than another, whose case has an optimum."""

    def by_path(own: str, other: str) -> Floats:
        lead_usd = results.profits(own, first[1]) - results.profits(other, second[1])
        return lead_usd * percent_scale(results.run(other, "exact").value)

    return results.paired([first[0], second[0]], by_path)


def _on_deterministic(results: MerchantResults) -> Iterator[Claim]:
    """Yield the claim on the deterministic problems, whose results have no sampling error."""
    if names := results.benchmarks(False, "bptt"):
        percents = results.summary.percent_of_optimal.sel(case=names, policy="bptt")
        worst, mean = float(percents.min()), float(percents.mean())
        statement = "ADP is within 0.08% of each deterministic optimum"
        claim = Claim(statement, "Table 3", "worst 99.92%, mean 99.97%")
        yield claim.exact(f"worst {worst:.3f}%, mean {mean:.3f}%", worst - WORST_DETERMINISTIC, "%")


def _on_stochastic(results: MerchantResults) -> Iterator[Claim]:
    percents = [
        _percent_lead(results, (name, "bptt"), (name, "exact")).scaled(1, 100)
        for name in results.benchmarks(True, "bptt")
    ]
    means = [percent.mean for percent in percents]
    statement = "ADP is within 0.86% of each stochastic optimum"
    claim = Claim(statement, "Table 5", "worst 99.14%, mean 99.58%")
    here = f"worst {min(means):.2f}%, mean {np.mean(means):.2f}%"
    yield claim.judged(here, weakest(percents).scaled(1, -WORST_STOCHASTIC), "%")
    if not (names := results.benchmarks(True, "bptt", "avi")):
        return
    leads = [_percent_lead(results, (name, "bptt"), (name, "avi")) for name in names]
    here = f"{sum(lead.mean > 0 for lead in leads)} of {len(names)}"
    claim = Claim("Backpropagation earns more than value iteration", "section 8.4", "21 of 21")
    yield claim.judged(here, weakest(leads), "%")

    def early_lead(case: str) -> float:
        lead = results.learning_percent(case, "bptt") - results.learning_percent(case, "avi")
        return float(lead.reindex(iteration=[EARLY_ITERATION])[0])

    runs = results.replicates
    early = [
        runs.pooled(runs.each(name, lambda run: early_lead(run.case)))
        for name in runs.most_repeated(names)
    ]
    here = f"{np.mean([lead.mean for lead in early]):.1f}% ahead at iteration {EARLY_ITERATION}"
    claim = Claim("Backpropagation converges faster than value iteration", "Figure 5")
    yield claim.judged(here, weakest(early), "%")


def _on_interpolation(results: MerchantResults) -> Iterator[Claim]:
    for name, known in tunings(results).items():
        if _interpolates(results, name) and not _interpolates(results, known):
            gain = _percent_lead(results, (name, "bptt"), (known, "bptt"))
            claim = Claim(f"Interpolating between the states earns more than bins ({known})", OURS)
            yield claim.judged(f"{gain.mean:z.2f}% of the optimum more", gain, "%")


def _by_path(results: MerchantResults, case: str, device: int, name: str) -> Floats:
    return results.run(case, "bptt")[name].sel(device=device).dropna("path").to_numpy()


def _mean(results: MerchantResults, device: Device, name: str = HOLDING) -> float:
    return results.paired(device[:1], lambda case: _by_path(results, case, device[1], name)).mean


def _more(results: MerchantResults, first: Device, second: Device, name: str = HOLDING) -> Interval:
    def by_path(own: str, other: str) -> Floats:
        return _by_path(results, own, first[1], name) - _by_path(results, other, second[1], name)

    return results.paired([first[0], second[0]], by_path)


def _on_holding(
    claim: Claim, results: MerchantResults, shown: list[Device], pairs: list[tuple[Device, Device]]
) -> Claim:
    """Judge that the first device of each pair holds energy for longer, if any is ever emptied."""
    periods = [_mean(results, device) for device in shown]
    if min(periods) > NEVER_EMPTIED * results.cases[shown[0][0]]["periods"]:
        return claim.not_tested("the devices are seldom emptied")
    here = " vs ".join(f"{own:.0f}" for own in periods) + " periods"
    return claim.judged(here, weakest(_more(results, *pair) for pair in pairs), "periods", 1)


def _on_two_devices(results: MerchantResults, cases: dict[float, str]) -> Iterator[Claim]:
    alone, largest = cases[0.0], cases[max(cases)]
    added = {share: name for share, name in cases.items() if share}

    def percent_gain(own: str, base: str) -> Floats:
        base_usd = results.profits(base, "bptt")
        return 100 * (results.profits(own, "bptt") - base_usd) / base_usd.mean()

    gains = {share: results.paired([name, alone], percent_gain) for share, name in added.items()}
    here = ", ".join(
        f"{gains[share].mean:.0f}% for {share:.1%}" for share in (min(gains), max(gains))
    )
    claim = Claim("A small, efficient second device adds more than its capacity would", "Figure 6a")
    yield claim.judged(
        here, weakest(gain.scaled(1, -100 * share) for share, gain in gains.items()), "%", 1
    )
    here = " vs ".join(f"{_mean(results, (largest, one), 'cycles'):.1f}" for one in (1, 0))
    margin = weakest(_more(results, (name, 1), (name, 0), "cycles") for name in added.values())
    claim = Claim("The second device cycles more often than the first", "Figure 6b")
    yield claim.judged(f"{here} cycles", margin, "cycles", 1)
    claim = Claim("The first device holds energy for longer than the second", "Figure 7")
    pairs = [((name, 0), (name, 1)) for name in added.values()]
    yield _on_holding(claim, results, list(pairs[-1]), pairs)
    claim = Claim("A second device makes the first hold energy for longer", "Figure 7a")
    pairs = [((largest, 0), (alone, 0))]
    yield _on_holding(claim, results, list(pairs[0]), pairs)


def _on_many_devices(results: MerchantResults, name: str) -> Claim:
    capacities_mwh = [device["capacity_mwh"] for device in results.cases[name]["devices"]]
    devices = [(name, int(number)) for number in np.argsort(capacities_mwh)[::-1]]
    claim = Claim(f"Of {len(devices)} devices, the larger hold energy for longer", "Figure 8")
    return _on_holding(claim, results, devices, list(pairwise(devices)))
