"""What the report of a grid study holds, in order."""

from pathlib import Path

from windkeep.evaluation.audit import TOLERANCES
from windkeep.report.document import Block, claims_table, section, tables
from windkeep.report.exhibits import drawn
from windkeep.report.grid import tables as own
from windkeep.report.grid.claims import PAPERS, judge_claims
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.papers.asamov import tables as asamov
from windkeep.report.grid.papers.gangammanavar import tables as gangammanavar
from windkeep.report.grid.papers.zephyr import tables as zephyr
from windkeep.report.grid.results import Results

# The lead paper's table is the one that every report has.
PAPER_TABLES = {
    "asamov": asamov.TABLES,
    "zephyr": zephyr.TABLES,
    "gangammanavar": gangammanavar.TABLES,
}
POLICY_NOTES = {
    "no_storage": "is the same grid with no battery, and manages shortage as well as it can",
    "myopic": "minimizes each step's cost, and gives stored energy no value",
    "forecast_only": "values stored energy as if the forecast were certain",
    "sddp_iid": "is trained on forecast errors that are independent from step to step",
    "sddp_crossing": "is trained on the crossing-state model, whose errors come in runs",
    "sddp_standard": "is sddp_crossing with a sample of the outcomes in each backward sweep",
    "sddp_importance": "is the same, with the sample steered to the dear outcomes",
    "sddp": "is SDDP, trained on the case's own wind process",
    "adp": "values each battery apart, with slopes found by backpropagation through time",
    "sdlp": "learns its cuts from a growing sample of paths, without probabilities",
    "sdp": "is classical dynamic programming, on a grid of states",
    "perfect_foresight": "knows the whole day's wind, so no policy can cost less",
}
LIMITS = (
    "Power flow is DC, the commitment is fixed a day ahead, and ramps are limited only in cases "
    "that ask for it. Costs include fuel and all penalties, but not the start costs that every "
    "policy shares."
)
CREDITS = (
    "RTS-GMLC and its wind, where used: DOE/NREL/ALLIANCE. PGLib-OPF and PGLib-UC: the "
    "IEEE PES Task Force on Benchmarks and the sources that each case names, under CC BY 4.0."
)


def contents(results: Results, figures: Path) -> list[Block]:
    cases, paper, fit = results.cases, results.cases.study["paper"], results.wind_fit
    shown = {part: drawn(exhibits, figures) for part, exhibits in EXHIBITS.items()}
    main_cases = list(dict.fromkeys([results.case, *cases.with_policies("no_storage")]))
    other_cases = [name for name in cases.names if name not in main_cases]
    policies = [[name, POLICY_NOTES[name]] for name in results.summary.policy.values.tolist()]
    return [
        {"lead": _headline(results)},
        *tables(own.system(results)),
        {"text": f"{results.commitment.verdict} {LIMITS}"},
        *shown["system"],
        *section(
            "What each policy costs",
            {"terms": policies},
            *tables(*(own.performance(results, case) for case in main_cases)),
            {"text": _checks(results)},
            *shown["policies"],
        ),
        *section(
            "The paper's claims",
            *tables(claims_table(judge_claims(results.summary), PAPERS[paper][0])),
        ),
        *section(
            "The paper's experiments",
            *tables(*(table(cases) for table in PAPER_TABLES.get(paper, []))),
            *shown["paper"],
        ),
        *section("Other cases", *tables(own.variants(results, other_cases)), *shown["risk"]),
        *section("Training", *tables(own.training(results)), *shown["training"]),
        *section("The wind models", *(tables(own.wind_fit(fit)) if fit else []), *shown["wind"]),
        *section("Data", {"text": CREDITS}),
    ]


def _checks(results: Results) -> str:
    summary = results.summary
    worst = {name: float(summary[f"fault_{name}"].max()) for name in TOLERANCES}
    shown = {name: f"{error:.0e}" if error else "0" for name, error in worst.items()}
    verdict = "passed" if all(worst[name] <= TOLERANCES[name] for name in worst) else "FAILED"
    return (
        f"Every step of every test was checked again with bus angles, and {verdict}. The largest "
        f"errors were {shown['balance_mw']} MW in nodal balance, {shown['generator_mw']} "
        f"MW in generator limits, {shown['ramp_mw']} MW in ramp limits, "
        f"{shown['battery_mwh']} MWh in battery energy, and "
        f"${shown['cost_usd']} in a step's cost, which prices the flows on all lines. Per "
        f"path, no policy averaged more than {float(summary.overload_mean.max()):,.1f} MWh of "
        f"overload, or {float(summary.overlap_mean.max()):,.1f} MWh of charging and discharging "
        "at once."
    )


def _headline(results: Results) -> str:
    policy, test_set = results.lead_policy, list(results.test_sets)[-1]
    paths = "simulated paths" if test_set == "model" else "held-out days of real forecast errors"
    case = f" in the case {results.case}" * (len(results.cases.names) > 1)
    days = results.summary.sel(case=results.case, test_set=test_set).mean("seed")
    cost, shortage = (
        float(days[name].sel(policy=policy)) for name in ("cost_mean", "shortage_mean")
    )
    text = (
        f"On {float(days.paths.max()):,.0f} {paths}{case}, {policy} costs "
        f"${cost:,.0f} on average, with {shortage:,.1f} MWh of shortage."
    )
    if saved := own.saving(results, results.case, policy, test_set):
        text += (
            f" That is ${abs(saved.mean):,.0f} ± {saved.high - saved.mean:,.0f} "
            f"{'less' if saved.mean >= 0 else 'more'} than without storage, where the shortage is "
            f"{float(days.shortage_mean.sel(policy='no_storage')):,.1f} MWh."
        )
        eased_mwh = float(
            days.overload_mean.sel(policy="no_storage") - days.overload_mean.sel(policy=policy)
        )
        eased_usd = eased_mwh * results.cases.get(results.case, "penalties.overload_usd_per_mwh")
        if eased_usd > 0.1 * saved.mean > 0:
            text += f" It avoids ${eased_usd:,.0f} of penalties for overloaded lines."
    return text
