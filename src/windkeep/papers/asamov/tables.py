"""The paper's tables, from our results."""

import numpy as np
import xarray as xr

from windkeep.papers.asamov.claims import WINDS, sampled_cases, sddp_adp_cases
from windkeep.report.document import Table, number, with_margin
from windkeep.report.grid.cases import Cases

# The paper's Table 1: seconds per iteration after 1 and 50, by method, batteries and outcomes. It
# labels two rows (50, 50), of which we take the second for 20 outcomes. ADP has no such sample.
PAPER_SECONDS = {
    ("sddp", 25, 20): (176, 181),
    ("sddp", 25, 50): (712, 804),
    ("sddp", 50, 20): (451, 487),
    ("sddp", 50, 50): (763, 869),
    ("sddp", 100, 20): (478, 617),
    ("sddp", 100, 100): (2229, 2657),
    ("adp", 25, None): (284, 310),
    ("adp", 50, None): (719, 762),
    ("adp", 100, None): (3167, 3016),
}


def savings(cases: Cases) -> Table:
    rows = []
    for (wind, size), name in sddp_adp_cases(cases).items():
        if name in cases.with_policies("myopic"):
            myopic_usd = cases.each((name, "myopic"))
            saved_usd = [myopic_usd - cases.each((name, policy)) for policy in ("sddp", "adp")]
            percents = ["", ""]
            if wind == "forecast" and name in cases.with_policies("perfect_foresight"):
                optimum_usd = myopic_usd - cases.each((name, "perfect_foresight"))
                percents = [number(100 * (usd / optimum_usd).mean(), 1) for usd in saved_usd]
            lead = cases.excess((name, "adp"), (name, "sddp")).scaled(1e-3)
            thousands = [number(usd.mean() / 1e3, 1) for usd in saved_usd]
            sizes = [str(size), str(len(myopic_usd))]
            rows.append([WINDS[wind], *sizes, *thousands, *percents, with_margin(lead, 1)])
    header = ["Wind", "Batteries", "Runs", "SDDP\n($k)", "ADP\n($k)"]
    header += ["SDDP\n(% of LP)", "ADP\n(% of LP)", "SDDP's lead\n($k)"]
    caption = (
        "What each method saves against the myopic policy, on common paths. SDDP's lead has a 95% "
        "confidence interval, over the runs or, for a single run, over its paths. Shares of the "
        "LP's saving cover only the runs that solve the LP. The paper gives these results only as "
        "figures."
    )
    return Table(caption, header, rows)


def iteration_times(cases: Cases) -> Table:
    runs: list[tuple[int, int | None, str, str]] = [
        (size, count, name, "sddp") for (size, count), (name, _) in sampled_cases(cases).items()
    ]
    for (wind, size), name in sddp_adp_cases(cases).items():
        if wind == "iid":
            runs += [(size, None, name, "sddp"), (size, None, name, "adp")]
    rows = []
    for size, sample, name, policy in sorted(runs, key=lambda run: run[0]):
        seconds = [cases.seconds_per_iteration((name, policy), up_to).mean() for up_to in (1, 50)]
        paper = PAPER_SECONDS.get((policy, size, sample), (np.nan, np.nan))
        times = [*(number(mean, 2) for mean in seconds), *map(number, paper)]
        rows.append([policy, str(size), str(sample or "all"), *times])
    header = ["Method", "Batteries", "Outcomes", "Here: 1", "50", "Paper: 1", "50"]
    caption = (
        "The paper's Table 1, with ours beside it: mean seconds per iteration on independent wind, "
        "over the first 1 and 50 iterations. Our first iteration also finds the congested lines. "
        "Outcomes that are drawn twice are solved once."
    )
    return Table(caption, header, rows, shares=(1,) * 7)


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [savings(cases), iteration_times(cases)]
