"""`windkeep dispatch`, on published cases and on each trap of the MATPOWER format."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from own_study import write_own_study, write_study
from running import snakemake
from scipy.io import savemat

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
    "an infinite maximum behind losses": (
        case(
            gen=[gen(1, "Inf"), gen(20, 0)],
            branch=[branch(1, 20, status=0)],
            dcline=["1 20 1 0 0 0 0 1 1 0 500 0 0 0 0 0 0.5"],
        ),
        2000,
    ),
    "a DC line's cost": (
        case(
            branch=[branch(1, 20, status=0)],
            dcline=["1 20 1 0 0 0 0 1 1 5 50 0 0 0 0 0 0"],
            dclinecost=["1 0 0 3 0 7 20 107 60 1107"],
        ),
        200 + 107 + 2400,  # beyond 20 MW the line costs $25, and saves $20
    ),
    "a curve that repeats a point": (
        case(gencost=["1 0 0 3 0 0 0 0 200 2000", linear(30)]),
        1000,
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


# Each doubles the load, by MATLAB's rules.
DOUBLING = [
    "bus = mpc.bus; mpc.bus(:, 3) = 2 * mpc.bus(:, 3);",
    "old = mpc; mpc.bus(2, PD) = 5; mpc.bus(2, PD) = 2 * old.bus(2, PD);",
    "if 0, x = 3; elseif 1, x = 2; elseif 1, x = 4; else x = 5; end, mpc.bus(2, 3) = 100 * x;",
    "if [1 0]\n x = 1;\nelse\n if 2 > 1 && ~0\n  x = 2;\n end\nend\nmpc.bus(end, 3) = 100 * x;",
    "mpc.bus(2, 3) = 2^3^2 + -2^2 + 140;",
    "x = [300 -100 - 50, 50]; mpc.bus(2, 3) = sum(x);",
    "x = [1 2; 3 4]'; mpc.bus(2, 3) = 100 * x(2);",
    "mpc.bus(mpc.bus(:, PD) > 0, PD) = 2d2;",
    "mpc.bus(find(mpc.bus(:, BUS_I) == 20), 3:4) = [200; 1];",
    "mpc.bus(end + 1, 1:3) = [7 1 900]; mpc.bus(3, :) = []; mpc.bus(size(mpc.bus, 1), 3) = 200;",
    "[a, b, c, d, e, f, LOAD] = idx_bus; mpc.bus(2, LOAD) = 200; return\nmpc.bus(2, 3) = 1;",
    "mpc.bus(2, 3) = 200;\nend\nfunction other\nmpc.bus(2, 3) = 1;\nend",
    "mpc.bus(2, 3) = 200;\n%{\n%{\n%}\nmpc.bus(2, 3) = 1;\n%}\nclose all",
    "n = odd(mpc); for k = 1:n, y(k) = k; end, disp('it''s; 5%'); mpc.note{2} = 'a';\n"
    "mpc.bus(2, 3) = 200;",
]


@pytest.mark.parametrize("tail", DOUBLING)
def test_statements_are_followed_as_matlab_would(dispatch, tail):
    assert dispatch(case(tail))["cost"] == pytest.approx(2000)


@pytest.mark.parametrize("name", ["mpc", "grid", None])
def test_a_mat_file(run, tmp_path, name):
    tables = {
        "bus": [bus(1), bus(20, 100)],
        "gen": [gen(1), gen(20)],
        "branch": [LIMITED],
        "gencost": [linear(10), linear(30)],
    }
    fields = {key: np.loadtxt(rows, ndmin=2) for key, rows in tables.items()}
    fields |= {"baseMVA": 100, "version": "2"}
    savemat(tmp_path / "a.mat", {name: fields} if name else fields, do_compression=True)
    assert json.loads(run("dispatch", tmp_path / "a.mat", "--json")[1])["cost"] == 2600
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:200])
    status, _, err = run("inspect", tmp_path / "a.mat")
    assert status == 2 and "a.mat: is cut off" in err


def test_prices_part_across_a_full_line(dispatch):
    assert dispatch(case(branch=[LIMITED]))["prices"] == {"1": 10, "20": 30}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(dispatch, encoding):
    assert dispatch(("% Réseau\n" + case()).replace("\n", "\r\n"), encoding)["cost"] == 1000


def test_a_case_that_cannot_be_served_says_so(run, tmp_path):
    (tmp_path / "case.m").write_text(case(gen=[gen(1, 30), gen(20, 30)]))
    assert "40.000 MW of shortage" in run("dispatch", tmp_path / "case.m")[2]


def test_an_overload_on_one_island_leaves_another_its_own_price(dispatch):
    """The shift parts the twins' flows by more than their ratings allow. Bus 7 is on its own."""
    found = dispatch(
        case(
            bus=[bus(1), bus(7, 50), bus(20, 100)],
            gen=[gen(1), gen(20), gen(7)],
            branch=[branch(1, 20, rating=5), branch(1, 20, rating=5, shift=-1)],
            gencost=[linear(10), linear(30), "2 0 0 3 0.1 5 0 0 0 0"],
        )
    )
    overload_mw = 1000 * np.radians(1) - 2 * 5
    assert found["overload_mw"] == pytest.approx(overload_mw, abs=1e-4)
    assert found["flows_mw"] == pytest.approx({"branch1": -5, "branch2": 5 + overload_mw})
    assert found["prices"] == pytest.approx({"1": 10, "7": 5 + 2 * 0.1 * 50, "20": 30}, abs=1e-3)
    assert found["cost"] == pytest.approx(3000 - 20 * overload_mw + 0.1 * 50**2 + 5 * 50)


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
    "mpc.baseMVA must be one": case("mpc.baseMVA = [1 2];"),
    "mpc.gencost row 1: MODEL": case(gencost=["2 0 0 Inf 1 0 0 0 0 0", linear(30)]),
    "mpc.A adds constraints": case("mpc.A = [1 0];"),
    "line 19: cannot follow the statement `k++`": case("k = 1; k++;"),
    "line 19: cannot follow the statement `if (1) return`": case("if (1) return; end"),
    "line 19: has no `end`": case("if 1\n"),
    "line 19: cannot follow the statement `f = rand`": case("f = rand;\nmpc.bus(2, PD) = f;"),
    "line 19: cannot follow the statement `for k": case("for k = 1:2\nmpc.bus(k, 3) = 0;\nend"),
    "line 19: cannot follow the statement `if nargin": case("if nargin\nmpc.baseMVA = 1;\nend"),
    "line 19: cannot follow the statement `x = eval": case("x = eval('mpc.bus(2) = 0');"),
    "line 19: cannot follow the statement `rescale`": case("rescale"),
    "line 19: cannot follow the statement `mpc.bus(2, 3) += 1": case("mpc.bus(2, 3) += 1"),
    "line 19: cannot follow the statement `mpc.bus(1.5": case("mpc.bus(1.5, 3) = 1"),
    "line 19: cannot follow the statement `mpc.bus = ones": case("mpc.bus = ones(1e6, 1e6);"),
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


def test_inspect_shows_a_study_on_one_screen(run, tmp_path):
    study = write_study(tmp_path, load={"profile": "constant", "scale": 4})
    status, out, _ = run("inspect", study)
    assert status == 0 and len(out.splitlines()) <= 24
    for words in (
        "9 buses and 9 lines",
        "peak 1,260 MW, against 820 MW in 3 generators",
        "300 MW in 2 farms",
        "2, of 140 MWh and 60 MW",
        "8 steps of 45 minutes",
        "Warning: If the forecast comes true, load exceeds the total supply in 8 steps",
        "The clock is that of Europe/Berlin",
    ):
        assert words in out
    shown = json.loads(run("inspect", study, "--json")[1])
    assert shown["settings"]["load"]["scale"] == 4
    _, planned = snakemake(tmp_path, "--dry-run", "study")
    assert re.search(rf"total +{shown['jobs'] + 1}\n", planned)  # the target counts there too


@pytest.mark.parametrize(
    ("kind", "words"),
    [("sizing", "sizing: at the best 3"), ("farm", "market"), ("battery", "market")],
)
def test_init_writes_a_study_of_each_kind(run, tmp_path, kind, words):
    assert run("init", tmp_path, "--kind", kind)[0] == 0
    status, out, _ = run("inspect", tmp_path / "study.yaml")
    assert status == 0 and words in out
    assert run("init", tmp_path, "--kind", kind)[0] == 2
