"""Build the model and the random processes that a merchant case describes."""

import numpy as np
from numpy.random import Generator

from windkeep.arrays import Floats
from windkeep.papers.salas.model import OUTCOMES, MerchantModel
from windkeep.papers.salas.processes import GustyWind, Independent, JumpyPrice, Noise, clipped_walk
from windkeep.settings.merchant import Curve, MerchantProblem, Series, Shock, Walk
from windkeep.uncertainty.derived import Replay, product
from windkeep.uncertainty.discretized import Aggregation
from windkeep.uncertainty.process import Chain, Outcomes, Simulator, random_stream

RANDOM_SINES = 12


def build_model(case: MerchantProblem) -> MerchantModel:
    round_trip = np.array([device.round_trip for device in case.devices])
    demands = _curve(case.demand, case.periods, "demand").steps
    return MerchantModel(
        periods=case.periods,
        capacity_mwh=np.array([device.capacity_mwh for device in case.devices]),
        rate_mwh=np.array([device.rate_mwh for device in case.devices]),
        charge_efficiency=np.sqrt(round_trip),
        discharge_efficiency=np.sqrt(round_trip),
        most_demand_mwh=max(float(step.values.max()) for step in demands),
    )


def build_simulator(case: MerchantProblem) -> Simulator:
    simulator = Independent(_parts(case))
    return Replay(simulator.sample(1, random_stream(0, ""))) if case.is_certain else simulator


def draw_paths(case: MerchantProblem, count: int, rng: Generator) -> Floats:
    """Draw `count` paths, or just one where nothing is random."""
    return build_simulator(case).sample(1 if case.is_certain else count, rng)


def build_chain(case: MerchantProblem) -> tuple[Chain, Aggregation]:
    """Return the Markov chain of a discrete case, and its information states."""
    chains = [part for part in _parts(case) if isinstance(part, Chain)]
    walks = case.wind.walk, case.price.walk
    return product(chains), Aggregation([_levels(walk) if walk else np.zeros(1) for walk in walks])


def build_aggregation(case: MerchantProblem, wind_points: int, price_points: int) -> Aggregation:
    """Return even grids of wind and price, over the range that holds 99% of a pilot sample."""
    pilot = build_simulator(case).sample(100, random_stream(0, "aggregation"))
    points = []
    for name, count in (("wind", wind_points), ("price", price_points)):
        low, high = np.quantile(OUTCOMES.split(pilot)[name], [0.005, 0.995])
        points.append(np.unique(np.linspace(low, high, count)))
    return Aggregation(points)


def _parts(case: MerchantProblem) -> list[Simulator]:
    by_name = {
        "wind": _series(case.wind, case.periods, "wind"),
        "price": _series(case.price, case.periods, "price"),
        "demand": _curve(case.demand, case.periods, "demand"),
    }
    return [by_name[name] for name in OUTCOMES.places]


def _series(series: Series, periods: int, name: str) -> Simulator:
    if series.curve:
        return _curve(series.curve, periods, name)
    if walk := series.walk:
        noise = _noise(walk.move, walk.spacing)
        if walk.jumps:
            noise = noise.with_jumps(_noise(walk.jumps, walk.spacing), walk.jumps.chance)
        return clipped_walk(_levels(walk), walk.start, noise, periods)
    if series.gusts:
        return GustyWind(periods, **dict(series.gusts))
    return JumpyPrice(periods, **dict(series.reverting or {}))


def _levels(walk: Walk) -> Floats:
    count = int((walk.high - walk.low) / walk.spacing + 1e-9) + 1
    return walk.low + walk.spacing * np.arange(count)


def _noise(shock: Shock, spacing: float = 1.0) -> Noise:
    return Noise.of(int(shock.reach / spacing + 1e-9), (shock.sd or np.inf) / spacing)


def _curve(curve: Curve, periods: int, name: str) -> Chain:
    angle = 2 * np.pi * curve.cycles * np.arange(periods) / (periods - 1)
    wave = np.sin(angle)
    if curve.shape == "step":
        wave = np.where(wave >= 0, 1.0, -1.0)
    elif curve.shape == "fluctuating":
        speed, phase = random_stream(0, name).random((2, RANDOM_SINES, 1))
        wave = np.sin(speed * angle + 2 * np.pi * phase).sum(axis=0)
        wave /= np.abs(wave).max()
    centres = curve.mean - curve.amplitude * wave
    centres = np.floor(centres) if curve.whole else centres
    noise = _noise(curve.noise or Shock(reach=0))
    values = np.clip(centres[:, None] + noise.moves, curve.low, curve.high)
    return Chain([Outcomes.independent(row[:, None], noise.probability) for row in values])
