"""Small made-up systems for tests."""

import itertools
from dataclasses import replace

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import IterationLimit
from windkeep.evaluation.operation import follow
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.network import Lines, Links, Network
from windkeep.grid.storage import Batteries
from windkeep.grid.system import Markets, System, WindFarms
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.network import Transmission
from windkeep.models.components.storage import Storage
from windkeep.models.components.wind import WIND, Wind
from windkeep.models.dispatch import DispatchModel
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.levels import WindOutlook


def network_of(buses, ends, rating_mw, susceptance_mw=100.0, shift_rad=0.0, link_ends=()):
    start, end = np.array(ends, int).reshape(-1, 2).T
    link_start, link_end = np.array(link_ends, int).reshape(-1, 2).T
    each, each_link = np.ones(len(start)), np.ones(len(link_start))
    lines = Lines(
        np.array([f"line{k}" for k in range(len(start))], str),
        start,
        end,
        susceptance_mw * each,
        shift_rad * each,
        -rating_mw * each,
        rating_mw * each,
    )
    names = np.array([f"link{k}" for k in range(len(link_start))], str)
    links = Links(names, link_start, link_end, 0 * each_link, 15 * each_link, 0.9 * each_link)
    return Network(np.array(buses), np.zeros(len(buses)), np.zeros(len(buses)), lines, links)


def system_of(network, units, load_mw, wind_buses=(), forecast_mw=0.0, step_minutes=60):
    steps, farms = len(load_mw), len(wind_buses)
    return System(
        network,
        Generators.of(units),
        WindFarms(
            np.array([f"farm{k}" for k in range(farms)], str),
            np.array(wind_buses, int),
            np.full(farms, 100.0 / max(farms, 1)),
            np.zeros(farms, int),
        ),
        np.datetime64("2020-01-01T00:00:00") + np.arange(steps) * np.timedelta64(step_minutes, "m"),
        step_minutes,
        np.array(load_mw, float),
        np.zeros(np.shape(load_mw)),
        np.full((steps, 1), forecast_mw),
    )


def batteries_at(buses, capacity_mwh=30.0, power_mw=20.0, efficiency=0.9, cycling_cost=1.0):
    each = np.ones(len(buses))
    return Batteries(
        battery=np.array([f"battery{k}" for k in range(len(buses))]),
        bus=np.array(buses),
        capacity_mwh=capacity_mwh * each,
        min_mwh=0.1 * capacity_mwh * each,
        initial_mwh=0.5 * capacity_mwh * each,
        power_mw=power_mw * each,
        charge_efficiency=efficiency * each,
        discharge_efficiency=efficiency**2 * each,
        self_discharge_per_hour=0 * each,
        cycling_cost_usd_per_mwh=cycling_cost * each,
        end_target_mwh=0.4 * capacity_mwh * each,
        end_shortfall_usd_per_mwh=60 * each,
        end_value_usd_per_mwh=7 * each,
    )


def two_markets(price):
    """One charges a fee on purchases, and the other only buys from the grid."""
    return Markets(
        market=np.array(["near", "far"]),
        bus=np.array([3, 90]),
        import_limit_mw=np.array([12.0, 0.0]),
        export_limit_mw=np.array([12.0, 7.0]),
        buy_usd_per_mwh=np.array([3.0, 0.0]),
        sell_usd_per_mwh=np.array([0.0, -1.0]),
        price_usd_per_mwh=price,
        has_prices=np.ones(2, bool),
    )


def model_of(system, batteries, *others):
    penalties = Imbalance(200.0, 5.0, 4.0, 960.0), Transmission(500.0)
    return DispatchModel.of(system, Storage(batteries), *penalties, *others)


def with_batteries(model, **changes):
    return model.with_changed(Storage, batteries=replace(model.batteries, **changes))


def followed(policy, wind_mw):
    """The steps of a grid policy along paths of wind."""
    return follow(policy.model, policy.decide, {WIND: wind_mw})


def random_model(seed, steps=3, degenerate=False, rating_mw=30.0, load_mw=25.0):
    """Eight buses in two islands, joined by a link; with a phase shifter and a unit that starts.

    A degenerate model has identical units, lines and loads, and lossless free batteries.
    """
    rng = np.random.default_rng(seed)

    def vary(size):
        return np.ones(size) if degenerate else rng.uniform(0.5, 1.5, size)

    buses = [10, 3, 7, 42, 5, 6, 90, 91]
    ends = [(10, 3), (3, 7), (7, 42), (42, 5), (5, 6), (6, 10), (3, 5), (3, 5), (7, 6), (90, 91)]
    shift_rad = 0.05 * (np.arange(len(ends)) == 2)
    network = network_of(buses, ends, rating_mw * vary(10), 100 * vary(10), shift_rad, [(7, 90)])
    units = []
    for number, bus in enumerate([*rng.choice(buses[:6], 4), 91]):
        output_mw = np.cumsum(np.array([5, 15, 20]) * vary(3))
        prices = np.sort(np.array([20, 40]) * vary(2))
        cost = np.cumsum([100, *(np.diff(output_mw) * prices)])
        units.append(Unit(f"unit{number}", bus, output_mw, cost))
    load = load_mw * vary((steps, 8)) * np.array([1, 1, 0, 1, 2, 1, 1, -0.2])
    system = system_of(network, units, load, [10, 42], 50.0, step_minutes=30)
    is_on = np.ones((steps, len(units)), bool)
    is_on[0, 0] = False
    traits = {"efficiency": 1.0, "cycling_cost": 0.0} if degenerate else {}
    batteries = batteries_at(rng.choice(buses, 3), **traits)
    return model_of(system, batteries, Generation(is_on))


def persistent_errors(seed, steps=4000):
    """An autoregression, whose runs come in all lengths."""
    noise, errors = np.random.default_rng(seed).normal(0, 0.12, steps), np.zeros(steps)
    for step in range(1, steps):
        errors[step] = 0.85 * errors[step - 1] + noise[step]
    return errors.clip(-1, 1)


def ramped_model(seed, steps=3, outcomes=3, slow_units=0, innovation_sd=0.15):
    """Two farms under a VAR(2), ramps that bind, and batteries that leak."""
    model = random_model(seed, steps)
    system, units = model.system, model.system.generators
    units = replace(
        units,
        ramp_up_mw_per_hour=np.array([10, 8, np.inf, 12, 6]),
        ramp_down_mw_per_hour=np.array([6, 8, np.inf, 14, 6]),
        is_slow=np.isin(np.arange(5), [1, 2][:slow_units]),
    )
    forecast_mw = np.random.default_rng(seed).uniform(10, 40, (steps, 2))
    farms = replace(system.farms, site=np.arange(2))
    system = replace(system, generators=units, farms=farms, site_forecast_mw=forecast_mw)
    batteries = replace(model.batteries, self_discharge_per_hour=np.array([0.0, 0.1, 0.3]))
    generation = replace(model.component(Generation), limits_ramps=True)
    coefficient = np.array([[0.6, 0.2, -0.1, 0.0], [0.1, 0.5, 0.0, 0.2]])
    residual = np.random.default_rng(seed).normal(0, innovation_sd, (200, 2))
    wind = VarModel(np.array([0.02, -0.01]), coefficient, residual, outcomes)
    process = wind.process(WindOutlook(forecast_mw, farms.site_capacity_mw))
    return model_of(system, batteries, generation, Wind(True, process))


def train(problem, process, iterations, backend="kernel", **parts):
    policy = CutPolicy(problem, process, backend)
    return policy, Sddp([IterationLimit(iterations)], **parts).train(
        policy, np.random.default_rng(0)
    )


def hidden_markov_grid(steps=3):
    model = random_model(5, steps, rating_mw=20.0, load_mw=30.0)
    wind = fit_crossing(persistent_errors(0), wind_levels=4, duration_bins=2, error_bins=2)
    return model, wind.process(WindOutlook(model.system.site_forecast_mw, 100.0))


def every_path(chain):
    """All paths of a chain, and their chances."""
    numbers = np.array(list(itertools.product(*(range(len(step.values)) for step in chain.steps))))
    chance, belief = np.ones(len(numbers)), np.ones((len(numbers), 1))
    for step, drawn in zip(chain.steps, numbers.T):
        chance *= (belief * step.probability[:, drawn].T).sum(axis=1)
        belief = step.posterior[drawn]
    return np.stack([step.values[n] for step, n in zip(chain.steps, numbers.T)], axis=1), chance
