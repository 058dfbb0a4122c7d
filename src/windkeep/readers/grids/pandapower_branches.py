"""Convert pandapower's lines and transformers from physical units to those of a DC power flow."""

import numpy as np
import pandas as pd

from windkeep.readers.grids.pandapower_file import Net, refuse

WINDINGS = ("hv", "mv", "lv")
TAP = {"tap_side": "", "tap_changer_type": "", "tap_phase_shifter": 0, "tap_dependency_table": 0}
TAP |= dict.fromkeys(["tap_pos", "tap_neutral"], np.nan)
TAP |= dict.fromkeys(["tap_step_percent", "tap_step_degree"], 0)
RATED = {"max_loading_percent": np.inf, "df": 1, "parallel": 1}


def branches(net: Net, bus_kv: pd.Series) -> tuple[pd.DataFrame, pd.Index]:
    """Return the switched-in branches, and the star buses of three-winding transformers."""
    switch = net.table("switch", "bus", "element", et="", closed=1)
    opened = switch[switch.closed == 0]

    def closed(table: pd.DataFrame, kind: str) -> pd.DataFrame:
        return table.drop(opened.element[opened.et == kind], errors="ignore")

    line = net.table(
        "line", "from_bus", "to_bus", "length_km", "x_ohm_per_km", max_i_ka=np.inf, **RATED
    )
    ratings = ["hv_bus", "lv_bus", "sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"]
    losses = dict.fromkeys(["pfe_kw", "i0_percent", "shift_degree"], 0)
    leakage = dict.fromkeys(["leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"], 0.5)
    trafo = net.table("trafo", *ratings, **losses, **leakage, **RATED, **_tap(net, "trafo"))
    second = net.table("trafo", tap2_pos=0, tap2_neutral=0)
    refuse("trafo", second.tap2_pos != second.tap2_neutral, "a second tap is not supported.")
    windings, star_kv = _windings(net, opened[opened.et == "t3"])
    trafo = pd.concat([closed(trafo, "t").add_prefix("trafo", axis=0), windings.assign(**leakage)])
    parts = [
        _lines(closed(line, "l"), bus_kv).add_prefix("line", axis=0),
        _transformers(trafo, pd.concat([bus_kv, star_kv])),
        _impedances(net).add_prefix("impedance", axis=0),
    ]
    columns = ["from_bus", "to_bus", "rad_per_mw", "shift_rad", "rating_mw"]
    table = pd.concat([part[columns].astype(float) for part in parts]).assign(max_rad=np.inf)
    table["rating_mw"] = table.rating_mw.where(table.rating_mw > 0, np.inf)
    return table, star_kv.index


def _tap(net: Net, kind: str) -> dict:
    """Return the tap columns' defaults, and refuse values that are tabulated by tap.

    Before pandapower 3, a tap had no type, and changed the ratio unless it shifted the phase.
    """
    tabled = net.table(kind, tap_dependency_table=0, tap_dependent_impedance=0).any(axis=1)
    refuse(kind, tabled, "tap-dependent values are not supported.")
    is_typed = "tap_changer_type" in net.tables.get(kind, {})
    return TAP if is_typed else TAP | {"tap_changer_type": "Ratio"}


def _lines(line: pd.DataFrame, bus_kv: pd.Series) -> pd.DataFrame:
    kv = line.from_bus.map(bus_kv)
    max_mva = np.sqrt(3) * kv * line.max_i_ka * line.df * line.parallel
    return line.assign(
        rad_per_mw=line.x_ohm_per_km * line.length_km / line.parallel / kv**2,
        shift_rad=0.0,
        rating_mw=max_mva * line.max_loading_percent / 100,
    )


def _impedances(net: Net) -> pd.DataFrame:
    table = net.table("impedance", "from_bus", "to_bus", "xft_pu", "sn_mva")
    return table.assign(
        rad_per_mw=table.xft_pu / table.sn_mva, shift_rad=0.0, rating_mw=table.sn_mva
    )


def _transformers(trafo: pd.DataFrame, bus_kv: pd.Series) -> pd.DataFrame:
    """Return the transformers as T-model branches, per unit of 1 MVA at the low-voltage bus."""
    factor, tap_rad = _tapped(trafo)
    high = trafo.vn_hv_kv * factor.where(trafo.tap_side == "hv", 1) / trafo.hv_bus.map(bus_kv)
    low = trafo.vn_lv_kv * factor.where(trafo.tap_side == "lv", 1) / trafo.lv_bus.map(bus_kv)
    per_percent = low**2 / trafo.sn_mva / trafo.parallel / 100
    r = trafo.vkr_percent * per_percent
    x = (
        np.sign(trafo.vk_percent)
        * (trafo.vk_percent**2 - trafo.vkr_percent**2) ** 0.5
        * per_percent
    )
    iron_mw, idle_mva = trafo.pfe_kw / 1000, trafo.i0_percent / 100 * trafo.sn_mva
    magnetizing_mvar = (idle_mva**2 - iron_mw**2).clip(lower=0) ** 0.5
    admittance = (iron_mw - 1j * magnetizing_mvar) * trafo.parallel / low**2
    high_half = r * trafo.leakage_resistance_ratio_hv + 1j * x * trafo.leakage_reactance_ratio_hv
    low_half = r + 1j * x - high_half
    series = high_half + low_half + high_half * low_half * admittance
    return trafo.assign(
        from_bus=trafo.hv_bus,
        to_bus=trafo.lv_bus,
        rad_per_mw=np.imag(series) * high / low,
        shift_rad=np.radians(trafo.shift_degree) + tap_rad.where(trafo.tap_side == "hv", -tap_rad),
        rating_mw=trafo.sn_mva * trafo.df * trafo.parallel * trafo.max_loading_percent / 100,
    )


def _tapped(trafo: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the factor by which the tap scales its side's voltage, and its phase shift."""
    has_tap = trafo.tap_side.isin(["hv", "lv"]) & (trafo.tap_changer_type != "")
    steps = (trafo.tap_pos - trafo.tap_neutral).where(has_tap).fillna(0.0)
    share, step_rad = steps * trafo.tap_step_percent / 100, np.radians(trafo.tap_step_degree)
    voltage = 1 + share * np.exp(1j * step_rad)
    is_ideal = (trafo.tap_changer_type == "Ideal") | (trafo.tap_phase_shifter != 0)
    ideal_rad = (steps * step_rad).where(step_rad != 0, 2 * np.arcsin(share.clip(-2, 2) / 2))
    return voltage.abs().where(~is_ideal, 1.0), ideal_rad.where(is_ideal, np.angle(voltage))


def _windings(net: Net, opened: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Split three-winding transformers into three around a star bus at the high side's voltage."""
    patterns = ("{}_bus", "sn_{}_mva", "vn_{}_kv", "vk_{}_percent", "vkr_{}_percent")
    needed = [pattern.format(side) for pattern in patterns for side in WINDINGS]
    zeros = ["pfe_kw", "i0_percent", "shift_mv_degree", "shift_lv_degree", "tap_at_star_point"]
    table = net.table(
        "trafo3w", *needed, **dict.fromkeys(zeros, 0), **RATED, **_tap(net, "trafo3w")
    )
    is_tapped = (table.tap_pos - table.tap_neutral).abs() > 0
    refuse(
        "trafo3w",
        is_tapped & (table.tap_at_star_point != 0),
        "a tap at the star point is not supported.",
    )
    star = net.tables["bus"].index.max() + 1 + np.arange(len(table))

    # Each short-circuit voltage is between a winding and the next, on the smaller rating.
    r, x = {}, {}
    for side, other in zip(WINDINGS, ("mv", "lv", "hv")):
        mva = np.minimum(table[f"sn_{side}_mva"], table[f"sn_{other}_mva"])
        whole, real = table[f"vk_{side}_percent"] / mva, table[f"vkr_{side}_percent"] / mva
        r[side], x[side] = real, (whole**2 - real**2) ** 0.5
    parts = []
    for side, opposite in zip(WINDINGS, ("mv", "lv", "hv")):
        mva, bus, is_high = table[f"sn_{side}_mva"], table[f"{side}_bus"], side == "hv"
        own_r, own_x = (mva * (sum(part.values()) / 2 - part[opposite]) for part in (r, x))
        winding = table.assign(
            hv_bus=bus if is_high else star,
            lv_bus=star if is_high else bus,
            sn_mva=mva,
            vn_lv_kv=table[f"vn_{side}_kv"],
            vk_percent=np.sign(own_x) * np.hypot(own_r, own_x),
            vkr_percent=own_r,
            pfe_kw=table.pfe_kw if is_high else 0.0,
            i0_percent=table.i0_percent if is_high else 0.0,
            shift_degree=0.0 if is_high else table[f"shift_{side}_degree"],
            tap_side=np.where(table.tap_side == side, "hv" if is_high else "lv", ""),
        )
        is_open = [pair in set(zip(opened.element, opened.bus)) for pair in bus.items()]
        winding = winding[~np.array(is_open, bool)]
        parts.append(winding.add_prefix("trafo3w", axis=0).add_suffix(f"_{side}", axis=0))
    star_kv = table.hv_bus.map(net.tables["bus"].vn_kv)  # even if that bus is out of service
    return pd.concat(parts), pd.Series(star_kv.to_numpy(float), star)
