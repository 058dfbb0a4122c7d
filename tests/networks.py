"""Small networks in the files of PyPSA and pandapower, written without those tools."""

import json

import numpy as np
import pandas as pd
import xarray as xr


def triangle():
    """Coal at $10 in the north, gas at $50 in the city, and three equal lines.

    Two thirds of the coal take the direct line, whose 40 MW so hold it to 60 MW.
    """
    line = {"x": 10.0, "s_nom": 500.0}
    return {
        "buses": {name: {"v_nom": 380.0} for name in ("North", "7", "City")},
        "lines": {
            "direct": line | {"bus0": "North", "bus1": "City", "s_nom": 40.0},
            "upper": line | {"bus0": "North", "bus1": "7"},
            "lower": line | {"bus0": "7", "bus1": "City"},
        },
        "generators": {
            "coal": {"bus": "North", "p_nom": 300.0, "marginal_cost": 10.0},
            "gas": {"bus": "City", "p_nom": 300.0, "marginal_cost": 50.0},
        },
        "loads": {"homes": {"bus": "City", "p_set": 100.0}},
    }


def changed(network, **components):
    """With rows added, or with their attributes changed. A list is a series."""
    network = dict(network)
    for kind, rows in components.items():
        old = network.get(kind, {})
        network[kind] = old | {name: old.get(name, {}) | row for name, row in rows.items()}
    return network


def write_pypsa(path, network, start="2023-01-09", weight=1.0, lasts=False):
    """As netCDF if the path ends in .nc, and otherwise as a folder.

    Snapshots are an hour apart, or if each `lasts` for its weight, that far.
    """
    static, series = {}, {}
    for kind, rows in network.items():
        plain = {name: {} for name in rows}
        for name, row in rows.items():
            for attribute, value in row.items():
                if np.ndim(value):
                    series.setdefault((kind, attribute), {})[name] = value
                else:
                    plain[name][attribute] = value
        static[kind] = pd.DataFrame(plain.values(), pd.Index(list(plain), name="name"))
    series = {key: pd.DataFrame(columns, dtype=float) for key, columns in series.items()}
    count = max(map(len, series.values()), default=1)
    lengths = np.broadcast_to(weight if lasts else 1.0, count)
    times = pd.Timestamp(start) + pd.to_timedelta(np.cumsum(lengths) - lengths, "h")
    snapshots = pd.DataFrame({"snapshot": times, "objective": weight, "stores": weight})
    if path.suffix != ".nc":
        path.mkdir(exist_ok=True)
        named = {"-".join(key): table for key, table in series.items()}
        for name, table in (static | named | {"snapshots": snapshots}).items():
            table.to_csv(path / f"{name}.csv")
        return path
    dataset = snapshots.rename_axis("snapshots").add_prefix("snapshots_").to_xarray()
    for kind, table in static.items():
        texts = table.select_dtypes(exclude=["number", "bool"]).fillna("")
        table = table.assign(**texts).rename_axis(f"{kind}_i").add_prefix(f"{kind}_")
        dataset = dataset.merge(table.to_xarray())
    for (kind, attribute), table in series.items():
        name = f"{kind}_t_{attribute}"
        dataset[name] = xr.DataArray(table, dims=["snapshots", f"{name}_i"])
    dataset.to_netcdf(path)
    return path


def write_pandapower(path, network):
    def framed(rows):
        table = pd.DataFrame(rows.values(), list(rows))
        table["in_service"] = [row.get("in_service", True) for row in rows.values()]
        content = table.to_json(orient="split", double_precision=15)
        return {"_class": "DataFrame", "_object": content, "orient": "split"}

    tables = {kind: framed(rows) for kind, rows in network.items()}
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": tables | {"sn_mva": 1}}))
    return path
