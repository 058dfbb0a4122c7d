"""What a report says of real days, in order."""

from pathlib import Path

from windkeep.report.backtest import tables as own
from windkeep.report.backtest.figures import OVER_TIME, SHARES
from windkeep.report.backtest.headline import headline
from windkeep.report.backtest.results import Backtests
from windkeep.report.checks import audit_verdict
from windkeep.report.document import Element, section, tables
from windkeep.report.exhibits import drawn
from windkeep.study.grid.specs import POLICY_SPECS

ACCOUNTS = (
    "Energy and the units' states carry over midnight, and each week begins afresh. No day meets a "
    "wind model that was fitted on it. End targets steer the policies but are not paid: each day "
    "pays instead for the energy that it takes from store, at one price for the week."
)


def backtest_contents(backtests: Backtests, figures: Path) -> list[Element]:
    case = backtests.lead
    notes = [[name, POLICY_SPECS[name].note] for name in backtests.days.policy.values.tolist()]
    lines = tables(own.congested_lines(case)) or [{"text": "No line is congested on these days."}]
    return [
        *headline(backtests),
        *tables(own.split(case)),
        *drawn([OVER_TIME], figures),
        *section(
            "The policies on real days",
            {"terms": notes},
            *tables(own.policies(backtests)),
            *drawn([SHARES], figures),
            *tables(own.worst_days(case)),
            {"text": f"{ACCOUNTS} {audit_verdict(backtests.days)}"},
        ),
        *section("The batteries and the lines", *tables(own.batteries(case)), *lines),
    ]
