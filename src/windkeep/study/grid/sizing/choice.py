"""Screen the buses and size the best of them, for a stochastic policy and for perfect foresight."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.investment import Investment, Scenario, by_foresight, by_training
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.forward_paths import StressPaths
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.arrays import Floats, Times
from windkeep.errors import InputError
from windkeep.evaluation.sizing import HOURS_PER_YEAR, Choice
from windkeep.grid.storage import Batteries
from windkeep.lp.solver import Backend
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.wind import Wind
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.sizing import Sizing
from windkeep.settings.storage import Battery
from windkeep.settings.system import CommitmentSettings
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.model import DispatchRules, severity, with_wind
from windkeep.study.grid.paths import sample_wind
from windkeep.study.grid.sizing.candidates import Candidates, Sizes
from windkeep.study.grid.sizing.planning import Planning
from windkeep.study.grid.sizing.screening import first_mw_usd
from windkeep.study.grid.storage import fleet_of
from windkeep.study.grid.wind import WindModel
from windkeep.uncertainty.process import random_stream
from windkeep.uncertainty.series import Paths

ITERATIONS_PER_ROUND = 3  # one on each kind of stress path
STRESS_PATHS = 40
FORESIGHT_ROUNDS = 100
FORESEEN_PATHS = 8  # for a horizon, which has no actual wind of its own
CURVE = np.array([0.1, 0.25, 0.5, 0.75, 1, 1.5, 2])  # in multiples of the choice
TRIAL_SHARE = 0.05  # of the maximum power: the size that the curve is drawn for if nothing pays

logger = logging.getLogger(__name__)


class SizingTask(Section):
    """The settings that a choice of sizes reads."""

    sizing: Sizing
    rules: DispatchRules
    solver: Backend
    seed: int
    commitment: CommitmentSettings | None  # if it plans the batteries

    @classmethod
    def of(cls, case: Case) -> "SizingTask":
        assert case.sizing is not None
        return cls(
            sizing=case.sizing,
            rules=DispatchRules.of(case),
            solver=case.training.solver,
            seed=case.seeds[0],
            commitment=case.commitment if case.commitment.with_storage else None,
        )


@dataclass(frozen=True)
class SampleDay:
    model: DispatchModel  # with the existing batteries
    foreseen: Paths  # those that perfect foresight plans for


def choose_sizes(
    task: SizingTask, days: Sequence[Block] | DispatchModel, existing: Batteries, wind: WindModel
) -> Choice:
    """Choose sizes on historical days, each its own block, or else on the model of one horizon."""
    sample, dates = [], []
    if isinstance(days, DispatchModel):
        rng = random_stream(task.seed, "foreseen")
        wind_mw = sample_wind(wind, days.system, FORESEEN_PATHS, rng)
        sample.append(SampleDay(days, days.drawn_paths(wind_mw)))
    else:
        for day in [day for day in days if day.is_whole.all()]:
            model = task.rules.model(day.system, existing, day.is_on)
            sample.append(SampleDay(model, model.actual_paths(day.wind_mw)))
            dates.append(day.day[0])
    if not sample:
        raise InputError("Every day on which sizes were to be chosen has a gap. Raise sizing.days.")
    dates_chosen_on = np.array(dates, "datetime64[s]")
    return choose(
        sample, dates_chosen_on, wind, task.sizing, task.solver, task.seed, task.commitment
    )


def choose(
    days: Sequence[SampleDay],
    dates: Times,
    wind: WindModel,
    own: Sizing,
    backend: Backend,
    seed: int,
    commitment: CommitmentSettings | None = None,
) -> Choice:
    """Choose sizes. `dates` label historical days. A `commitment` co-optimizes the batteries."""
    rng, network = random_stream(seed, "sizing"), days[0].model.system.network
    hours = sum(day.model.timeline.step_count * day.model.system.step_hours for day in days)
    per_year = HOURS_PER_YEAR / hours
    places = np.arange(len(network.bus))
    if own.buses != "all":
        places = network.position(np.array(own.buses))
    screened = Candidates(network.bus[places], own, *_limits(days, own))
    one_mw = fleet_of(screened.batteries(screened.at_one(0, 1.0)))
    earned = [
        first_mw_usd(with_wind(day.model, wind), places, one_mw, backend, rng) for day in days
    ]
    usd_per_kw_year = per_year * np.sum(earned, axis=0).max(axis=0) / 1000
    as_they_are = [day.model for day in days]
    if commitment:
        planning = Planning(as_they_are, screened, commitment, per_year)
        usd_per_kw_year = (usd_per_kw_year + planning.first_mw_usd() / 1000).clip(min=0)
    best = np.argsort(-usd_per_kw_year.round(6), kind="stable")[: own.shortlist]
    candidates = replace(screened, bus=screened.bus[best])
    logger.info("Sizing the buses %s", ", ".join(map(str, candidates.bus)))

    invest: Callable[[Sequence[Scenario]], Investment] = partial(Investment, candidates.choices)
    if commitment:
        invest = Planning(as_they_are, candidates, commitment, per_year).investment
    models = [candidates.within(model) for model in as_they_are]
    foreseen = [
        _foreseen(model, candidates, day.foreseen, per_year) for model, day in zip(models, days)
    ]
    hindsight = invest(foreseen)
    by_hindsight = hindsight.search(hindsight.nothing, FORESIGHT_ROUNDS)
    trained = [
        _trained(with_wind(model, wind), candidates, backend, rng, per_year) for model in models
    ]
    investment = invest(trained)
    is_certain = with_wind(models[0], wind).process.chain.is_certain
    rounds = max(own.rounds, FORESIGHT_ROUNDS) if is_certain else own.rounds
    chosen, shown = _settled(investment, candidates, by_hindsight, rounds)
    if not chosen.power_mw.any() and investment.might_pay():
        logger.warning(
            "Warning: the sizing found no battery that pays, but %d rounds were too few to rule "
            "one out. Raise sizing.rounds.",
            rounds,
        )
    curve = [shown.scaled(factor) for factor in CURVE]
    both = chosen, Sizes.of(by_hindsight).without_rounding()
    return Choice(
        day=dates,
        screened=screened.bus.astype(str),
        first_usd_per_kw_year=usd_per_kw_year,
        first_hours=candidates.hours,
        site=candidates.bus,
        capacity_mwh=np.array([sizes.capacity_mwh for sizes in both]),
        power_mw=np.array([sizes.power_mw for sizes in both]),
        start_mwh=np.array([sizes.start_mwh for sizes in both]),
        capital_usd=np.array([candidates.capital_usd(sizes) for sizes in both]),
        promised_usd=np.array([investment.saving(chosen.point), hindsight.saving(by_hindsight)]),
        most_mw=candidates.most_mw,
        shortfall_usd_per_mwh=candidates.shortfall_usd_per_mwh,
        yearly_share=own.yearly_share,
        curve_mwh=CURVE * shown.capacity_mwh.sum(),
        curve_capital_usd=CURVE * candidates.capital_usd(shown).sum(),
        curve_saving_usd=np.array([investment.saving(sizes.point) for sizes in curve]),
        network=network,
    )


def _settled(
    investment: Investment, candidates: Candidates, start: Floats, rounds: int
) -> tuple[Sizes, Sizes]:
    """Return the choice, and the fleet whose multiples give the curve of value against size.

    Cuts overvalue a size until it has been trained, so the search continues after the first curve.
    """
    closing_rounds = rounds // 4
    for own_rounds in (rounds - closing_rounds, closing_rounds):
        start = investment.search(start, own_rounds)
        shown = chosen = Sizes.of(start).without_rounding()
        if not chosen.power_mw.any():
            shown = candidates.at_one(0, TRIAL_SHARE * candidates.most_mw)
        for factor in CURVE:
            investment.learn(shown.scaled(factor).point)
    return chosen if investment.pays(chosen.point) else chosen.scaled(0), shown


def built(choice: Choice, own: Sizing, fleet: int) -> list[Battery]:
    """Return the batteries of the first of a choice's two fleets, or of the second."""
    sizes = Sizes(choice.capacity_mwh[fleet], choice.power_mw[fleet], choice.start_mwh[fleet])
    return Candidates(choice.site, own, choice.most_mw, choice.shortfall_usd_per_mwh).batteries(
        sizes
    )


def _limits(days: Sequence[SampleDay], own: Sizing) -> tuple[float, float]:
    """Return the maximum power at a bus, and the penalty for ending a day below the target."""
    systems = [day.model.system for day in days]
    units, farms, markets = systems[0].generators, systems[0].farms, systems[0].markets
    peak_mw = max((system.load_mw + system.renewable_mw).sum(axis=1).max() for system in systems)
    outlet_mw = markets.export_limit_mw.sum() - units.min_mw.clip(max=0).sum()
    most_mw = max(peak_mw, farms.capacity_mw.sum(), outlet_mw, 1.0)
    highest_price = max(
        days[0].model.component(Imbalance).shortage_usd_per_mwh,
        units.segment_cost_usd_per_mwh.max(initial=0),
        markets.buy_usd_per_mwh.max(initial=0),
        *(system.markets.price_usd_per_mwh.max(initial=0) for system in systems),
    )
    return own.max_power_mw or float(most_mw), float(highest_price) / own.charge_efficiency


def _foreseen(
    model: DispatchModel, candidates: Candidates, paths: Paths, per_year: float
) -> Scenario:
    outcomes = model.outcomes(paths)
    distinct = outcomes[:1] if (outcomes == outcomes[0]).all() else outcomes
    parts = [partial(by_foresight, PerfectForesight(model.problem), path) for path in distinct]
    return candidates.scenario(model.states, parts, per_year)


def _trained(
    model: DispatchModel,
    candidates: Candidates,
    backend: Backend,
    rng: np.random.Generator,
    per_year: float,
) -> Scenario:
    """Return a day's value under SDDP. If nothing is random, the best policy is the LP's plan."""
    if model.process.chain.is_certain:
        plain = model.with_changed(Wind, process=None)
        return _foreseen(plain, candidates, plain.forecast_paths(), per_year)
    policy = CutPolicy(model.problem, model.process, backend)
    paths = StressPaths(partial(severity, model), STRESS_PATHS)
    sddp = Sddp([IterationLimit(ITERATIONS_PER_ROUND)], forward_paths=paths)
    train = partial(by_training, policy, sddp, rng=rng)
    return candidates.scenario(model.states, [train], per_year)
