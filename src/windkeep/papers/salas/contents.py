"""Assemble the contents of a merchant study's report, in order."""

from windkeep.evaluation.statistics import standard_error
from windkeep.papers.salas.results import POLICIES, MerchantResults
from windkeep.report.document import Element, Table, number, section, tables
from windkeep.text import counted


def contents(results: MerchantResults, of_paper: list[Element]) -> list[Element]:
    notes = [[name, POLICIES[name].note] for name in results.summary.policy.values.tolist()]
    return [
        {"lead": _headline(results)},
        {"terms": notes},
        *of_paper,
        *section("What each policy earns", *tables(_profits(results))),
    ]


def _headline(results: MerchantResults) -> str:
    sentences = []
    for is_random, kind, digits in ((False, "deterministic", 3), (True, "stochastic", 2)):
        if names := results.benchmarks(is_random, "bptt"):
            percents = results.summary.percent_of_optimal.sel(case=names, policy="bptt")
            sentences.append(
                f"On {counted(len(names), f'{kind} problem')}, backpropagation earns "
                f"{float(percents.mean()):.{digits}f}% "
                f"of the optimum on average, and {float(percents.min()):.{digits}f}% at worst."
            )
    return " ".join(sentences)


def _profits(results: MerchantResults) -> Table:
    policies, rows = results.summary.policy.values.tolist(), []
    for name, case in results.cases.items():
        row = [name, ", ".join(f"{device['capacity_mwh']:g}" for device in case["devices"])]
        for policy in policies:
            row.append(_profit(results, name, policy) if policy in case["policies"] else "")
        rows.append(row)
    header = ["Case", "Devices (MWh)", *(f"{policy} ($)" for policy in policies)]
    caption = "Mean profit on the first seed's test paths, with its standard error."
    return Table(caption, header, rows, text_columns=2, wide_column=1)


def _profit(results: MerchantResults, case: str, policy: str) -> str:
    profits = results.profits(case, policy)
    if len(profits) == 1:
        return number(profits[0])
    return f"{number(profits.mean())} ± {number(standard_error(profits))}"
