"""`windkeep dispatch`, on published cases and on each trap of the MATPOWER format."""

import json
from pathlib import Path

import pytest
from own_study import write_own_study

from windkeep.readers.pglib import packaged_network


def bus(number, load=0, kind=1, shunt=0):
    return f"{number} {kind} {load} 0 {shunt} 0 1 1 0 230 1 1.1 0.9"


def gen(at, most=200, least=0, status=1):
    return f"{at} 0 0 0 0 1 100 {status} {most} {least}"


def branch(start, end, x=0.1, rating=0, tap=0, shift=0, status=1, angle=360):
    return f"{start} {end} 0 {x} 0 {rating} 0 0 {tap} {shift} {status} {-angle} {angle}"


def linear(price):
    return f"2 0 0 2 {price} 0 0 0 0 0"


def case(tail="", **changes):
    """Power costs $10 at bus 1 and $30 at bus 20, which needs 100 MW."""
    tables = {
        "bus": [bus(1, kind=3), bus(20, 100)],
        "gen": [gen(1), gen(20)],
        "branch": [branch(1, 20)],
        "gencost": [linear(10), linear(30)],
    } | changes
    body = "".join(
        f"mpc.{name} = [\n" + "".join(f"\t{row};\n" for row in rows) + "];\n"
        for name, rows in tables.items()
    )
    return f"function mpc = made_up\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}{tail}"


@pytest.fixture
def dispatch(run, tmp_path):
    def dispatch(text, encoding="utf-8"):
        (tmp_path / "case.m").write_bytes(text.encode(encoding))
        status, out, err = run("dispatch", tmp_path / "case.m", "--json")
        return json.loads(out) if status == 0 else (status, err)

    return dispatch


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("case5_pjm", 17_479.8969),
        ("case30_ieee", 7_504.4405),
        ("case118_ieee", 93_132.6793),
        ("case1354_pegase", 1_218_096.8558),
    ],
)
def test_published_costs(run, name, cost):
    status, out, _ = run("dispatch", packaged_network(f"pglib_opf_{name}"), "--json")
    assert status == 0
    assert json.loads(out)["cost"] == pytest.approx(cost, rel=1e-8)


def test_the_plain_output_shows_prices_and_cost(run):
    _, out, _ = run("dispatch", "pglib_opf_case5_pjm")
    assert "39.9427" in out and "Cost: 17,479.8969 $/h" in out


LIMITED = branch(1, 20, rating=20)
TRAPS = {
    "no rating means no limit": (case(), 1000),
    "a rating binds": (case(branch=[LIMITED]), 200 + 2400),
    "a tap halves the susceptance": (case(branch=[LIMITED, branch(1, 20, tap=2)]), 300 + 2100),
    # 1,000 MW/rad × 1° more flows on the shifter than on its twin.
    "phase shift": (case(branch=[LIMITED, branch(1, 20, shift=-1)]), 3000 - 20 * 57.4532925),
    "angle limit": (case(branch=[branch(1, 20, angle=1)]), 3000 - 20 * 17.4532925),
    "zero angle limits mean none": (case(branch=[branch(1, 20, angle=0)]), 1000),
    "shunt": (case(bus=[bus(1), bus(20, 100, shunt=7)]), 1070),
    "negative reactance": (case(branch=[LIMITED, branch(1, 20, x=-0.2)]), 100 + 2700),
    "negative load": (case(bus=[bus(1, -40), bus(20, 100)]), 600),
    "negative minimum": (case(gen=[gen(1), gen(20, least=-50)]), 1500 - 1500),
    "infinite maximum": (case(gen=[gen(1, "Inf"), gen(20)]), 1000),
    "branch out of service": (case(branch=[LIMITED, branch(1, 20, x=0, status=0)]), 2600),
    "generator out of service": (case(gen=[gen(1, status=0), gen(20)]), 3000),
    "isolated bus": (
        case(
            bus=[bus(1), bus(7, 500, kind=4), bus(20, 100)],
            gen=[gen(7), gen(20)],
            branch=[branch(1, 20), branch(7, 20)],
        ),
        3000,
    ),
    "islands": (case(bus=[bus(1, 5), bus(20, 100)], branch=[branch(1, 20, status=0)]), 3050),
    "mixed cost models": (case(gencost=["1 0 0 3 0 0 60 600 200 6200", linear(30)]), 600 + 1200),
    "a curve shorter than the range": (
        case(gencost=["1 0 0 2 10 100 50 500 0 0", linear(30)]),
        1000,
    ),
    "reactive cost rows": (case(gencost=[linear(10), linear(30), linear(99), linear(1)]), 1000),
    "rounding dents a curve": (
        case(gencost=["1 0 0 3 0 0 100 1000.02 200 2000", linear(30)]),
        1000,
    ),
    # Marginal costs meet where 10 + 0.3 p = 30.
    "quadratic": (case(gencost=["2 0 0 3 0.15 10 5 0 0 0", linear(30)]), 5 + 4000 / 3 + 1000),
    "a DC line": (
        case(branch=[branch(1, 20, status=0)], dcline=["1 20 1 0 0 0 0 1 1 0 50 0 0 0 0 1 0.1"]),
        500 + 30 * (100 - 44),
    ),
    "statements that rescale": (
        case(
            "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, ...\n QD] = idx_bus;\n"
            "scale = sqrt(mpc.baseMVA) * 2^-1; % five\n"
            "mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) / scale;\n"
            "unused = 0;\nif unused\n mpc.bus(:, PD) = find(x);\nend\n"
        ),
        200,
    ),
    "commas, comments and names": (
        case("%{\nmpc.bus = [];\n%}\nmpc.bus_name = {\n'a; 5% }';\n'b';\n};\n")
        .replace(" 0 0 ", ", 0, 0, ")
        .replace("0.9;\n\t20", "0.9; 20")
        .replace("360;", "360; % a ] remark"),
        1000,
    ),
}


@pytest.mark.parametrize(("text", "cost"), TRAPS.values(), ids=TRAPS)
def test_traps(dispatch, text, cost):
    assert dispatch(text)["cost"] == pytest.approx(cost, rel=1e-7, abs=1e-7)


def test_prices_part_across_a_full_line(dispatch):
    assert dispatch(case(branch=[LIMITED]))["prices"] == {"1": 10, "20": 30}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(dispatch, encoding):
    assert dispatch(("% Réseau\n" + case()).replace("\n", "\r\n"), encoding)["cost"] == 1000


def test_a_case_that_cannot_be_served_says_so(run, tmp_path):
    (tmp_path / "case.m").write_text(case(gen=[gen(1, 30), gen(20, 30)]))
    assert "40.000 MW of shortage" in run("dispatch", tmp_path / "case.m")[2]


REFUSALS = {
    "mpc.branch row 1: the reactance is zero": case(branch=[branch(1, 20, x=0)]),
    "mpc.gen row 2: bus 3 is not in mpc.bus": case(gen=[gen(1), gen(3)]),
    "bus 1 is listed twice": case(bus=[bus(1), bus(1), bus(20)]),
    "no generator that can produce": case(gen=[gen(1, status=0), gen(20, 0)]),
    "generator gen1 is not convex": case(gencost=["1 0 0 3 0 0 100 3000 200 3500", linear(30)]),
    "mpc.gencost needs a full row": case(gencost=[linear(10)]),
    "line 19: cannot follow the statement `mpc = scale_load": case("mpc = scale_load(2, mpc);"),
    "line 6: `1OO` is not a number": case(bus=[bus(1), bus(20, "1OO")]),
    "line 6: this row of mpc.bus has 2 entries": case(bus=[bus(1), "20 1"]),
    "mpc.gencost never ends": case()[:-12],
    "has no mpc.baseMVA": "",
}


@pytest.mark.parametrize(("message", "text"), REFUSALS.items(), ids=REFUSALS)
def test_refusals_name_the_file_and_the_place(dispatch, message, text):
    status, err = dispatch(text)
    assert status == 2 and "case.m" in err and message in err


def test_a_missing_file_is_refused(run, tmp_path):
    status, _, err = run("dispatch", tmp_path / "absent.m")
    assert status == 2 and "absent.m: cannot be read" in err


@pytest.mark.skipif(not Path("/proc/sys").is_dir(), reason="needs a folder that stops root too")
def test_a_folder_that_cannot_be_written_is_named(run, tmp_path):
    write_own_study(tmp_path)
    status, _, err = run("run", tmp_path / "study.yaml", "--out", "/proc/sys")
    assert status == 2 and "/proc/sys: cannot be written" in err and "--out" in err
