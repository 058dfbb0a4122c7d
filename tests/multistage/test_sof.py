import gzip
import hashlib
import json
import subprocess
import sys

import pandas as pd
import pytest
from linear_problems import as_sof, markov_inflow, newsvendor

from windkeep import limits
from windkeep import multistage as ms

DEMANDS = (10, 14, 9)


def vendor():
    content = as_sof(newsvendor()[0]) | {"version": {"major": 1.0, "minor": 0.0}}
    content["validation_scenarios"] = [
        [{"node": "0 only"}, {"node": "1 only", "support": {"demand": demand}}]
        for demand in DEMANDS
    ]
    return content


def selling(content):
    return content["subproblems"]["1"]["subproblem"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.sof.json"


def bound(content, path):
    path.write_text(json.dumps(content))
    return ms.Problem.read(path).train(50, progress=False).bound


def test_the_command_gives_the_bound_and_the_scenarios(run, path):
    path.write_bytes(gzip.compress(json.dumps(vendor()).encode("utf-8-sig")))
    out = path.with_name("result.json")
    status, printed, _ = run("solve", path, "--iterations", 20, "--json", "--out", out)
    answer, result = json.loads(printed), json.loads(out.read_text())
    assert status == 0 and answer["bound"] == pytest.approx(5) and answer["train_seconds"] > 0
    assert answer["validation"]["objectives"] == pytest.approx([5, 5, 3.5])
    assert result["problem_sha256_checksum"] == hashlib.sha256(path.read_bytes()).hexdigest()
    sale = result["scenarios"][2][1]
    assert sale["primal"] == pytest.approx({"x_in": 10, "x": 0, "sold": 9, "demand": 9})
    assert sale["dual"] == pytest.approx({"row0": 0, "row1": -1.5}, abs=1e-7)
    assert "Upper bound: 5\n" in run("solve", path, "--iterations", 20)[1]
    assert json.loads(run("inspect", path, "--json")[1])["outcomes"] == 3


def test_the_command_takes_the_options_of_training_and_saves_policy_and_log(run, path):
    path.write_text(json.dumps(as_sof(newsvendor(price=3.0)[0])))
    saved, log = path.with_name("policy.nc"), path.with_name("log.csv")
    options = "--worst-case", "--stall", 5, 0, "--seconds", 60, "--save", saved, "--log", log
    answer = json.loads(run("solve", path, *options, "--json")[1])
    assert answer["bound"] == pytest.approx(30 - 10) and answer["gap"] is None
    assert ms.Problem.read(path).load(saved).decide(0, {"x": 0}).x == pytest.approx(10)
    assert len(pd.read_csv(log).forward_cost) == answer["iterations"] < 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--worst-case", "--entropic", 1], "only one of"),
        (["--cvar", 2, 0.5], "cvar"),
        (["--save", "same", "--log", "same"], "also the file of --save"),
        (["--log", "problem.sof.json"], "the problem itself"),
    ],
)
def test_options_that_do_not_fit_are_refused(run, path, monkeypatch, options, message):
    monkeypatch.chdir(path.parent)
    path.write_text(json.dumps(vendor()))
    status, _, errors = run("solve", path, *options)
    assert status == 2 and message in errors


def test_a_written_file_keeps_its_validation_scenarios(path):
    path.write_text(json.dumps(vendor()))
    problem = ms.Problem.read(path)
    problem.write(path)
    assert ms.Problem.read(path).validation_scenarios.equals(problem.validation_scenarios)


def test_nodes_may_have_programs_of_their_own_and_end_early(path):
    content = vendor()
    dearer = json.loads(json.dumps(content["subproblems"]["1"]))
    dearer["subproblem"]["objective"]["function"]["terms"][0]["coefficient"] = 5.5
    dearer["subproblem"]["variables"].insert(0, {"name": "idle"})
    content["subproblems"]["dearer"] = dearer
    content["nodes"]["boom"] = content["nodes"]["1 only"] | {"subproblem": "dearer"}
    content["nodes"]["boom"]["successors"] = {"bonus": 0.5}
    bonus = json.loads(json.dumps(content["subproblems"]["0"]))
    bonus["subproblem"]["objective"]["function"]["constant"] = 8
    content["subproblems"]["bonus"], content["nodes"]["bonus"] = bonus, {"subproblem": "bonus"}
    content["nodes"]["0 only"]["successors"] = {"1 only": 0.75, "boom": 0.25}
    optimum = (0.75 * 1.5 + 0.25 * 5.5) * 12.4 - 14 + 0.25 * 0.5 * 8
    assert bound(content, path) == pytest.approx(optimum)
    total = ms.Problem.read(path).train(50, progress=False).simulate(4000).total
    assert total.mean() == pytest.approx(optimum, abs=3 * total.sem())


def test_vector_functions_squares_of_inputs_and_a_random_outgoing_state(path):
    content = vendor()
    model = selling(content)
    terms = [(1, "x_in", 1), (1, "sold", -1), (2, "demand", 1), (2, "sold", -1)]
    rows = [
        {"output_index": row, "scalar_term": {"variable": name, "coefficient": weight}}
        for row, name, weight in terms
    ]
    function = {"type": "VectorAffineFunction", "constants": [0, 0], "terms": rows}
    model["constraints"][1:] = [{"function": function, "set": {"type": "Nonnegatives"}}]
    model["objective"]["function"] = {
        "type": "ScalarQuadraticFunction",
        "constant": 0,
        "affine_terms": [{"variable": "sold", "coefficient": 1.5}],
        "quadratic_terms": [{"variable_1": "demand", "variable_2": "demand", "coefficient": 2}],
    }
    content["subproblems"]["1"]["state_variables"]["x"]["out"] = "demand"
    refund = json.loads(json.dumps(content["subproblems"]["0"]))
    refund["subproblem"]["objective"]["function"]["terms"][0]["variable"] = "x_in"
    content["subproblems"]["2"], content["nodes"]["2"] = refund, {"subproblem": "2"}
    content["nodes"]["1 only"]["successors"] = {"2": 1}
    assert bound(content, path) == pytest.approx(5 + 0.4 * 100 + 0.6 * 196 - 12.4)


@pytest.mark.parametrize("name", ["stage", "path", "node"])
def test_a_random_variable_may_be_named_like_a_label_of_the_scenarios(run, path, name):
    path.write_text(json.dumps(vendor()).replace('"demand"', f'"{name}"'))
    out = path.with_name("result.json")
    printed = run("solve", path, "--iterations", 20, "--json", "--out", out)[1]
    assert json.loads(printed)["validation"]["objectives"] == pytest.approx([5, 5, 3.5])
    assert json.loads(out.read_text())["scenarios"][2][1]["primal"][name] == 9
    assert len(ms.Problem.read(path).train(5, progress=False).simulate(3).total) == 3


def test_a_parameter_may_multiply_a_decision(path):
    content = vendor()
    model = selling(content)
    model["variables"].append({"name": "price"})
    fixed = {"type": "Parameter", "value": 3.0}
    model["constraints"].append({"function": {"type": "Variable", "name": "price"}, "set": fixed})
    product = {"variable_1": "sold", "variable_2": "price", "coefficient": 1}
    function = {"constant": 0, "affine_terms": [], "quadratic_terms": [product]}
    model["objective"]["function"] = {"type": "ScalarQuadraticFunction", **function}
    assert bound(content, path) == pytest.approx(3 * 12.4 - 14)


def test_a_scenario_may_take_an_edge_of_probability_zero(run, path):
    content = vendor()
    content["nodes"]["rare"] = content["nodes"]["1 only"]
    content["nodes"]["0 only"]["successors"]["rare"] = 0.0
    content["validation_scenarios"][2][1]["node"] = "rare"
    path.write_text(json.dumps(content))
    answer = json.loads(run("solve", path, "--iterations", 20, "--json", "--solver", "highs")[1])
    assert answer["bound"] == pytest.approx(5)
    assert answer["validation"]["objectives"] == pytest.approx([5, 5, 3.5])


def restrict(content, kind):
    selling(content)["constraints"][0]["set"] = {"type": kind}


def multiply(content):
    product = {"variable_1": "sold", "variable_2": "x_in", "coefficient": 1}
    function = {"constant": 0, "affine_terms": [], "quadratic_terms": [product]}
    selling(content)["objective"]["function"] = {"type": "ScalarQuadraticFunction", **function}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c["nodes"]["1 only"].update(successors={"0 only": 1}), "not discounted"),
        (lambda c: restrict(c, "SecondOrderCone"), "the set SecondOrderCone"),
        (lambda c: restrict(c, "LessThan"), "needs a number as its upper"),
        (multiply, "the nonlinear term sold × x_in"),
        (
            lambda c: selling(c)["objective"].update(function={"type": "ScalarNonlinearFunction"}),
            "is a ScalarNonlinearFunction",
        ),
        (lambda c: c["nodes"]["1 only"]["realizations"].pop(), "1 only sum to 0.4"),
        (lambda c: c["root"]["successors"].update({"1 only": 1}), "sum to 2"),
        (lambda c: c["root"]["successors"].update(nowhere=0), "leads to nowhere"),
        (lambda c: c["nodes"]["0 only"].update(succesors={}), "succesors is not a key"),
        (lambda c: c["nodes"]["1 only"].pop("realizations"), "demand has no value"),
        (lambda c: c["version"].update(major=0, minor=3), "StochOptFormat 0.3"),
        (lambda c: selling(c)["variables"].pop(), "names demand"),
        (lambda c: c["validation_scenarios"][1].pop(0), "scenario 1, at stage 0"),
        (lambda c: selling(c)["objective"]["function"].pop("terms"), "terms is missing"),
        (lambda c: selling(c)["constraints"].clear(), "unbounded"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(run, path, spoil, message):
    content = vendor()
    spoil(content)
    path.write_text(json.dumps(content))
    status, _, errors = run("solve", path, "--iterations", 5)
    assert status == 2 and path.name in errors and message in errors


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[" * 10**6, "nested deeper"),
        (gzip.compress(b" " * 2**21), "unpacks to over"),
        (b" " * 2**21, "larger than"),
        (json.dumps(as_sof(markov_inflow()[0])).encode()[:-9], "cut off"),
        (b'{"root": 1, "root": 2}', "root twice"),
        (b'{"name": "\\"' + b"[" * 200 + b'"}', "no key root"),
    ],
    ids=["deep", "packed", "large", "cut", "twice", "brackets in text"],
)
def test_a_file_past_the_limits_is_refused(run, path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "PROBLEM_BYTES", 2**20)
    path.write_bytes(content)
    status, _, errors = run("solve", path)
    assert status == 2 and message in errors


def test_a_file_is_solved_without_the_slow_imports():
    script = "import sys, windkeep.cli, windkeep.multistage.sof.solving; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pyomo", "xarray", "scipy.stats", "snakemake"} & set(imported)
