"""The risk measures that can be applied to a stage's outcomes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from windkeep.algorithms.sddp.risk import EXPECTATION, RiskMeasure
from windkeep.errors import InputError
from windkeep.multistage.graph import Graph
from windkeep.settings.section import Efficiency, Positive, Section, Share, validated


class _Parameters(Section):
    weight: Share = 0.0
    tail: Efficiency = 1.0
    aversion: Positive = 1.0


@dataclass(frozen=True)
class CVaR:
    """A convex combination of the expectation and the conditional value at risk (CVaR).

    The measure is (1 − `weight`) × expectation + `weight` × CVaR.

    Parameters
    ----------
    weight
        The weight on the CVaR, from 0 (risk-neutral) to 1.
    tail
        The probability of the worst outcomes that the CVaR averages, above 0 and up to 1. For
        example, 0.05 is the worst 5%.

    Examples
    --------
    >>> policy = problem.train(50, risk=CVaR(weight=0.5, tail=0.2))
    """

    weight: float
    tail: float

    def __post_init__(self) -> None:
        validated(_Parameters, asdict(self), "CVaR")


@dataclass(frozen=True)
class WorstCase:
    """The worst-case risk measure, which counts only the worst outcome of positive probability.

    Examples
    --------
    >>> policy = problem.train(50, risk=WorstCase())
    """


@dataclass(frozen=True)
class Entropic:
    """The entropic risk measure, log E[exp(`aversion` × cost)] / `aversion`.

    Parameters
    ----------
    aversion
        The coefficient of risk aversion, per unit of the objective. It must be positive.

    Examples
    --------
    >>> policy = problem.train(50, risk=Entropic(aversion=0.001))
    """

    aversion: float

    def __post_init__(self) -> None:
        validated(_Parameters, asdict(self), "Entropic")


Measure = CVaR | WorstCase | Entropic | None
Risk = Measure | Sequence[Measure]


def measures_by_step(risk: Risk, graph: Graph) -> list[RiskMeasure]:
    by_stage = list(risk) if isinstance(risk, Sequence) else [risk] * graph.stage_count
    measures = [_internal(measure) for measure in by_stage]
    if len(measures) != graph.stage_count:
        raise InputError(
            f"There are {graph.stage_count} stages, and {len(measures)} risk measures."
        )
    return [measures[stage] for stage in graph.stage_numbers]


def _internal(measure: Measure) -> RiskMeasure:
    match measure:
        case None | CVaR(weight=0):
            return EXPECTATION
        case CVaR(weight, tail):
            return RiskMeasure(float(weight), float(tail))
        case WorstCase():
            return RiskMeasure(1.0, 0.0)
        case Entropic(aversion):
            return RiskMeasure(0.0, 1.0, float(aversion))
    raise InputError(
        "risk must be CVaR(weight, tail), WorstCase(), Entropic(aversion) or None, or a list with "
        f"one of them for each stage; it contains {measure!r}."
    )
