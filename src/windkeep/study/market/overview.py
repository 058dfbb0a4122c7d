"""Summarize a market study in a few lines."""

from typing import Any

import numpy as np

from windkeep.readers.tables.format import without_warnings
from windkeep.settings.grid import Study
from windkeep.study.grid.market import read_price_file
from windkeep.study.market.running import Trading
from windkeep.study.market.site import SiteSettings, build_site
from windkeep.text import counted


def overview(study: Study) -> dict[str, Any]:
    """Describe the study's lead case."""
    name, case = next(iter(study.cases.items()))
    assert case.market is not None
    site, warnings = build_site(SiteSettings.of(case))
    trading, (capacity_mwh, power_mw) = Trading.of(case), case.storage.total_size
    calendar, (horizon,) = trading.calendar(site), trading.on_horizon().calendar(site).days
    prices = site.at_gate[horizon.steps]
    history_days = np.count_nonzero(calendar.training(calendar.days[0].week)) * site.step_hours / 24
    lines = {
        "connection": f"{site.export_mw:,g} MW out and {site.import_mw:,g} MW in",
        "farm": f"{site.farm_mw:,.0f} MW",
        "batteries": f"{len(case.storage.names)}, of {capacity_mwh:,g} MWh and {power_mw:,g} MW",
        "prices": f"from {prices.min():,.2f} to {prices.max():,.2f} per MWh, over the horizon",
        "currency": site.currency,
        "deviations": f"settled at the {site.settlement.replace('_', '-')} prices",
        "reserves": ", ".join(site.products.reserve) or "none",
        "days": f"{len(calendar.days):,}, and {calendar.skipped_days:,} more that have a gap",
        "history": f"{counted(round(history_days), 'day')} for the first week",
        "policies": ", ".join(case.policies),
    }
    if len(study.cases) > 1:
        lines["cases"] = f"{len(study.cases)}, of which this is {name}"
    notes = [
        f"The file of market.{'.'.join(map(str, key))}: "
        + " ".join(without_warnings(read_price_file(data).notes))
        for key, data in case.market.price_files.items()
    ]
    return lines | {"warnings": warnings, "notes": notes + [site.note] * bool(site.note)}
