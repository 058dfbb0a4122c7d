import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from linear_problems import (
    extensive_optimum,
    in_pyomo,
    integer_spec,
    markov_inflow,
    random_spec,
    stock,
    through_a_file,
)

from windkeep import InputError
from windkeep import multistage as ms


def optimum_of(problem):
    model = problem.deterministic_equivalent()
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    return pyo.value(model.objective)


@settings(max_examples=20, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6), has_integers=st.booleans(), is_file=st.booleans())
def test_writing_reading_and_the_equivalent_keep_the_optimum(tmp_path, seed, has_integers, is_file):
    spec = integer_spec(seed, 2) if has_integers else random_spec(seed)
    optimum = extensive_optimum(spec)
    assume(optimum is not None)
    problem = through_a_file(spec, tmp_path) if is_file else in_pyomo(spec)
    problem.write(tmp_path / "written.sof.json.gz")
    read = ms.Problem.read(tmp_path / "written.sof.json.gz")
    assert optimum_of(problem) == pytest.approx(optimum, rel=1e-6)
    assert optimum_of(read) == pytest.approx(optimum, rel=1e-6)


def test_a_factor_that_is_nonlinear_in_the_inputs_is_written(tmp_path):
    m = pyo.ConcreteModel()
    m.p, m.q = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.x_in, m.x = pyo.Var(), pyo.Var(bounds=(0, None))
    m.need = pyo.Constraint(expr=m.x / m.q >= m.p**2 + m.p * m.q)
    m.cost = pyo.Objective(expr=pyo.exp(m.p) * m.x)
    outcomes = ms.Independent({"p": [0, 1], "q": [1, 2]})
    ms.Problem([m], [ms.State("x_in", "x", 0)], outcomes).write(tmp_path / "written.sof.json")
    bound = ms.Problem.read(tmp_path / "written.sof.json").train(1, progress=False).bound
    assert bound == pytest.approx(0.5 * pyo.exp(1) * 2 * 3)


def test_the_equivalent_names_its_nodes_and_variables():
    model = in_pyomo(markov_inflow()[0]).deterministic_equivalent()
    nodes = pd.DataFrame(
        [{"stage": one.stage, "weight": one.weight} for one in model.node.values()]
    )
    assert nodes.groupby("stage").size().tolist() == [3, 18, 108]
    assert nodes.groupby("stage").weight.sum().tolist() == pytest.approx([1, 1, 1])
    assert model.node[3].parent == 0
    assert model.node[0].variable["level"].bounds == (0, 200)


def test_an_equivalent_beyond_the_limit_is_refused_before_it_is_built():
    spec, _ = stock()
    spec.stages *= 10
    with pytest.raises(InputError, match="limited to 2,000,000"):
        in_pyomo(spec).deterministic_equivalent()


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        in_pyomo(stock()[0]).write(tmp_path)
