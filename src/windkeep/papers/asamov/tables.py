"""The paper's tables, from our results."""

import xarray as xr

from windkeep.papers.asamov.claims import WINDS, sampled_cases, sddp_adp_cases
from windkeep.report.document import Table, number, with_margin
from windkeep.report.grid.cases import Cases


def savings(cases: Cases) -> Table:
    rows = []
    for (wind, size), name in sddp_adp_cases(cases).items():
        if name in cases.with_policies("myopic"):
            saved = [
                cases.excess((name, "myopic"), (name, policy)).mean for policy in ("sddp", "adp")
            ]
            optimum = float("nan")
            if wind == "forecast" and name in cases.with_policies("perfect_foresight"):
                optimum = cases.excess((name, "myopic"), (name, "perfect_foresight")).mean
            lead = with_margin(cases.excess((name, "adp"), (name, "sddp")).scaled(1e-3), 1)
            thousands = [number(usd / 1e3, 1) for usd in (*saved, optimum)]
            percents = [number(100 * usd / optimum, 1) for usd in saved]
            rows.append([WINDS[wind], str(size), *thousands, *percents, lead])
    header = [
        "Wind",
        "Batteries",
        "SDDP\n($k)",
        "ADP\n($k)",
        "LP optimum\n($k)",
        "SDDP\n(% of LP)",
        "ADP\n(% of LP)",
        "SDDP's lead\n($k)",
    ]
    return Table(
        "What each method saves against the myopic policy, on common paths. The lead has its 95% "
        "interval.",
        header,
        rows,
    )


def iteration_times(cases: Cases) -> Table:
    runs = [
        (size, str(count), name, "sddp")
        for (size, count), (name, _) in sampled_cases(cases).items()
    ]
    for (wind, size), name in sddp_adp_cases(cases).items():
        if wind == "iid":
            runs += [(size, "all", name, "sddp"), (size, "all", name, "adp")]
    rows = []
    for size, sample, name, policy in sorted(runs, key=lambda run: run[0]):
        seconds = [cases.seconds_per_iteration(name, policy, up_to) for up_to in (1, 50, 100)]
        rows.append([policy, str(size), sample, *(number(mean, 2) for mean in seconds)])
    caption = (
        "As the paper's Table 1: mean seconds per iteration on independent wind, over the first "
        "1, 50 and 100. The first also finds the congested lines. Outcomes that are drawn twice "
        "are solved once. The paper's iterations take 116 to 3,167 s."
    )
    return Table(
        caption, ["Method", "Batteries", "Outcomes", "1", "50", "100"], rows, shares=(1,) * 6
    )


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [savings(cases), iteration_times(cases)]
