"""The schema of a file. What cannot be solved, such as a cone, is refused later, by name."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

Probability = Annotated[float, Field(ge=0, le=1)]
Whole = Annotated[int, Field(strict=False)]  # to JSON, 1.0 is whole too


class Closed(BaseModel):
    """An object that allows no other keys, since a misspelt one would change the problem."""

    model_config = ConfigDict(extra="forbid", strict=True)


class Open(BaseModel):
    model_config = ConfigDict(strict=True)


class AffineTerm(Open):
    coefficient: FiniteFloat
    variable: str


class QuadraticTerm(Open):
    """A term of ½ xᵀ Q x. A pair of different variables appears once, for both of its entries."""

    coefficient: FiniteFloat
    variable_1: str
    variable_2: str


class ScalarVariable(Open):
    name: str


class ScalarAffine(Open):
    constant: FiniteFloat
    terms: list[AffineTerm]


class ScalarQuadratic(Open):
    constant: FiniteFloat
    affine_terms: list[AffineTerm]
    quadratic_terms: list[QuadraticTerm]


class VectorAffineTerm(Open):
    output_index: Whole  # from 1
    scalar_term: AffineTerm


class VectorQuadraticTerm(Open):
    output_index: Whole
    scalar_term: QuadraticTerm


class VectorOfVariables(Open):
    variables: list[str]


class VectorAffine(Open):
    constants: list[FiniteFloat]
    terms: list[VectorAffineTerm]


class VectorQuadratic(Open):
    constants: list[FiniteFloat]
    affine_terms: list[VectorAffineTerm]
    quadratic_terms: list[VectorQuadraticTerm]


class Typed(Open):
    """A function or a set. Its other keys depend on its type."""

    model_config = ConfigDict(extra="allow")

    type: str


class Objective(Open):
    sense: Literal["min", "max", "feasibility"]
    function: Typed | None = None


class Constraint(Open):
    name: str = ""
    function: Typed
    set: Typed


class Version(Open):
    major: Whole
    minor: Whole


class Model(Open):
    version: Version
    variables: list[ScalarVariable]
    objective: Objective
    constraints: list[Constraint]


class StateVariables(Closed):
    incoming: str = Field(alias="in")
    outgoing: str = Field(alias="out")


class Subproblem(Closed):
    state_variables: dict[str, StateVariables]
    random_variables: list[str] = []
    subproblem: Model


class Realization(Closed):
    probability: Probability
    support: dict[str, FiniteFloat]


class Node(Closed):
    subproblem: str
    realizations: list[Realization] = []
    successors: dict[str, Probability] = {}


class Root(Open):
    """The root node. It allows other keys, because SDDP.jl gives it a name."""

    state_variables: dict[str, FiniteFloat]
    successors: dict[str, Probability]


class Visit(Closed):
    node: str
    support: dict[str, FiniteFloat] = {}


class File(Closed):
    version: Version
    name: str = ""
    author: str = ""
    date: str = ""
    description: str = ""
    root: Root
    nodes: dict[str, Node]
    subproblems: dict[str, Subproblem]
    validation_scenarios: list[list[Visit]] = []
