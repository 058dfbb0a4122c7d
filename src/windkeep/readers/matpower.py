"""MATPOWER case files, read by MATPOWER's own DC conventions."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Lines, Links, Network
from windkeep.readers.matlab import read_variables
from windkeep.readers.text import read_text


class _Columns(NamedTuple):
    """A table's columns, and how many of them a case must have."""

    names: str
    required: int


COLUMNS = {
    "bus": _Columns("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN", required=5),
    "gen": _Columns(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        required=10,
    ),
    "branch": _Columns(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
        required=11,
    ),
    "gencost": _Columns("MODEL STARTUP SHUTDOWN NCOST COST", required=5),
    "dcline": _Columns(
        "F_BUS T_BUS STATUS PF PT QF QT VF VT LOW HIGH QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
        required=17,
    ),
}
ISOLATED_BUS = 4
PIECEWISE, POLYNOMIAL = 1, 2

# Chords replace a polynomial to within this share of its largest cost.
CURVE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class MatpowerCase:
    """Only what is in service. A unit whose cost is a polynomial has it in `polynomials`."""

    network: Network
    units: list[Unit]
    polynomials: dict[str, Floats]

    @property
    def generators(self) -> Generators:
        return Generators.of(self.units)


def read_matpower(path: Path) -> MatpowerCase:
    text = read_text(path)
    try:
        case = _case(text)
        Generators.of(case.units)  # refuses curves that are not convex
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return case


def _case(text: str) -> MatpowerCase:
    constants = {
        name: float(number)
        for table in ("bus", "gen", "branch", "gencost")
        for number, name in enumerate(COLUMNS[table].names.split(), 1)
    }
    variables = read_variables(text, constants)
    fields = {
        name.split(".")[-1]: value for name, value in variables.items() if name.count(".") < 2
    }
    needed = ("baseMVA", "bus", "gen", "branch", "gencost")
    missing = [name for name in needed if name not in fields]
    if missing:
        raise InputError(f"has no mpc.{missing[0]}. A dispatch needs it; is the file complete?")
    bus = _table(fields, "bus")
    gen = _table(fields, "gen")
    branch = _table(fields, "branch")
    dcline = _table(fields, "dcline")
    if bus.BUS_I.duplicated().any():
        row = bus.BUS_I.duplicated().idxmax()
        raise InputError(f"mpc.bus row {row}: bus {bus.BUS_I[row]:.0f} is listed twice.")
    gen = _in_service(gen, "gen", bus, "GEN_STATUS", ["GEN_BUS"])
    branch = _in_service(branch, "branch", bus, "BR_STATUS", ["F_BUS", "T_BUS"])
    dcline = _in_service(dcline, "dcline", bus, "STATUS", ["F_BUS", "T_BUS"])
    bus = bus[bus.BUS_TYPE != ISOLATED_BUS]
    if not (gen.PMAX > 0).any():
        raise InputError("mpc.gen: no generator that can produce is in service.")
    # An infinite limit becomes one that no dispatch can reach.
    limits = gen[["PMIN", "PMAX"]]
    reach_mw = bus[["PD", "GS"]].abs().sum().sum() + limits[np.isfinite(limits)].abs().sum().sum()
    gen = gen.assign(**limits.clip(-reach_mw, reach_mw))
    standing_loss_mw = dcline.groupby("T_BUS").LOSS0.sum().reindex(bus.BUS_I, fill_value=0.0)
    network = Network(
        bus=bus.BUS_I.to_numpy(int),
        demand_mw=bus.PD.to_numpy(copy=True),
        shunt_mw=bus.GS.to_numpy() + standing_loss_mw.to_numpy(),
        lines=_lines(branch, fields["baseMVA"].item()),
        links=Links(
            link=np.array([f"dcline{row}" for row in dcline.index], str),
            from_bus=dcline.F_BUS.to_numpy(int),
            to_bus=dcline.T_BUS.to_numpy(int),
            min_mw=dcline.LOW.to_numpy(),
            max_mw=dcline.HIGH.to_numpy(),
            efficiency=1 - dcline.LOSS1.to_numpy(),
        ),
    )
    units, polynomials = _units(gen, fields["gencost"], len(fields["gen"]))
    return MatpowerCase(network, units, polynomials)


def _table(fields: dict[str, Floats], name: str) -> pd.DataFrame:
    """A table with rows numbered from 1. Optional columns that it lacks are zero."""
    names = COLUMNS[name].names.split()
    required = COLUMNS[name].required
    values = fields.get(name, np.zeros((0, 0)))[:, : len(names)]
    if len(values) and values.shape[1] < required:
        raise InputError(f"mpc.{name} has {values.shape[1]} columns and needs {required}.")
    values = np.pad(values, [(0, 0), (0, len(names) - values.shape[1])])
    table = pd.DataFrame(values, range(1, len(values) + 1), names)
    used = "BUS_I PD GS BR_X TAP SHIFT LOW HIGH LOSS0 LOSS1"
    for column in table.columns.intersection(used.split()):
        if not np.isfinite(table[column]).all():
            row = np.isfinite(table[column]).idxmin()
            raise InputError(f"mpc.{name} row {row}: {column} must be a finite number.")
    return table


def _in_service(
    table: pd.DataFrame, name: str, bus: pd.DataFrame, status: str, ends: list[str]
) -> pd.DataFrame:
    table = table[table[status] > 0]
    for end in ends:
        unknown = table[end][~table[end].isin(bus.BUS_I)]
        if len(unknown):
            raise InputError(
                f"mpc.{name} row {unknown.index[0]}: bus {unknown.iloc[0]:g} is not in mpc.bus."
            )
        table = table[~table[end].isin(bus.BUS_I[bus.BUS_TYPE == ISOLATED_BUS])]
    return table


def _lines(branch: pd.DataFrame, base_mva: float) -> Lines:
    shorted = branch[branch.BR_X == 0]
    if len(shorted):
        raise InputError(
            f"mpc.branch row {shorted.index[0]}: the reactance is zero, so the DC flow is "
            "undefined. Merge its two buses, or give it a small reactance such as 1e-5."
        )
    susceptance = (base_mva / (branch.BR_X * branch.TAP.replace(0, 1))).to_numpy()
    shift = np.radians(branch.SHIFT.to_numpy())
    rating = np.where(branch.RATE_A > 0, branch.RATE_A, np.inf)
    # A limit on the angle across a line is a limit on its flow. Two zeros, or ±360°, mean none.
    unlimited = (branch.ANGMIN == 0) & (branch.ANGMAX == 0)
    least = np.where(unlimited | (branch.ANGMIN <= -360), -np.inf, np.radians(branch.ANGMIN))
    most = np.where(unlimited | (branch.ANGMAX >= 360), np.inf, np.radians(branch.ANGMAX))
    by_angle = np.sort(susceptance * (np.stack([least, most]) - shift), axis=0)
    lower, upper = np.maximum(-rating, by_angle[0]), np.minimum(rating, by_angle[1])
    if (lower > upper).any():
        row = branch.index[np.argmax(lower > upper)]
        raise InputError(f"mpc.branch row {row}: no flow meets both RATE_A and the angle limits.")
    return Lines(
        line=np.array([f"branch{row}" for row in branch.index], str),
        from_bus=branch.F_BUS.to_numpy(int),
        to_bus=branch.T_BUS.to_numpy(int),
        susceptance_mw=susceptance,
        shift_rad=shift,
        min_mw=lower,
        max_mw=upper,
    )


def _units(gen: pd.DataFrame, gencost: Floats, listed: int) -> tuple[list[Unit], dict[str, Floats]]:
    """Rows of `gencost` beyond the generators' own are for reactive power."""
    if len(gencost) < listed or gencost.shape[1] < COLUMNS["gencost"].required:
        raise InputError(f"mpc.gencost needs a full row for each of the {listed} generators.")
    units, polynomials = [], {}
    for row in gen.itertuples():
        name = f"gen{row.Index}"
        if not row.PMIN <= row.PMAX:
            raise InputError(f"mpc.gen row {row.Index}: PMIN must be a number no larger than PMAX.")
        cost_row = gencost[row.Index - 1]
        model, start_cost_usd = cost_row[:2]
        terms = _cost_terms(cost_row)
        if model not in (PIECEWISE, POLYNOMIAL) or terms is None:
            raise InputError(
                f"mpc.gencost row {row.Index}: MODEL must be 1 or 2, with NCOST terms after it."
            )
        if model == POLYNOMIAL:
            output_mw = _chord_points(terms, row.PMIN, row.PMAX)
            cost = np.asarray(np.polyval(terms, output_mw), float)
            polynomials[name] = terms
        elif len(terms) < 4 or (np.diff(terms[::2]) <= 0).any():
            raise InputError(f"mpc.gencost row {row.Index}: needs two or more points of rising MW.")
        else:
            output_mw, cost = _clip_curve(terms[::2], terms[1::2], row.PMIN, row.PMAX)
        ramp = 2 * row.RAMP_30 if row.RAMP_30 > 0 else np.inf
        units.append(
            Unit(name, int(row.GEN_BUS), output_mw, cost, ramp, ramp, start_cost_usd=start_cost_usd)
        )
    return units, polynomials


def _cost_terms(cost_row: Floats) -> Floats | None:
    """The numbers that NCOST announces. None unless all are there, and finite."""
    model, _startup, _shutdown, count = cost_row[:4]
    if np.isnan(count) or count < 0:
        return None
    wanted = int(count)
    if model == PIECEWISE:
        wanted *= 2  # each point is an output and a cost
    terms = cost_row[4 : 4 + wanted].copy()
    if len(terms) != wanted or not np.isfinite(terms).all():
        return None
    return terms


def _chord_points(polynomial: Floats, low: float, high: float) -> Floats:
    """Even steps, so many that a chord's error, curvature × step² / 8, meets the tolerance."""
    samples = np.linspace(low, high, 9)
    curvature = np.abs(np.polyval(np.polyder(polynomial, 2), samples)).max()
    tolerance = CURVE_TOLERANCE * np.abs(np.polyval(polynomial, samples)).max()
    chords = np.ceil((high - low) * np.sqrt(curvature / (8 * tolerance))) if tolerance else 1
    return np.linspace(low, high, max(int(chords), 1) + 1)


def _clip_curve(output: Floats, cost: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The curve from `low` to `high`, with its end segments extended if need be."""
    points = np.concatenate([[low], output[(output > low) & (output < high)], [high]])
    segment = np.clip(np.searchsorted(output, points) - 1, 0, len(output) - 2)
    slope = np.diff(cost) / np.diff(output)
    return points, cost[segment] + slope[segment] * (points - output[segment])
