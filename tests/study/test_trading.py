"""A site at a market: its bids, its policies and their settlement."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from own_study import run_jobs
from pypdf import PdfReader
from site_reference import best_revenue

import windkeep
from windkeep.files import file_digest
from windkeep.models.components.settlement import PRICES, Settlement
from windkeep.pipeline.market import retrieval
from windkeep.pipeline.templates import write_template

BATTERY = {"capacity_mwh": 20, "power_mw": 10, "round_trip_efficiency": 0.81}
BATTERY |= {"cycling_cost_usd_per_mwh": 0, "discharge_cost_usd_per_mwh": 3}
FARM = {"farms": {"capacity_mw": 100}}
FARM["data"] = {"file": "data.csv", "forecast": "forecast", "actual": "actual", "capacity_mw": 100}
DAYS = 31  # of which the last are traded


def column(name):
    return {"file": "data.csv", "column": name}


TWO_PRICES = {"imbalance": {"short": column("short"), "long": column("long")}}


def reserve(name, direction, sustain_hours, block_hours=1):
    terms = {"sustain_hours": sustain_hours, "block_hours": block_hours}
    return {"name": name, "direction": direction, "prices": column("reserve")} | terms


def made_up(seed=0):
    """Real-time prices and the wind stray from their forecasts in spells."""
    rng, time = np.random.default_rng(seed), pd.date_range("2023-01", periods=24 * DAYS, freq="h")
    spells = pd.DataFrame(rng.normal(size=(len(time), 2)), time).ewm(alpha=0.4).mean()
    day_ahead = 50 + 25 * np.sin(np.arange(len(time)) / 3.8) + rng.uniform(0, 5, len(time))
    data = pd.DataFrame({"day_ahead": day_ahead, "real_time": day_ahead + 25 * spells[0]}, time)
    return data.assign(
        short=data.max(axis=1),
        long=data.min(axis=1),
        reserve=rng.uniform(1, 9, len(time)),
        forecast=50.0,
        actual=(50 + 30 * spells[1]).clip(0, 100),
    )


def write(folder, data, market, policy, days=2, battery=BATTERY, **sections):
    folder.mkdir(exist_ok=True)
    data.to_csv(folder / "data.csv", index_label="time")
    start = f"2023-01-{DAYS + 1 - days}"
    study = {
        "backtest": {"start": start, "days": days, "fit": "past", "settlement_usd_per_mwh": 50},
        "horizon": {"start": "2023-01-31", "steps": 24, "step_minutes": 60},
        "market": {"connection_mw": 100, "day_ahead": column("day_ahead")} | market,
        "storage": {"batteries": [battery]},
        "policies": [policy],
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | sections))


def traded(folder, data, market, policy, **changes):
    write(folder, data, market, policy, **changes)
    job = {"case": "base", "policy": policy, "seed": int(policy == "sddp")}
    return xr.load_dataset(*run_jobs(folder, [("trade_days", job)]))


def worst_fault(record):
    return max(float(record[name].max()) for name in record if name.startswith("fault"))


def test_a_position_under_two_prices_is_the_newsvendor_s_quantile(tmp_path):
    """A MWh too few loses 30, and one too many 10. So a quarter of the outputs lie below it."""
    output_mw = np.random.default_rng(0).permutation(np.linspace(10, 90, 24 * DAYS))
    data = made_up().assign(day_ahead=50.0, short=80.0, long=40.0, actual=output_mw)
    record = traded(tmp_path, data, TWO_PRICES, "no_storage", wind=FARM)
    assert record.position_mw.values == pytest.approx(10 + 80 / 4, abs=3)
    long_mw = record.delivered_mw - record.position_mw
    revenue = 50 * record.position_mw + 40 * long_mw.clip(0) - 80 * (-long_mw).clip(0)
    assert -record.cost_usd.values == pytest.approx(revenue.values)


@pytest.mark.parametrize(("sustain_hours", "offered_mw"), [(0.5, 10), (4, 0.9 * 20 / 4)])
def test_reserve_is_limited_by_power_or_by_energy(tmp_path, sustain_hours, offered_mw):
    data, battery = made_up().assign(day_ahead=50.0, reserve=20.0), BATTERY | {"initial_share": 1}
    market = {"reserves": [reserve("up", "up", sustain_hours)]}
    record = traded(tmp_path, data, market, "sdp", battery=battery)
    assert record.reserve_mw.values == pytest.approx(offered_mw)
    assert float(record.cost_usd.sum()) == pytest.approx(-48 * 20 * offered_mw)


def test_a_gap_in_the_reserve_prices_skips_no_day_and_the_note_says_so(tmp_path):
    data = made_up()
    data.loc["2023-01-30 06:00":"2023-01-30 11:00", "reserve"] = np.nan
    record = traded(tmp_path, data, {"reserves": [reserve("up", "up", 0.5)]}, "forecast_only")
    assert (
        record.sizes["day"] == 2 and record.reserve_mw.any() and not record.reserve_mw[6:12].any()
    )
    assert "No reserve is" in xr.load_dataset(next(tmp_path.rglob("site.nc"))).note.item()


@pytest.mark.parametrize("has_farm", [False, True])
def test_perfect_foresight_equals_an_independent_lp(tmp_path, has_farm):
    data, own = made_up(), made_up().tail(72)
    market = {"connection_mw": 60 if has_farm else 8}
    market["reserves"] = [reserve("a", "up", 1), reserve("b", "both", 0.25, 4)]
    farm = {"wind": FARM} if has_farm else {}
    record = traded(tmp_path, data, market, "perfect_foresight", days=3, **farm)
    reserves = [(1, 0, 1, 1, own.reserve.values), (1, 1, 0.25, 4, own.reserve.values)]
    limit_mw, wind_mw = market["connection_mw"], has_farm * own.actual.values
    best = best_revenue(own.day_ahead.values, BATTERY, limit_mw, wind_mw, reserves, 50)
    assert -float(record.cost_usd.sum()) == pytest.approx(best, rel=1e-7)


def test_at_known_prices_every_policy_nears_foresight(tmp_path):
    best = best_revenue(made_up().day_ahead.values[-24:], BATTERY, 100, end_price=50)
    for policy in ("rolling", "sdp", "sddp"):
        record = traded(tmp_path / policy, made_up(), {}, policy, days=1)
        assert 0.99 * best < -record.cost_usd.sum() < best + 1e-6 and worst_fault(record) < 1e-6


def test_under_random_prices_sddp_and_dynamic_programming_agree(tmp_path):
    market = {"real_time": column("real_time")}
    sdp, sddp, blind, best = (
        -float(traded(tmp_path / policy, made_up(), market, policy, days=3).cost_usd.sum())
        for policy in ("sdp", "sddp", "forecast_only", "perfect_foresight")
    )
    assert sddp == pytest.approx(sdp, rel=0.05) and 0 < blind < best and 0.8 * best < sdp < best


def test_a_bet_on_the_gap_between_the_markets_earns_a_battery_nothing(tmp_path):
    data = made_up().assign(day_ahead=90.0, real_time=50.0)
    battery = BATTERY | {"discharge_cost_usd_per_mwh": 60}
    for policy in ("sdp", "perfect_foresight"):
        market = {"real_time": column("real_time")}
        record = traded(tmp_path / policy, data, market, policy, battery=battery)
        assert not record.position_mw.any() and record.cost_usd.sum() > -1e-6


MARKETS = {
    "real_time": {"real_time": column("real_time"), "reserves": [reserve("a", "both", 0.5, 4)]},
    "imbalance": TWO_PRICES,
}


@pytest.mark.parametrize("policy", ["sdp", "rolling"])
@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_a_later_price_changes_no_earlier_decision_or_bid(tmp_path, market, policy):
    """At 09:00 on the 30th, neither the rest of that day nor the next day's prices are known."""
    data, other = made_up(), made_up(1)
    late = ["real_time", "short", "long", "actual"]
    changed = data.copy()
    changed.loc["2023-01-30 09:00":, late] = other.loc["2023-01-30 09:00":, late]
    changed.loc["2023-01-31":, ["day_ahead", "reserve"]] *= 3
    first, second = (
        traded(tmp_path / name, own, market, policy, days=3, wind=FARM)
        for name, own in (("first", data), ("second", changed))
    )
    for names, until in (
        (["charge_mw", "discharge_mw", "spill_mw"], "2023-01-30 08:00"),
        (["position_mw", "reserve_mw"], "2023-01-30 23:00"),
    ):
        xr.testing.assert_allclose(*(own[names].sel(time=slice(until)) for own in (first, second)))
    assert not np.allclose(first.charge_mw, second.charge_mw) and worst_fault(first) < 1e-6


def test_a_curve_that_is_sent_ahead_keeps_most_of_the_revenue(tmp_path):
    market = {"real_time": column("real_time")}
    at_once, ahead = (
        traded(tmp_path / str(lead), made_up(), market | {"bid_lead_minutes": lead}, "sdp", days=3)
        for lead in (0, 180)
    )
    assert not np.allclose(at_once.charge_mw, ahead.charge_mw)
    assert ahead.cost_usd.sum() < 0.7 * at_once.cost_usd.sum() < 0


def test_the_audit_finds_a_settlement_that_is_wrong(tmp_path, monkeypatch):
    restate = Settlement.restate

    def at_other_prices(self, system, step, values):
        return restate(self, system, step, {**values, PRICES: values[PRICES] + [0, 1, 0]})

    monkeypatch.setattr(Settlement, "restate", at_other_prices)
    assert worst_fault(traded(tmp_path, made_up(), TWO_PRICES, "no_storage", wind=FARM)) > 1


def test_two_batteries_trade_through_a_change_of_the_clocks(tmp_path):
    data = made_up().shift(freq="55D")  # to 27 March
    market = TWO_PRICES | {"reserves": [reserve("a", "both", 0.5, 4)]}
    backtest = {"start": "2023-03-25", "days": 2, "fit": "past"}
    horizon = {"start": "2023-03-26", "steps": 24, "step_minutes": 60, "timezone": "Europe/Berlin"}
    storage = {"batteries": [BATTERY, BATTERY | {"capacity_mwh": 10, "cycles_per_day": 1}]}
    sections = {"backtest": backtest, "horizon": horizon, "storage": storage, "wind": FARM}
    sddp, best = (
        traded(tmp_path / policy, data.tz_localize("UTC"), market, policy, **sections)
        for policy in ("sddp", "perfect_foresight")
    )
    assert sddp.hours.values.tolist() == [24, 23] and worst_fault(sddp) < 1e-6
    assert sddp.cost_usd.sum() > best.cost_usd.sum()


def test_bids_on_a_price_forecast_do_not_know_the_price(tmp_path):
    market = TWO_PRICES | {"day_ahead_forecast": column("expected")}
    data = made_up().assign(expected=made_up(1).day_ahead)
    changed = data.copy()
    changed.loc["2023-01-31":, "day_ahead"] = data.day_ahead.values[:24]
    first, second = (
        traded(tmp_path / name, own, market, "sdp", days=1)
        for name, own in (("first", data), ("second", changed))
    )
    assert first.position_mw.any() and first.position_mw.equals(second.position_mw)


def test_a_farm_without_a_forecast_is_studied_with_a_note(tmp_path):
    farm = FARM | {"data": {"file": "data.csv", "actual": "actual", "capacity_mw": 100}}
    write(tmp_path, made_up().drop(columns="forecast"), {}, "sdp", wind=farm)
    (site,) = run_jobs(tmp_path, [("prepare_site", {"case": "base"})])
    assert "no forecast" in xr.load_dataset(site).note.item()


@pytest.fixture(scope="module", params=["farm", "battery"])
def template(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    write_template(folder, request.param)
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["backtest"] |= {"start": "2020-06-28", "days": 3}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    run_jobs(folder, [("write_finance", {}), ("write_report", {})])
    return windkeep.open_results(folder)


def test_the_report_is_in_a_committee_s_words(template):
    text = " ".join(
        " ".join(page.extract_text() for page in PdfReader(template.report).pages).split()
    )
    assert all(words in text for words in ("NPV", "IRR", "in that period alone", "scales 3 days"))
    assert not any(word in text.lower() for word in (" bus", "shortage", "fuel", "failed"))


def test_the_cash_flows_sum_to_the_npv(template):
    flows = pd.read_csv(template.folder / "cash_flows.csv")
    best = template.finance.iloc[0]
    own = flows[(flows.case == best.case) & (flows.policy == best.policy)]
    assert (own.cash_flow / 1.07**own.year).sum() == pytest.approx(best.npv, rel=1e-6)


def test_a_saved_policy_gives_its_bids_and_a_rising_curve(template):
    policy = windkeep.load_policy(template.folder / "policy.nc")
    with pytest.raises(windkeep.InputError, match="no network"):
        windkeep.load_policy(template.folder / "policy.nc", network="wscc9")
    listed = pd.read_csv(template.folder / "bids.csv")
    assert listed.position_mw.tolist() == pytest.approx(policy.bids.position_mw.tolist(), abs=1e-3)
    curve = policy.bid_curve(12, policy.initial_energy_mwh, recent_prices=[40, 55])
    assert (
        curve.net_discharge_mw.diff().dropna() > 0
    ).all() and curve.price.is_monotonic_increasing
    assert curve.net_discharge_mw.iloc[0] < 0 < curve.net_discharge_mw.iloc[-1]
    with pytest.raises(windkeep.InputError, match="energy_mwh"):
        policy.bid_curve(12, 1e6)


def test_the_danish_year_is_dated_by_its_rows_and_checked_by_its_sum(tmp_path):
    wheel = tmp_path / "data.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, columns, count in (
            ("Market/Market2021.csv", retrieval.PRICES, 2),
            ("Power/Winddata2021_15min.csv", retrieval.WIND, 8),
        ):
            table = pd.DataFrame(dict.fromkeys(columns, range(count)))
            archive.writestr(f"{retrieval.FOLDER}/{name}", table.to_csv())
    year = retrieval.danish_year(wheel, file_digest(wheel))
    assert year.loc["2021-01-01 01:15", ["day_ahead (EUR/MWh)", "wind_actual"]].tolist() == [1, 5]
    with pytest.raises(windkeep.InputError, match="SHA-256"):
        retrieval.danish_year(wheel)
