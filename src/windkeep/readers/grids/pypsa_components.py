"""Read one kind of PyPSA component with its defaults, and refuse what cannot be modelled."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from windkeep.errors import InputError
from windkeep.readers.grids.grid_file import some_of
from windkeep.readers.grids.pypsa_files import Tables

NAN, INF = np.nan, np.inf
TRUTHS = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0}
_BRANCH = {"bus0": "", "bus1": "", "type": "", "x": 0, "r": 0, "s_nom": 0, "s_max_pu": 1}
_BRANCH |= {"num_parallel": 1, "v_ang_max": INF}
_COMMITTED = {"committable": 0, "start_up_cost": 0, "shut_down_cost": 0, "stand_by_cost": 0}
_RAMPED = {"ramp_limit_up": INF, "ramp_limit_down": INF}
# The attributes that are read, with PyPSA's defaults.
READ: dict[str, dict[str, Any]] = {
    "buses": {"v_nom": 1, "carrier": "AC"},
    "lines": _BRANCH | {"length": 0, "carrier": ""},
    "transformers": _BRANCH | {"tap_ratio": 1, "tap_position": 0, "phase_shift": 0},
    "links": {
        "bus0": "", "bus1": "", "p_nom": 0, "p_min_pu": 0, "p_max_pu": 1, "efficiency": 1,
        "marginal_cost": 0,
    },
    "generators": {
        "bus": "", "carrier": "", "p_nom": 0, "p_min_pu": 0, "p_max_pu": 1, "marginal_cost": 0,
        "marginal_cost_quadratic": 0, "min_up_time": 0, "min_down_time": 0, "down_time_before": 0,
        **_COMMITTED, **_RAMPED,
    },
    "loads": {"bus": "", "p_set": 0, "sign": -1},
    "storage_units": {
        "bus": "", "p_nom": 0, "p_min_pu": -1, "p_max_pu": 1, "max_hours": 1, "marginal_cost": 0,
        "efficiency_store": 1, "efficiency_dispatch": 1, "standing_loss": 0,
        "state_of_charge_initial": 0, "cyclic_state_of_charge": 0,
    },
    "line_types": {"r_per_length": 0, "x_per_length": 0},
    "transformer_types": {
        "s_nom": 0, "vsc": 0, "vscr": 0, "phase_shift": 0, "tap_step": 0, "tap_neutral": 0,
    },
}  # fmt: skip
MAY_BE_INFINITE = {"p_nom", "s_nom", "v_ang_max", *_RAMPED}
MAY_VARY = {("generators", "p_max_pu"), ("loads", "p_set")}
# These attributes would change the result but are not modelled, so they must keep their defaults.
_DISPATCHED = {"p_nom_extendable": 0, "p_set": NAN, "sign": 1, "maintainable": 0}
REFUSED: dict[str, dict[str, Any]] = {
    "lines": {"s_nom_extendable": 0},
    "transformers": {"s_nom_extendable": 0, "phase_shift_min": 0, "phase_shift_max": 0},
    "links": {
        **_DISPATCHED, **_RAMPED, "committable": 0, "marginal_cost_quadratic": 0, "delay": 0,
    },
    "generators": _DISPATCHED | {"e_sum_min": -INF, "e_sum_max": INF, "p_init": NAN},
    "storage_units": {
        **_DISPATCHED, "inflow": 0, "marginal_cost_quadratic": 0, "marginal_cost_storage": 0,
        "state_of_charge_set": NAN, "p_dispatch_set": NAN, "p_store_set": NAN,
    },
}  # fmt: skip
HINTS = {
    "p_nom_extendable": "Fix the capacities, as n.optimize.fix_optimal_capacities() does.",
    "s_nom_extendable": "Fix the capacities, as n.optimize.fix_optimal_capacities() does.",
}


class Component:
    """One kind of component. `static` has the active rows, and a column per attribute read."""

    def __init__(self, tables: Tables, kind: str) -> None:
        self.kind = kind
        given = tables.static.get(kind, pd.DataFrame())
        if given.index.has_duplicates:
            raise InputError(f"{kind}: {given.index[given.index.duplicated()][0]} is listed twice.")
        given = given[self._filled(given, {"active": 1}).active != 0]
        further_buses = [name for name in given if re.fullmatch(r"bus([2-9]|\d\d+)", str(name))]
        refused = REFUSED.get(kind, {}) | dict.fromkeys(further_buses, "")
        self.static = self._filled(given, READ.get(kind, {}) | refused)
        self.series: dict[str, pd.DataFrame] = {}
        for attribute, values in tables.series.get(kind, {}).items():
            if attribute in self.static:  # others are results
                self._take_series(attribute, values[values.columns.intersection(given.index)])
        for attribute in READ.get(kind, {}).keys() - MAY_BE_INFINITE:
            is_infinite = self.static[attribute].isin([INF, -INF])
            self.refuse(is_infinite, f"{attribute} is infinite", "Give a finite value.")
        if "p_nom" in self.static:
            self.refuse(self.static.p_nom < 0, "p_nom is negative", "Put the sign into p_min_pu.")
        for attribute, default in refused.items():
            values = self.static[attribute]
            is_set = values.notna() if default is NAN else values != default
            self.refuse(is_set, f"{attribute} is set", HINTS.get(attribute, "Remove it."))

    def refuse(self, is_invalid: pd.Series, error: str, hint: str) -> None:
        if is_invalid.any():
            names = some_of(is_invalid.index[is_invalid].tolist())
            raise InputError(f"{self.kind} {names}: {error}, which is not supported. {hint}")

    def _filled(self, given: pd.DataFrame, defaults: Mapping[str, Any]) -> pd.DataFrame:
        columns = {}
        for attribute, values in given.reindex(columns=list(defaults)).items():
            if isinstance(defaults[attribute], str):
                texts = values.astype(object).fillna("").astype(str)
                columns[attribute] = texts.where(texts != "", defaults[attribute])
            else:
                columns[attribute] = self._numbers(values, attribute).fillna(defaults[attribute])
        return pd.DataFrame(columns, given.index)

    def _numbers(self, values: pd.Series, attribute: str) -> pd.Series:
        if values.dtype.kind in "fib":
            return values.astype(float)
        texts = values.astype(str).str.strip().str.lower()
        numbers = pd.to_numeric(texts, errors="coerce").astype(float).fillna(texts.map(TRUTHS))
        is_wrong = numbers.isna() & values.notna() & ~texts.isin(["nan", ""])
        if is_wrong.any():
            raise InputError(
                f"{self.kind}: '{values[is_wrong].iloc[0][:40]}' in {attribute} is not a number."
            )
        return numbers

    def _take_series(self, attribute: str, values: pd.DataFrame) -> None:
        """Store an attribute's time series. One that never changes becomes a static value."""
        flat = self._numbers(pd.Series(values.to_numpy().ravel()), attribute)
        values = pd.DataFrame(flat.to_numpy().reshape(values.shape), columns=values.columns)
        is_constant = values.nunique(dropna=False) == 1
        constant = values.iloc[0][is_constant].dropna()
        self.static.loc[constant.index, attribute] = constant
        if (self.kind, attribute) not in MAY_VARY:
            self.refuse(~is_constant, f"{attribute} changes with time", "Give one value.")
        self.refuse(
            ~np.isfinite(values).all() & ~is_constant, f"{attribute} has gaps", "Fill them."
        )
        self.series[attribute] = values.loc[:, ~is_constant]

    def by_snapshot(self, attribute: str, count: int) -> pd.DataFrame:
        static = self.static[attribute]
        values = pd.DataFrame(np.tile(static.to_numpy(), (count, 1)), columns=static.index)
        if attribute in self.series:
            values[self.series[attribute].columns] = self.series[attribute]
        return values
