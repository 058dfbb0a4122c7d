"""Read MATPOWER case files by MATPOWER's own DC conventions."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep import limits
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Lines, Link, Links, Network
from windkeep.readers.grids.grid_file import (
    UNLIMITED,
    GridFile,
    chords,
    clipped,
    is_negligible,
    islands,
    usual_output_mw,
)
from windkeep.readers.matlab.saved import read_saved
from windkeep.readers.matlab.script import read_script
from windkeep.readers.matlab.values import UnknownValueError, Value
from windkeep.readers.text import decode, naming_file, read_bytes


class _Columns(NamedTuple):
    """The names of a table's columns, and how many of them a case must have."""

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
REFERENCE_BUS, ISOLATED_BUS = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

NEEDED = ("baseMVA", "bus", "gen", "branch", "gencost")
OWN_TERMS = {"A": "constraints", "N": "costs"}
EXTENSIONS = ("if", "reserves", "softlims", "storage", "switch")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


def _named_columns() -> dict[str, dict[str, int]]:
    """Return the constants that idx_bus and similar functions define, in their order."""
    bus, gen, branch, cost, _ = (_numbered(table.names) for table in COLUMNS.values())

    def with_results(columns: dict[str, int], after: int, results: str) -> dict[str, int]:
        leading = dict(list(columns.items())[:after])
        return leading | _numbered(results, len(columns) + 1) | columns

    return {
        "idx_bus": _numbered("PQ PV REF NONE")
        | with_results(bus, 13, "LAM_P LAM_Q MU_VMAX MU_VMIN"),
        "idx_gen": with_results(gen, 10, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"),
        "idx_brch": with_results(branch, 11, "PF QF PT QT MU_SF MU_ST"),
        "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | cost,
    }


def read_matpower(path: Path) -> GridFile:
    """Return the grid in a case script or a .mat file."""
    is_saved = path.suffix.lower() == ".mat"
    data = read_bytes(path, limits.NETWORK_BYTES)
    text = "" if is_saved else decode(data, str(path))
    with naming_file(path):
        variables, returned = (
            (read_saved(data), []) if is_saved else read_script(text, _named_columns())
        )
        return _case(_struct(variables, returned))


def _struct(variables: dict[str, Value], returned: list[str]) -> dict[str, Value]:
    """Return the case's fields. In version 1 of the format, each is a variable of its own."""
    cases = [
        name for name, value in variables.items() if isinstance(value, dict) and "bus" in value
    ]
    if len(returned) == 1:
        cases = returned
    elif "mpc" in variables and not returned:
        cases = ["mpc"]
    if len(returned) > 1 or not cases:
        return {name: variables[name] for name in NEEDED if name in variables}
    if len(cases) > 1:
        raise InputError(f"holds the cases {', '.join(cases)}. Keep one, or name it mpc.")
    case = variables.get(cases[0])
    if isinstance(case, UnknownValueError):
        raise case
    return case if isinstance(case, dict) else {}


def _tables(struct: dict[str, Value]) -> dict[str, Floats]:
    tables = {}
    for name in (*NEEDED, "dcline", "dclinecost", *OWN_TERMS):
        value = struct.get(name)
        if isinstance(value, UnknownValueError):
            raise value
        if isinstance(value, np.ndarray):
            tables[name] = value.astype(float)
        elif name in NEEDED:
            raise InputError(f"has no mpc.{name}. A dispatch needs it; is the file complete?")
    if tables["baseMVA"].size != 1 or not 0 < tables["baseMVA"].item() < np.inf:
        raise InputError("mpc.baseMVA must be one positive number.")
    for name, kind in OWN_TERMS.items():
        if name in tables and tables[name].size:
            raise InputError(f"mpc.{name} adds {kind} that windkeep does not model. Remove it.")
    return tables


def _case(struct: dict[str, Value]) -> GridFile:
    fields = _tables(struct)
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
    standing_loss_mw = dcline.groupby("T_BUS").LOSS0.sum().reindex(bus.BUS_I, fill_value=0.0)
    network = Network(
        bus=bus.BUS_I.to_numpy(int),
        demand_mw=bus.PD.to_numpy(copy=True),
        shunt_mw=bus.GS.to_numpy() + standing_loss_mw.to_numpy(),
        lines=_lines(branch, fields["baseMVA"].item()),
        links=_links(dcline, fields.get("dclinecost", np.zeros((0, 0)))),
    )
    ranges = gen[["PMIN", "PMAX"]]
    usual_mw = usual_output_mw(network, ranges.to_numpy())
    gen = gen.assign(**ranges.clip(-UNLIMITED * usual_mw, UNLIMITED * usual_mw))
    units, polynomials = _units(gen, fields["gencost"], len(fields["gen"]), usual_mw)
    unused = [name for name in EXTENSIONS if name in struct]
    notes = [f"mpc.{name} is left out, as it is by default in MATPOWER." for name in unused]
    island = islands(pd.Index(bus.BUS_I), branch.F_BUS, branch.T_BUS)
    if pd.Index(island[bus.BUS_TYPE == REFERENCE_BUS]).has_duplicates:
        notes.append(
            "An island has several reference buses. MATPOWER fixes all their angles, but "
            "windkeep fixes only one."
        )
    return GridFile(network, units, polynomials, notes=notes, stand_in_mw=UNLIMITED * usual_mw)


def _table(fields: dict[str, Floats], name: str) -> pd.DataFrame:
    """Return a table with rows numbered from 1. Missing optional columns are zero."""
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
    shorted = branch[is_negligible(branch.BR_X)]
    if len(shorted):
        raise InputError(
            f"mpc.branch row {shorted.index[0]}: the reactance is zero or nearly so, and the DC "
            "flow is undefined. Merge its two buses, or give it a reactance such as 1e-5."
        )
    susceptance = (base_mva / (branch.BR_X * branch.TAP.replace(0, 1))).to_numpy()
    shift = np.radians(branch.SHIFT.to_numpy())
    rating = np.where(branch.RATE_A > 0, branch.RATE_A, np.inf)
    # A limit on the angle across a line is a limit on its flow. Two zeros, or ±360°, mean none.
    unlimited = (branch.ANGMIN == 0) & (branch.ANGMAX == 0)
    min_rad = np.where(unlimited | (branch.ANGMIN <= -360), -np.inf, np.radians(branch.ANGMIN))
    max_rad = np.where(unlimited | (branch.ANGMAX >= 360), np.inf, np.radians(branch.ANGMAX))
    by_angle = np.sort(susceptance * (np.stack([min_rad, max_rad]) - shift), axis=0)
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


def _links(dcline: pd.DataFrame, dclinecost: Floats) -> Links:
    """Return the DC lines. A piecewise cost gives parallel links, which fill in order of price."""
    # MATPOWER applies a limit on reverse flow at the other end, where that flow enters the line.
    limits = dcline[["LOW", "HIGH"]]
    at_other_end = limits.add(dcline.LOSS0, axis=0).div(1 - dcline.LOSS1, axis=0)
    dcline, parts = dcline.assign(**limits.where(limits >= 0, at_other_end)), []
    for row in dcline.itertuples():
        name, ends = f"dcline{row.Index}", (int(row.F_BUS), int(row.T_BUS))
        if row.LOW > row.HIGH:
            raise InputError(f"mpc.dcline row {row.Index}: PMIN must be no larger than PMAX.")
        taken_mw, cost = np.array([row.LOW, row.HIGH]), np.zeros(2)
        if dclinecost.size:
            taken_mw, cost, _ = _curve(dclinecost, "dclinecost", row.Index, row.LOW, row.HIGH)
        curve = Generators.of([Unit(name, ends[0], taken_mw, cost)])
        segments = list(zip(curve.segment_mw[0], curve.segment_cost_usd_per_mwh[0]))
        (width_mw, price), *later_segments = segments or [(0.0, 0.0)]
        high_mw = row.LOW + width_mw if later_segments else row.HIGH
        fixed = cost[0] - price * row.LOW
        parts.append(Link(name, *ends, row.LOW, high_mw, 1 - row.LOSS1, price, fixed))
        for number, (width_mw, price) in enumerate(later_segments, 2):
            parts.append(Link(f"{name}_{number}", *ends, 0.0, width_mw, 1 - row.LOSS1, price))
    return Links.of(parts)


def _units(
    gen: pd.DataFrame, gencost: Floats, listed: int, usual_mw: float
) -> tuple[list[Unit], dict[str, Floats]]:
    """Return the units and their polynomials. Extra `gencost` rows are for reactive power."""
    if len(gencost) < listed or gencost.shape[1] < COLUMNS["gencost"].required:
        raise InputError(f"mpc.gencost needs a full row for each of the {listed} generators.")
    units, polynomials = [], {}
    for row in gen.itertuples():
        name = f"gen{row.Index}"
        if not row.PMIN <= row.PMAX:
            raise InputError(f"mpc.gen row {row.Index}: PMIN must be a number no larger than PMAX.")
        output_mw, cost, polynomial = _curve(
            gencost, "gencost", row.Index, row.PMIN, row.PMAX, usual_mw
        )
        if polynomial is not None:
            polynomials[name] = polynomial
        ramp = 2 * row.RAMP_30 if row.RAMP_30 > 0 else np.inf
        start_cost_usd = gencost[row.Index - 1, 1]
        units.append(
            Unit(name, int(row.GEN_BUS), output_mw, cost, ramp, ramp, start_cost_usd=start_cost_usd)
        )
    return units, polynomials


def _curve(
    costs: Floats, table: str, row: int, low: float, high: float, usual_mw: float = np.inf
) -> tuple[Floats, Floats, Floats | None]:
    """Return the outputs, their costs, and the polynomial if the cost is given as one."""
    if len(costs) < row or costs.shape[1] < COLUMNS["gencost"].required:
        raise InputError(f"mpc.{table} needs a full row {row}.")
    model, terms = costs[row - 1, 0], _cost_terms(costs[row - 1])
    if model not in (PIECEWISE, POLYNOMIAL) or terms is None:
        raise InputError(f"mpc.{table} row {row}: MODEL must be 1 or 2, with NCOST terms after it.")
    if model == POLYNOMIAL:
        return *chords(terms, low, high, usual_mw), terms
    points = terms.reshape(-1, 2)
    is_repeat = np.zeros(len(points), bool)
    is_repeat[1:] = (points[1:] == points[:-1]).all(axis=1)
    output_mw, cost = points[~is_repeat].T
    if len(cost) == 1 and low == high:
        return np.array([low]), cost, None
    if len(cost) < 2 or (np.diff(output_mw) <= 0).any():
        raise InputError(f"mpc.{table} row {row}: needs two or more points in increasing MW.")
    return *clipped(output_mw, cost, low, high), None


def _cost_terms(cost_row: Floats) -> Floats | None:
    """Return the numbers that NCOST calls for, or None unless all are there and finite."""
    model, _startup, _shutdown, count = cost_row[:4]
    if not 0 <= count < np.inf:
        return None
    wanted = int(count)
    if model == PIECEWISE:
        wanted *= 2  # each point is an output and a cost
    terms = cost_row[4 : 4 + wanted].copy()
    if len(terms) != wanted or not np.isfinite(terms).all():
        return None
    return terms
