"""PyPSA and pandapower networks, against costs worked out by hand."""

import json

import numpy as np
import pytest
from networks import changed, triangle, write_pandapower, write_pypsa

from windkeep import limits


def cost_with(coal_mw, load_mw=100):
    return 10 * coal_mw + 50 * (load_mw - coal_mw)


def coal_past(direct_x, other_x=20):
    """What the direct line's 40 MW allow, given the reactances of the two ways."""
    return 40 * (direct_x + other_x) / other_x


OHMS_PER_RAD_PER_MW = 380**2
TRANSFORMER = {"bus0": "North", "bus1": "City", "s_nom": 40.0, "x": 40 * 10 / OHMS_PER_RAD_PER_MW}
NO_DIRECT = {name: {"active": name != "direct"} for name in triangle()["lines"]}
STORE = {"bus": "City", "p_nom": 30.0, "state_of_charge_initial": 20.0, "marginal_cost": 3.0}
UNLIMITED_BUYER = {"p_nom": np.inf, "p_min_pu": -0.001, "p_max_pu": 0.0}
RESISTIVE = {"lines": {"direct": {"r": 3.0}, "upper": {"r": 1.0}, "lower": {"r": 1.0}}}


def carrier(name):
    return {"buses": {bus: {"carrier": name} for bus in triangle()["buses"]}}


PYPSA = {
    "as it is": ({}, cost_with(60)),
    "a margin on a line": ({"lines": {"direct": {"s_max_pu": 0.5}}}, cost_with(30)),
    "a standard type": (
        {
            "lines": {
                "direct": {"type": "Al/St 240/40 4-bundle 380.0", "length": 100, "num_parallel": 2}
            }
        },
        cost_with(coal_past(0.246 * 100 / 2)),
    ),
    "an own type": (
        {
            "lines": {"direct": {"type": "T", "length": 10}},
            "line_types": {"T": {"x_per_length": 2}},
        },
        cost_with(80),
    ),
    "a transformer with a tap": (
        {"lines": NO_DIRECT, "transformers": {"t": TRANSFORMER | {"tap_ratio": 1.1}}},
        cost_with(coal_past(11)),
    ),
    "a phase shift": (
        {"lines": NO_DIRECT, "transformers": {"t": TRANSFORMER | {"phase_shift": 0.1}}},
        cost_with(60 + np.radians(0.1) * OHMS_PER_RAD_PER_MW / 20),
    ),
    "a spur without reactance": (
        {
            "buses": {"End": {"v_nom": 380.0}},
            "lines": {"spur": {"bus0": "City", "bus1": "End", "s_nom": 9.0}},
            "loads": {"farm": {"bus": "End", "p_set": 5.0}},
        },
        cost_with(60, 105),
    ),
    "a lossy link with a toll": (
        {
            "links": {
                "l": {
                    "bus0": "North",
                    "bus1": "City",
                    "p_nom": 20,
                    "efficiency": 0.9,
                    "marginal_cost": 2,
                }
            }
        },
        cost_with(60, 82) + 20 * 12,
    ),
    "the first snapshot's series": (
        {"generators": {"coal": {"p_max_pu": [0.1, 1]}}, "loads": {"homes": {"p_set": [70, 500]}}},
        cost_with(30, 70),
    ),
    "a least output": ({"generators": {"gas": {"p_min_pu": 0.3}}}, cost_with(10)),
    # Marginal costs meet where 10 + 2 × 0.5 p = 50.
    "a quadratic cost": (
        {"generators": {"coal": {"marginal_cost_quadratic": 0.5}}},
        cost_with(40) + 800,
    ),
    "stored energy": (
        {"storage_units": {"s": STORE | {"efficiency_dispatch": 0.9}}},
        cost_with(60, 82) + 18 * 3,
    ),
    "a full store that leaks": (
        {"storage_units": {"s": STORE | {"state_of_charge_initial": 30.0, "standing_loss": 0.2}}},
        cost_with(60, 70) + 30 * 3,
    ),
    "a carrier other than AC": (RESISTIVE | carrier("electricity"), cost_with(coal_past(3, 2))),
    "an angle limit between DC buses": (
        {"lines": {name: own | {"v_ang_max": 1e-4} for name, own in RESISTIVE["lines"].items()}}
        | carrier("DC"),
        cost_with(coal_past(3, 2)),
    ),
    "an unlimited buyer and seller": (
        {
            "generators": {"coal": {"p_nom": np.inf}, "gas": UNLIMITED_BUYER},
            "links": {"l": {"bus0": "North", "bus1": "City", "p_nom": 90_000.0}},
        },
        cost_with(90_060),
    ),
}


@pytest.mark.parametrize("name", ["grid.nc", "folder"])
@pytest.mark.parametrize(("changes", "cost"), PYPSA.values(), ids=PYPSA)
def test_pypsa_costs(run, tmp_path, name, changes, cost):
    path = write_pypsa(tmp_path / name, changed(triangle(), **changes))
    status, out, err = run("dispatch", path, "--json")
    assert status == 0, err
    assert json.loads(out)["cost"] == pytest.approx(cost, rel=1e-7)


def test_buses_keep_their_names_and_a_folder_may_come_from_a_spreadsheet(run, tmp_path):
    path = write_pypsa(tmp_path / "folder", triangle())
    for file in path.iterdir():
        file.write_text(file.read_text().translate(str.maketrans(",.", ";,")), "utf-8-sig")
    prices = json.loads(run("dispatch", path, "--json")[1])["prices"]
    assert prices == pytest.approx({"North": 10, "7": 30, "City": 50})
    assert json.loads(run("inspect", path, "--json")[1])["capacity_mw"] == 600


PYPSA_REFUSED = {
    "generators coal: p_nom_extendable": {"generators": {"coal": {"p_nom_extendable": True}}},
    "global_constraints co2": {"global_constraints": {"co2": {"constant": 5.0}}},
    "stores tank": {"stores": {"tank": {"bus": "City"}}},
    "storage_units s: inflow": {"storage_units": {"s": STORE | {"inflow": 2.0}}},
    "storage_units s: its power limits differ": {"storage_units": {"s": STORE | {"p_min_pu": 0.0}}},
    "links l: bus2": {"links": {"l": {"bus0": "North", "bus1": "7", "bus2": "City"}}},
    "links l: bus12": {"links": {"l": {"bus0": "North", "bus1": "7", "bus12": "City"}}},
    "generators gas: p_nom is negative": {"generators": {"gas": {"p_nom": -20.0}}},
    "gas: must stay off because of down_time_before": {
        "generators": {"gas": {"committable": True, "min_down_time": 3, "down_time_before": 1}}
    },
    "coal have an infinite limit": {
        "generators": {"coal": {"p_nom": np.inf, "bus": "City"}, "gas": UNLIMITED_BUYER}
    },
    "upper: have no reactance": {"lines": {"upper": {"x": 1e-15}}},
    "gas: marginal_cost changes with time": {"generators": {"gas": {"marginal_cost": [1, 2]}}},
    "generators gas: p_set": {"generators": {"gas": {"p_set": 3.0}}},
    "gas: are committable": {"generators": {"gas": {"committable": True, "p_min_pu": 0.1}}},
    "the type 'X' is not known": {"lines": {"direct": {"type": "X"}}},
    "direct: have no reactance and close a loop": {"lines": {"direct": {"x": 0.0}}},
    "loads homes: its bus 'Town'": {"loads": {"homes": {"bus": "Town"}}},
    "loads homes: p_set has gaps": {"loads": {"homes": {"p_set": [1, np.nan]}}},
}


@pytest.mark.parametrize("message", PYPSA_REFUSED)
def test_what_pypsa_has_and_we_lack_is_refused_by_name(run, tmp_path, message):
    path = write_pypsa(tmp_path / "folder", changed(triangle(), **PYPSA_REFUSED[message]))
    status, _, err = run("dispatch", path)
    assert status == 2 and message in err


LINE = {"length_km": 20, "x_ohm_per_km": 0.5, "max_i_ka": 9, "max_loading_percent": 100}
FREE = {"min_p_mw": 0, "max_p_mw": 300, "controllable": True}
PANDA_TRIANGLE = {
    "bus": {number: {"vn_kv": 110} for number in (0, 1, 5)},
    "line": {
        0: LINE | {"from_bus": 0, "to_bus": 5, "max_i_ka": 40 / 110 / 3**0.5},
        1: LINE | {"from_bus": 0, "to_bus": 1},
        2: LINE | {"from_bus": 1, "to_bus": 5},
    },
    "ext_grid": {0: {"bus": 0}},
    "gen": {0: FREE | {"bus": 5}},
    "load": {0: {"bus": 5, "p_mw": 100}},
    "poly_cost": {
        0: {"et": "ext_grid", "element": 0, "cp1_eur_per_mw": 10},
        1: {"et": "gen", "element": 0, "cp1_eur_per_mw": 50},
    },
}
OFF = {0: {"in_service": False}}
# 10 Ω, with a resistance that must not count.
TRAFO = {"hv_bus": 0, "lv_bus": 5, "sn_mva": 40, "vn_hv_kv": 110, "vn_lv_kv": 110}
TRAFO |= {"vkr_percent": 3, "vk_percent": np.hypot(3, 100 * 10 * 40 / 110**2)}
TRAFO |= {"max_loading_percent": 100, "tap_neutral": 0, "tap_pos": 2, "tap_side": "hv"}
THREE = {"hv_bus": 0, "mv_bus": 5, "lv_bus": 9, "max_loading_percent": 100}
for side in ("hv", "mv", "lv"):
    THREE |= {f"sn_{side}_mva": 40, f"vn_{side}_kv": 110, f"vkr_{side}_percent": 0}
    THREE[f"vk_{side}_percent"] = 100 * (20 if side == "hv" else 15) * 40 / 110**2
PANDAPOWER = {
    "as it is": ({}, cost_with(60)),
    "loading and derating": ({"line": {0: {"max_loading_percent": 80, "df": 0.5}}}, cost_with(24)),
    "parallel lines": ({"line": {0: {"parallel": 2, "df": 0.5}}}, cost_with(coal_past(5))),
    "out of service": ({"line": OFF}, cost_with(100)),
    "an open switch": (
        {"switch": {0: {"bus": 1, "element": 2, "et": "l", "closed": False}}},
        cost_with(40),
    ),
    "a closed switch": (
        {"switch": {0: {"bus": 1, "element": 5, "et": "b", "closed": True}}},
        cost_with(80),
    ),
    "a tap": (
        {"line": OFF, "trafo": {0: TRAFO | {"tap_step_percent": 5, "tap_changer_type": "Ratio"}}},
        cost_with(coal_past(11)),
    ),
    "a phase shifter": (
        {"line": OFF, "trafo": {0: TRAFO | {"tap_step_degree": 0.5, "tap_changer_type": "Ideal"}}},
        cost_with(60 + np.radians(1) * 110**2 / 20),
    ),
    "three windings": (
        {"line": OFF, "bus": {9: {"vn_kv": 110}}, "trafo3w": {0: THREE}},
        cost_with(80),
    ),
    "fixed powers": (
        {
            "load": {0: {"scaling": 0.9}},
            "sgen": {0: {"bus": 5, "p_mw": 8, "scaling": 0.5, "controllable": False}},
            "shunt": {0: {"bus": 5, "p_mw": 1, "step": 3}},
        },
        cost_with(60, 89),
    ),
    "a generator that is not controllable": (
        {"gen": {0: {"controllable": False, "p_mw": 70}}},
        cost_with(30),
    ),
    "a load that pays": (
        {
            "load": {1: FREE | {"bus": 0, "max_p_mw": 10}},
            "poly_cost": {2: {"et": "load", "element": 1, "cp1_eur_per_mw": -25}},
        },
        cost_with(60) - 10 * 15,
    ),
    "costs in pieces": (
        {"pwl_cost": {0: {"et": "ext_grid", "element": 0, "points": [[0, 30, 10], [30, 300, 70]]}}},
        cost_with(30),
    ),
    "a DC line": (
        {"dcline": {0: {"from_bus": 0, "to_bus": 5, "p_mw": 1, "max_p_mw": 21, "loss_percent": 5}}},
        cost_with(60, 80) + 21 * 10,
    ),
    "a DC line without a limit": (
        {"dcline": {0: {"from_bus": 0, "to_bus": 5, "p_mw": 1, "loss_percent": 5}}},
        10 * (60 + 40 * 1.05),
    ),
    "a generator with an empty cell for controllable": (
        {"gen": {9: {"bus": 5, "p_mw": 5, "min_p_mw": 0, "max_p_mw": 90}}},
        cost_with(60, 95),
    ),
    "a bus that nothing supplies": (
        {"bus": {9: {"vn_kv": 20}}, "load": {1: {"bus": 9, "p_mw": 5}}},
        cost_with(60),
    ),
}


@pytest.mark.parametrize(("changes", "cost"), PANDAPOWER.values(), ids=PANDAPOWER)
def test_pandapower_costs(run, tmp_path, changes, cost):
    path = write_pandapower(tmp_path / "net.json", changed(PANDA_TRIANGLE, **changes))
    status, out, err = run("dispatch", path, "--json")
    assert status == 0, err
    assert json.loads(out)["cost"] == pytest.approx(cost, rel=1e-7)
    assert json.loads(out)["shortage_mw"] == 0


def test_a_table_with_geometry_is_read(run, tmp_path):
    path = write_pandapower(tmp_path / "net.json", PANDA_TRIANGLE)
    net = json.loads(path.read_text())
    feature = {"id": "0", "properties": {"bus": 5, "p_mw": 80.0, "in_service": True}}
    content = json.dumps({"type": "FeatureCollection", "features": [feature]})
    net["_object"]["load"] = {"_class": "GeoDataFrame", "_object": content}
    path.write_text(json.dumps(net))
    assert json.loads(run("dispatch", path, "--json")[1])["cost"] == pytest.approx(
        cost_with(60, 80)
    )


def test_two_windings_carry_power_while_the_high_side_is_out(run, tmp_path):
    """They add a way of 10 ohms beside the direct line, whose 40 MW then allow 100 MW of coal."""
    sides = {"hv": 9, "mv": 0, "lv": 5}
    unit = {f"{side}_bus": bus for side, bus in sides.items()}
    for side in sides:
        unit |= {f"sn_{side}_mva": 121, f"vn_{side}_kv": 110}
        unit |= {f"vk_{side}_percent": 10, f"vkr_{side}_percent": 0}
    changes = {"bus": {9: {"vn_kv": 110, "in_service": False}}, "trafo3w": {0: unit}}
    network = changed(PANDA_TRIANGLE, **changes, load={0: {"p_mw": 200}})
    shown = json.loads(run("dispatch", write_pandapower(tmp_path / "n.json", network), "--json")[1])
    assert shown["cost"] == pytest.approx(cost_with(100, 200))


MATPOWER = """
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 90 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 {most} 0; 2 0 0 0 0 1 100 1 300 {least}];
mpc.branch = [1 2 0 0.1 0 {rating} 0 0 0 0 1; 1 2 0 {x} 0 {rating} 0 0 0 0 1];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
mpc.dcline = [2 1 {status} 0 0 0 0 1 1 -40 40 0 0 0 0 4 0.2];
"""
ORDINARY = {"most": 300, "least": 0, "rating": 5, "x": 0.1, "status": 0}


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        # Of the 40 MW that enter at bus 1, the loss of 4 + 0.2 × flow leaves a flow of -45 MW.
        ({"status": 1}, 10 * 50 + 50 * (90 - 10 - 45)),
        ({"most": "Inf", "least": "-Inf", "rating": 50_000}, cost_with(100_000, 90)),
        ({"x": 1e-10}, cost_with(5, 90)),
    ],
)
def test_matpower_costs(run, tmp_path, changes, cost):
    (tmp_path / "a.m").write_text(MATPOWER.format(**ORDINARY | changes))
    status, out, err = run("dispatch", tmp_path / "a.m", "--json")
    assert status == 0, err
    assert json.loads(out)["cost"] == pytest.approx(cost)


def test_a_reactance_that_is_lost_in_rounding_is_refused(run, tmp_path):
    (tmp_path / "a.m").write_text(MATPOWER.format(**ORDINARY | {"x": 1e-16}))
    status, _, err = run("dispatch", tmp_path / "a.m")
    assert status == 2 and "row 2: the reactance is zero or nearly so" in err


PANDAPOWER_REFUSED = {
    "xward 3: is not supported": {"xward": {3: {"bus": 0}}},
    "trafo 0: tap-dependent values": {"trafo": {0: TRAFO | {"tap_dependency_table": True}}},
    "load 0: its bus is not in `bus`": {"load": {0: {"bus": 4}}},
    "line 1: length_km must be a number": {"line": {1: {"length_km": "far"}}},
    "has no ext_grid": {"ext_grid": OFF},
}


@pytest.mark.parametrize("message", PANDAPOWER_REFUSED)
def test_what_pandapower_has_and_we_lack_is_refused_by_name(run, tmp_path, message):
    network = changed(PANDA_TRIANGLE, **PANDAPOWER_REFUSED[message])
    status, _, err = run("dispatch", write_pandapower(tmp_path / "net.json", network))
    assert status == 2 and message in err


@pytest.mark.parametrize("command", ["dispatch", "inspect"])
def test_a_damaged_file_gets_one_message(run, tmp_path, command):
    paths = [
        write_pypsa(tmp_path / "grid.nc", triangle()),
        write_pandapower(tmp_path / "net.json", PANDA_TRIANGLE),
        write_pypsa(tmp_path / "folder", triangle()) / "lines.csv",
    ]
    for path in paths:
        path.write_bytes(path.read_bytes()[:-20])
        status, _, err = run(command, path.parent if path.suffix == ".csv" else path)
        assert status == 2 and f"{path.name}: " in err and "cut off" in err
        assert len(err.splitlines()) == 1


def test_files_beyond_the_limits_are_refused(run, tmp_path):
    (tmp_path / "deep.json").write_text("[" * 1_000_000)
    assert "deep.json: does not have the layout" in run("dispatch", tmp_path / "deep.json")[2]
    for name in ("large.json", "large.mat"):
        with (tmp_path / name).open("wb") as file:
            file.truncate(limits.NETWORK_BYTES + 1)
        assert "larger than the limit" in run("dispatch", tmp_path / name)[2]
