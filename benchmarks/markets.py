"""Trade NYISO's five-minute prices of 2019, as Zheng, Jaworski and Xu did (2022).

    python -m benchmarks.markets FOLDER [ZONE ...]

The folder holds their RTP_ZONE_*.mat and DAP_ZONE_*.mat, which are published at
github.com/niklauskun/MarkovESValuation.
"""

import argparse
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd
from scipy.io import loadmat

import windkeep

PUBLISHED_USD = {"NYC": 8_748, "WEST": 18_648}  # their policy, recomputed from their matrices
TIMES = pd.date_range("2016-01-01", "2020-01-01", freq="5min", inclusive="left", name="time")
STUDY = """\
backtest: {start: 2019-01-01, days: 365, fit: past}
horizon: {start: 2019-12-31, steps: 288, step_minutes: 5}
market:
  connection_mw: 0.5
  day_ahead: {file: prices.csv, column: DAP}
  real_time: {file: prices.csv, column: RTP}
  position: none
storage:
  batteries:
    - capacity_mwh: 1
      power_mw: 0.5
      round_trip_efficiency: 0.81
      cycling_cost_usd_per_mwh: 0
      discharge_cost_usd_per_mwh: 10
"""


def read_prices(folder: Path, zone: str) -> pd.DataFrame:
    """Each file has a column for each day, and all end on 31 December 2019."""
    prices = {}
    for market in ("DAP", "RTP"):
        paths = sorted(folder.glob(f"{market}_{zone}_*.mat"))
        if not paths:
            raise SystemExit(f"{folder} holds no {market}_{zone}_*.mat.")
        prices[market] = loadmat(paths[0])[market].T.ravel()[-len(TIMES) :]
    return pd.DataFrame(prices, TIMES)


def measure_zone(folder: Path, zone: str, out: Path) -> dict[str, Any]:
    out.mkdir(parents=True, exist_ok=True)
    read_prices(folder, zone).to_csv(out / "prices.csv")
    (out / "nyiso.yaml").write_text(STUDY)
    started = perf_counter()
    days = windkeep.run_study(out / "nyiso.yaml", cores=2).days
    revenue_usd = -days.groupby("policy").cost.sum().drop("no_storage")
    published_usd = PUBLISHED_USD.get(zone, float("nan"))
    return {
        "zone": zone,
        **revenue_usd.round(),
        "published": published_usd,
        "sdp_over_published": round(revenue_usd["sdp"] / published_usd, 3),
        "minutes": round((perf_counter() - started) / 60, 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("zones", nargs="*", default=list(PUBLISHED_USD))
    parser.add_argument("--out", type=Path, help="Keep the studies and their reports here.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = given.out or Path(scratch)
        rows = [measure_zone(given.folder, zone, out / zone) for zone in given.zones]
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
