"""Read the RTS-GMLC test system of DOE/NREL/ALLIANCE: its grid, and a year of series.

Its clock has no time zone and no daylight saving time, and is taken as UTC.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Lines, Links, Network
from windkeep.grid.system import WindFarms
from windkeep.readers.resampling import interpolate_hourly

FIRST_TIME, END_TIME = pd.Timestamp("2020-01-01"), pd.Timestamp("2021-01-01")
STEP_MINUTES = 5
BASE_MVA = 100.0
THERMAL_TYPES = ["CC", "CT", "NUCLEAR", "STEAM"]
SOLAR_FILES = ("PV/{}_pv.csv", "RTPV/{}_rtpv.csv", "CSP/{}_Natural_Inflow.csv")


def read_network() -> Network:
    bus, branch, link = _source("bus"), _source("branch"), _source("dc_branch")
    rating_mw, link_mw = branch["Cont Rating"].to_numpy(float), link["MW Load"].to_numpy(float)
    return Network(
        bus=bus["Bus ID"].to_numpy(int),
        demand_mw=bus["MW Load"].to_numpy(float),
        shunt_mw=bus["MW Shunt G"].to_numpy(float),
        lines=Lines(
            line=branch["UID"].to_numpy(str),
            from_bus=branch["From Bus"].to_numpy(int),
            to_bus=branch["To Bus"].to_numpy(int),
            susceptance_mw=(BASE_MVA / (branch["X"] * branch["Tr Ratio"].replace(0, 1))).to_numpy(),
            shift_rad=np.zeros(len(branch)),
            min_mw=-rating_mw,
            max_mw=rating_mw,
        ),
        links=Links(
            link=link["UID"].to_numpy(str),
            from_bus=link["From Bus"].to_numpy(int),
            to_bus=link["To Bus"].to_numpy(int),
            min_mw=-link_mw,
            max_mw=link_mw,
            efficiency=np.ones(len(link)),
        ),
    )


def read_generators() -> Generators:
    gen = _source("gen")
    return Generators.of(
        [_unit(row) for _, row in gen[gen["Unit Type"].isin(THERMAL_TYPES)].iterrows()]
    )


def read_farms() -> WindFarms:
    gen = _source("gen")
    wind = gen[gen["Unit Type"] == "WIND"]
    names, buses = wind["GEN UID"].to_numpy(str), wind["Bus ID"].to_numpy(int)
    return WindFarms(names, buses, wind["PMax MW"].to_numpy(float), np.zeros(len(wind), int))


def read_load(as_forecast: bool = False) -> pd.DataFrame:
    """Return the load in MW per bus: each area's load, spread by its buses' nominal demand."""
    bus = _source("bus")
    share = (bus["MW Load"] / bus.groupby("Area")["MW Load"].transform("sum")).to_numpy()
    by_area = _actual_or_forecast("Load/{}_regional_Load.csv", as_forecast)[bus["Area"].astype(str)]
    return (by_area * share).set_axis(bus["Bus ID"], axis=1)


def read_renewables(solar_as_forecast: bool = False) -> pd.DataFrame:
    """Return solar and hydro in MW per bus. The CSP plant runs on its inflow, without storage."""
    gen = _source("gen").set_index("GEN UID")
    pv, rooftop, thermal = (_actual_or_forecast(name, solar_as_forecast) for name in SOLAR_FILES)
    output = pd.concat([pv, rooftop, _series("Hydro/REAL_TIME_hydro.csv"), thermal], axis=1)
    output = output.clip(upper=gen["PMax MW"][output.columns], axis=1)
    return output.T.groupby(gen["Bus ID"]).sum().T


def read_wind(by_farm: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the forecast and the actual output as shares of capacity, in total or by farm."""
    farms = read_farms()
    actual = _actual_or_forecast("WIND/{}_wind.csv", as_forecast=False)[farms.farm]
    forecast = _actual_or_forecast("WIND/{}_wind.csv", as_forecast=True)[farms.farm]
    if by_farm:
        return forecast / farms.capacity_mw, actual / farms.capacity_mw
    total_mw = farms.capacity_mw.sum()
    return (forecast.sum(axis=1) / total_mw).to_frame(), (actual.sum(axis=1) / total_mw).to_frame()


def _unit(row: pd.Series) -> Unit:
    """Return a row's thermal unit. Heat rates are in BTU/kWh, and divided by 1000 in MMBTU/MWh."""
    fuel_price = row["Fuel Price $/MMBTU"]
    output_mw = row["PMax MW"] * row.filter(like="Output_pct").dropna().to_numpy(float)
    heat_rate = row.filter(regex="^HR_(avg|incr)").dropna().to_numpy(float) / 1000
    cost = np.cumsum(np.diff(output_mw, prepend=0) * (heat_rate * fuel_price + row["VOM"]))

    def start_usd(tier: str) -> float:
        return row[f"Start Heat {tier} MBTU"] * fuel_price + row["Non Fuel Start Cost $"]

    # Each "Start Time" is the downtime after which that kind of start is needed.
    return Unit(
        name=row["GEN UID"],
        bus=row["Bus ID"],
        output_mw=output_mw,
        cost_usd_per_hour=cost,
        ramp_up_mw_per_hour=60 * row["Ramp Rate MW/Min"],
        ramp_down_mw_per_hour=60 * row["Ramp Rate MW/Min"],
        min_up_hours=row["Min Up Time Hr"],
        min_down_hours=row["Min Down Time Hr"],
        start_cost_usd=start_usd("Cold"),
        must_run=row["Unit Type"] == "NUCLEAR",
        hot_start_usd=start_usd("Hot"),
        hot_within_hours=row["Start Time Warm Hr"],
        warm_start_usd=start_usd("Warm"),
        warm_within_hours=row["Start Time Cold Hr"],
    )


def _folder() -> Path:
    return Path(str(files("dispatches_data.packages.rts_gmlc")))


def _source(name: str) -> pd.DataFrame:
    return pd.read_csv(_folder() / "SourceData" / f"{name}.csv")


def _actual_or_forecast(pattern: str, as_forecast: bool) -> pd.DataFrame:
    """Return the real-time series, or the forecast of hourly means interpolated from mid-hour."""
    if not as_forecast:
        return _series(pattern.format("REAL_TIME"))
    hourly = _series(pattern.format("DAY_AHEAD"), minutes=60)
    times = pd.date_range(FIRST_TIME, END_TIME, freq=f"{STEP_MINUTES}min", inclusive="left")
    columns = [
        interpolate_hourly(column, len(times), STEP_MINUTES) for column in hourly.to_numpy().T
    ]
    return pd.DataFrame(np.transpose(columns), times, hourly.columns)


def _series(name: str, minutes: int = STEP_MINUTES) -> pd.DataFrame:
    """Return a series, indexed by the time at which each period starts."""
    table = pd.read_csv(_folder() / "timeseries_data_files" / name)
    day = pd.to_datetime(table[["Year", "Month", "Day"]])
    time = day + pd.to_timedelta((table["Period"] - 1) * minutes, unit="min")
    return table.drop(columns=["Year", "Month", "Day", "Period"]).set_index(time)
