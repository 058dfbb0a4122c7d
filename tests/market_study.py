"""A study of one battery at a market's prices."""

import numpy as np
import pandas as pd
import yaml

# Two cheap spells and two expensive ones, of which the first of each is the better.
DAY = np.repeat([-40.0, 300.0, 20.0, 80.0], 6)
BATTERY = {"bus": 1, "capacity_mwh": 20, "power_mw": 10, "initial_share": 0}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "cycling_cost_usd_per_mwh": 0}


def study(folder, battery, prices=DAY, header="Price [EUR/MWh]", tie=None, **changes):
    time = pd.date_range("2015-07-01", periods=len(prices), freq="h", name="time")
    pd.Series(prices, time, name=header).to_csv(folder / "prices.csv")
    market = {"bus": 1, "capacity_mw": 50, "prices": {"file": "prices.csv"}} | (tie or {})
    settings = {
        "horizon": {"start": "2015-07-01", "steps": 48, "step_minutes": 30},
        "network": {"case": "single_bus"},
        "generators": {"interties": [market]},
        "storage": {"batteries": [BATTERY | battery]},
        "policies": ["no_storage", "sddp", "perfect_foresight"],
        "training": {"stop": {"iterations": 3}},
        "testing": {"model_paths": 2, "historical_days": 2},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(settings | changes))
    return folder / "study.yaml"
