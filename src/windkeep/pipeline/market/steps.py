"""Define the steps that build a site, bid, trade its days and collect the results."""

import logging
from pathlib import Path
from typing import Any

import pandas as pd

from windkeep import netcdf
from windkeep.evaluation.days import BacktestRun, as_paths, days_table, gathered
from windkeep.evaluation.summary import BACKTEST, Run, summarize, summary_table
from windkeep.grid.site import Bids, Site
from windkeep.pipeline.grid.prepare import load_batteries
from windkeep.pipeline.summary_files import write_summary_files, write_table
from windkeep.settings.files import zone_of
from windkeep.study.market import forms as choosing
from windkeep.study.market.policy import MarketPolicy
from windkeep.study.market.running import PolicyTask, Trading, run_days
from windkeep.study.market.site import SiteSettings, build_site

logger = logging.getLogger(__name__)


def prepare_site(settings: SiteSettings, out: Path) -> None:
    site, warnings = build_site(settings)
    for warning in warnings:
        logger.warning("Warning: %s", warning)
    netcdf.save(site, out)


def plan_bids(site: Path, trading: Trading, out: Path, storage: Path | None = None) -> None:
    netcdf.save(trading.bids(netcdf.load(Site, site), load_batteries(storage)), out)


def choose_forms(site: Path, trading: Trading, out: Path, storage: Path | None = None) -> None:
    calendar = trading.calendar(netcdf.load(Site, site))
    netcdf.save(choosing.choose_forms(calendar, load_batteries(storage), trading.position), out)


def trade_days(
    site: Path,
    trading: Trading,
    task: PolicyTask,
    out: Path,
    storage: Path | None = None,
    bids: Path | None = None,
    forms: Path | None = None,
) -> None:
    sold = netcdf.load(Bids, bids) if bids else None
    chosen = netcdf.load(choosing.Forms, forms) if forms else None
    netcdf.save(
        run_days(trading, task, netcdf.load(Site, site), load_batteries(storage), sold, chosen), out
    )


def write_days(runs: list[BacktestRun], records: list[Path], out: Path, table: Path) -> None:
    totals = {}
    for run, path in zip(runs, records):
        with netcdf.open_dataset(path) as record:
            currency = record.attrs["currency"]
            totals[run] = (
                record.drop_dims(["time", "reserve"]).load().drop_attrs(deep=False).drop_encoding()
            )
    days = gathered(totals).assign_attrs(currency=currency)
    netcdf.save(days, out)
    write_table(days_table(days), table)


def write_summary(
    runs: list[BacktestRun],
    days: Path,
    settings: dict[str, Any],
    out: Path,
    table: Path,
    resolved: Path,
) -> None:
    daily = netcdf.read(days)
    summary = summarize({Run(*run, BACKTEST): as_paths(daily, run) for run in runs}, {})
    summary.attrs["currency"] = daily.attrs["currency"]
    write_summary_files(summary, summary_table(summary), settings, out, table, resolved)


def write_bids(
    site: Path, storage: Path, trading: Trading, task: PolicyTask, out: Path, table: Path
) -> None:
    """Save the horizon's policy, and list its bids beside its plan for the forecast."""
    policy = MarketPolicy.of(trading, task, netcdf.load(Site, site), load_batteries(storage))
    policy.save(out)
    plan, bids = policy.plan(), policy.bids
    planned = {
        "day_ahead_price": plan.price_usd_per_mwh,
        "forecast_mw": plan.wind_mw,
        "net_discharge_mw": (plan.discharge_mw - plan.charge_mw).sum("battery"),
        "energy_mwh": plan.energy_mwh.sum("battery"),
    }
    rows = pd.concat([bids, pd.DataFrame(planned, bids.index).round(6) + 0.0], axis=1)
    local = bids.index.tz_localize("UTC").tz_convert(zone_of(trading.horizon.timezone))
    write_table(rows.set_axis(local.map(pd.Timestamp.isoformat)).reset_index(), table)
