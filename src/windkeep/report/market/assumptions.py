"""The inputs of a study at a market, and what it assumes."""

from collections import Counter
from pathlib import PurePath

from windkeep.evaluation.audit import TOLERANCES
from windkeep.grid.site import DAY_AHEAD_ONLY, IMBALANCE, REAL_TIME
from windkeep.report.document import Element, Table, tables
from windkeep.report.market.findings import Findings
from windkeep.settings.files import SeriesFile
from windkeep.settings.finance import Finance
from windkeep.settings.market import MarketSettings
from windkeep.settings.storage import Battery
from windkeep.study.market.trading import WITH_CHAIN
from windkeep.text import in_front

SETTLEMENTS = {
    DAY_AHEAD_ONLY: "All energy is traded at the day-ahead price, so forecast errors cost nothing.",
    REAL_TIME: (
        "Deviations are settled at the real-time price, to which a policy responds with a "
        "price-quantity curve. The day-ahead position is the same with and without batteries, so "
        "they get no credit for speculating on the price spread."
    ),
    IMBALANCE: (
        "Deviations are settled step by step at two imbalance prices, which are known only after "
        "delivery. The day-ahead position is chosen by the same method with and without batteries, "
        "and assumes no gain from deviations."
    ),
}
DIRECTIONS = {"up": "upward", "down": "downward", "both": "symmetric"}


def inputs(findings: Findings) -> list[Element]:
    settings, site = findings.case.settings, findings.site
    market, sign = MarketSettings.model_validate(settings["market"]), in_front(site.currency)
    rows = [
        [
            "Grid connection",
            f"{site.export_mw:,g} MW for exports, and {site.import_mw:,g} MW for imports",
        ]
    ]
    for battery in map(Battery.model_validate, settings["storage"]["batteries"]):
        rows.append([battery.name or "Battery", _battery(battery, sign)])
    if site.farm_mw:
        sources = [section["data"] for section in (settings["wind"], settings["solar"]) if section]
        files = [PurePath(data["file"]).name for data in sources if data]
        rows.append(["Farm", ", from ".join([f"{site.farm_mw:,.5g} MW", *files])])
    for key, data in market.price_files.items():
        if key[0] != "reserves":
            label = " ".join(map(str, key)).replace("_", " ")
            rows.append([f"Price: {label}", _source(data, data.column)])
    for product in market.reserves:
        terms = (
            f"{DIRECTIONS[product.direction]}, sustained for {product.sustain_hours:g} h, in "
            f"blocks of {product.block_hours} h; {_source(product.prices, product.prices.column)}"
        )
        rows.append([f"Reserve: {product.name}", terms])
    if settings["finance"]:
        own = Finance.model_validate(settings["finance"])
        rows += [
            [
                "Capex",
                f"{sign}{own.energy_usd_per_kwh:,g}/kWh and {sign}{own.power_usd_per_kw:,g}/kW",
            ],
            ["Opex", f"{sign}{own.opex_usd_per_kw_year:,g}/kW-year"],
            ["Life and discounting", f"{own.life_years} years at {100 * own.discount_rate:g}%"],
            [
                "Capacity fade",
                f"{100 * own.fade_per_year:g}% a year and {100 * own.fade_per_cycle:g}% a cycle",
            ],
        ]
    return tables(
        Table(f"The inputs of the case {findings.case.name}.", ["Input", "Value"], rows, 2, 1)
    )


def _battery(battery: Battery, sign: str) -> str:
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    text = (
        f"{battery.power_mw:,g} MW and {battery.capacity_mwh:,g} MWh, {round_trip:.1%} round-trip "
        "efficiency"
    )
    per_mwh, both_ways = battery.discharge_cost_usd_per_mwh, battery.cycling_cost_usd_per_mwh
    if battery.cycle_life and battery.replacement_usd_per_kwh:
        per_mwh, both_ways = (
            per_mwh + 1000 * battery.replacement_usd_per_kwh / battery.cycle_life,
            0,
        )
    if per_mwh + both_ways:
        text += f"; degradation costs {sign}{per_mwh + both_ways:,.4g}/MWh discharged"
    if both_ways:
        text += f" and {sign}{both_ways:,.4g}/MWh charged"
    if battery.cycles_per_day:
        text += f"; at most {battery.cycles_per_day:g} cycles a day"
    return text


def _source(data: SeriesFile, column: str | None) -> str:
    return PurePath(data.file).name + (f", column {column}" if column else "")


def assumptions(findings: Findings) -> list[Element]:
    case, site = findings.case, findings.site
    market, backtest = (
        MarketSettings.model_validate(case.settings["market"]),
        case.settings["backtest"],
    )
    trades = ["The site is a price taker, and pays no fees or grid tariffs."]
    trades.append(SETTLEMENTS[site.settlement])
    if market.day_ahead_forecast:
        trades.append("Bids are chosen on a forecast of the day-ahead price.")
    elif site.settlement != REAL_TIME or market.reserves:
        trades.append(
            "Bids are chosen with perfect foresight of the day-ahead price. This overstates the "
            "uplift; set market.day_ahead_forecast to test by how much."
        )
    if market.bid_lead_minutes:
        trades.append(
            f"Each bid curve is submitted {market.bid_lead_minutes} minutes ahead, and may depend "
            "on the state of charge."
        )
    if market.reserves:
        trades.append(
            "Reserve prices are known when capacity is offered, and every offer is accepted. "
            "Reserves are never activated, so they involve no energy payments, throughput or "
            "degradation. Capacity that is unavailable is not paid, and incurs no further penalty."
        )
    if not backtest:
        trades.append(
            "Where the horizon has no actual prices or output yet, forecasts are used instead."
        )
    costs = []
    if finance := case.settings["finance"]:
        costs.append(
            "Every year of the batteries' life is assumed to have the prices of these days."
        )
        if finance["fade_per_cycle"] and case.runs.total_cycling_usd.max() > 0:
            costs.append(
                "Cycling is charged twice, as a degradation cost and as capacity fade, which is "
                "conservative."
            )
    paragraphs = [
        " ".join(trades),
        _on_learning(findings),
        " ".join(costs),
        site.note,
        _on_audit(findings),
    ]
    return [{"text": text} for text in paragraphs if text]


def _on_learning(findings: Findings) -> str:
    case, site = findings.case, findings.site
    is_certain = site.settlement == DAY_AHEAD_ONLY and not (site.output_mw - site.forecast_mw).any()
    if is_certain or case.lead_policy not in WITH_CHAIN:
        return ""
    forms, backtest = findings.forms_of(case.name), case.settings["backtest"]
    usual, _ = Counter(map(forms.of, forms.week.tolist())).most_common(1)[0]
    state = "the farm's forecast error" if site.settlement == DAY_AHEAD_ONLY else usual
    if backtest and backtest["fit"] != "past":
        data = "every second week of the data, earlier and later, excluding the week itself"
    else:
        data = "earlier data only, so the first weeks of a file have little training data"
    return (
        f"Each week's policies and bids are fitted on {data}. The structure of the Markov model is "
        f"selected on the same data. In most weeks its state is {state}."
    )


def _on_audit(findings: Findings) -> str:
    runs = findings.case.runs
    failed = [name for name in TOLERANCES if runs[f"fault_{name}"].max() > TOLERANCES[name]]
    outcome = f"FAILED in {', '.join(failed)}" if failed else "passed"
    text = f"An independent check of every step's settlement, stored energy and limits {outcome}."
    unheld_mwh = float(
        findings.case.of_policy(findings.case.lead_policy).total_unheld_reserve_mwh.sum()
    )
    if unheld_mwh >= 0.05:
        text += f" Of the reserve that was sold, {unheld_mwh:,.1f} MW-hours were unavailable."
    return text
