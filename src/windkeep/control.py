"""Put a trained policy to work, one step at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.evaluation.simulate import simulate
from windkeep.grid.network import Network
from windkeep.lp.solutions import Solutions
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.settings.system import NetworkSettings
from windkeep.study.grid.system import read_grid
from windkeep.study.grid.wind import outlook_of
from windkeep.uncertainty.tracking import Tracker

Values: TypeAlias = float | Sequence[float] | Floats | Mapping[str, float] | pd.Series
ROUNDING_SHARE = 1e-6


@dataclass(frozen=True)
class Decision:
    """One step's set points and prices. Series are indexed by battery, generator, link or bus."""

    charge_mw: pd.Series
    discharge_mw: pd.Series
    generation_mw: pd.Series
    link_mw: pd.Series
    shortage_mw: pd.Series
    spill_mw: pd.Series
    energy_mwh: pd.Series  # after the step
    price_usd_per_mwh: pd.Series
    energy_value_usd_per_mwh: pd.Series  # of one more MWh in each battery
    deficit_chance: float  # that the wind stays at or below its forecast for another hour
    cost_usd: float


class _Past(NamedTuple):
    tracker: Tracker
    state: Floats


class Policy:
    """A trained policy, which remembers the day so far. Get one from `load_policy`."""

    def __init__(self, trained: GridPolicy) -> None:
        self._trained, self._model = trained, trained.framing.model
        system, framing = self._model.system, trained.framing
        self._batteries, self._units, self._links, self._buses = (
            pd.Index(names, name=kind)
            for kind, names in {
                "battery": self._model.batteries.battery,
                "generator": system.generators.generator,
                "link": system.network.links.link,
                "bus": system.network.bus,
            }.items()
        )
        state = framing.problem.initial_state
        if framing.root_stages:
            state = simulate(
                trained.policy, framing.outcomes(system.site_forecast_mw[None])[:, :2]
            ).states[0, 0]
        self._start = self._before = self._after = _Past(
            Tracker(framing.wind, outlook_of(system)), state
        )
        self.step(0, system.site_forecast_mw[0], self.initial_energy_mwh)  # loads the compiled code
        self._after = self._start

    @property
    def times(self) -> pd.DatetimeIndex:
        """When each step starts."""
        return pd.DatetimeIndex(self._model.system.time, tz="UTC")

    @property
    def wind_forecast_mw(self) -> pd.Series:
        return pd.Series(self._model.system.wind_forecast_mw, self.times)

    @property
    def initial_energy_mwh(self) -> pd.Series:
        return pd.Series(self._model.batteries.initial_mwh, self._batteries, copy=True)

    def step(
        self,
        step: int,
        wind_mw: Values,
        energy_mwh: Values,
        *,
        shortage_so_far_mwh: float | None = None,
    ) -> Decision:
        """Decide one step, counted from 0, given the measured wind and each battery's energy.

        Call it for each step in turn. Step 0 starts a new day, and the last step may be repeated
        with other measurements. The shortage so far is by default that of its own decisions.
        `no_storage` has no batteries, and leaves idle whichever it is given.
        """
        past, fleet = self._past_before(step), self._model.batteries
        if not len(fleet) and len(idle := pd.Series(energy_mwh, dtype=float)):
            decision = self.step(step, wind_mw, [], shortage_so_far_mwh=shortage_so_far_mwh)
            nothing = pd.Series(0.0, idle.index)
            return replace(
                decision,
                charge_mw=nothing,
                discharge_mw=nothing,
                energy_mwh=idle,
                energy_value_usd_per_mwh=nothing,
            )
        state, slack_mwh = past.state.copy(), ROUNDING_SHARE * fleet.capacity_mwh
        energy = _in_order(energy_mwh, self._batteries, "energy_mwh")
        within = energy.clip(fleet.min_mwh, fleet.capacity_mwh)
        if (outside := np.abs(energy - within) > slack_mwh).any():
            k = outside.argmax()
            raise InputError(
                f"energy_mwh of {fleet.battery[k]} is {energy[k]:g}, outside {fleet.min_mwh[k]:g} "
                f"to {fleet.capacity_mwh[k]:g}."
            )
        state[: len(fleet)] = within
        if shortage_so_far_mwh is not None:
            state[len(fleet)] = _in_order(
                shortage_so_far_mwh, pd.Index(["total"]), "shortage_so_far_mwh"
            )[0]
        tracker = past.tracker.after(step, self._site_wind_mw(wind_mw))
        stage = step + self._trained.framing.root_stages
        belief, outcome = (np.array([part]) for part in (tracker.belief, tracker.outcome))
        found = self._trained.policy.decide(stage, state[None], belief, outcome)
        self._before, self._after = past, _Past(tracker, found.state[0])
        return self._described(step, stage, found, tracker)

    def _past_before(self, step: int) -> _Past:
        last, steps = self._after.tracker.step, len(self._model.is_on)
        if not (hasattr(step, "__index__") and 0 <= step < steps):
            raise InputError(f"The policy has the steps 0 to {steps - 1}, and no step {step}.")
        past = self._before if step == last else self._after
        if step == 0 or step < last:
            past = self._start
        if step != past.tracker.step + 1 and not self._model.ramps.is_slow.all():
            raise InputError(
                f"With ramp limits, steps must follow one another. The next is {last + 1}, not "
                f"{step}."
            )
        return past

    def _site_wind_mw(self, wind_mw: Values) -> Floats:
        """Any wind is accepted, and clipped to what the farms can produce."""
        farms = self._model.system.farms
        if (
            len(farms.site_capacity_mw) == 1
            and not isinstance(wind_mw, Mapping)
            and np.size(wind_mw) == 1
        ):
            site_mw = _in_order(np.ravel(wind_mw), pd.Index(["total"]), "wind_mw")
        else:
            site_mw = np.bincount(
                farms.site, _in_order(wind_mw, pd.Index(farms.farm), "wind_mw")
            ).astype(float)
        return site_mw.clip(0.0, farms.site_capacity_mw)

    def _described(self, step: int, stage: int, found: Solutions, tracker: Tracker) -> Decision:
        model, policy, count = self._model, self._trained.policy, len(self._batteries)
        dispatch, slopes = model.describe(step, found.decision), found.slope[0]
        if isinstance(policy, SeparablePolicy):
            slopes = policy.slopes(stage, found.state[0], np.array(tracker.belief))
        return Decision(
            charge_mw=pd.Series(dispatch.charge[0], self._batteries),
            discharge_mw=pd.Series(dispatch.discharge[0], self._batteries),
            generation_mw=pd.Series(dispatch.generator[0], self._units),
            link_mw=pd.Series(dispatch.link[0], self._links),
            shortage_mw=pd.Series(dispatch.shortage[0], self._buses),
            spill_mw=pd.Series(dispatch.spill[0], self._buses),
            energy_mwh=pd.Series(found.state[0, :count], self._batteries, copy=True),
            price_usd_per_mwh=pd.Series(
                model.prices(found.row_price[0], policy.solvers[stage].watched), self._buses
            ),
            energy_value_usd_per_mwh=pd.Series(-slopes[:count], self._batteries),
            deficit_chance=tracker.chance_that_deficit_lasts(-(-60 // model.system.step_minutes)),
            cost_usd=float(found.cost[0]),
        )


def load_policy(path: str | Path, *, network: str | Path | None = None) -> Policy:
    """Open a file from `results/STUDY/policies`. It holds its own grid, load and forecast.

    `network` is a MATPOWER file, or a name as in a study's `network.case`. If it is given, a
    policy that was trained for other buses or lines is refused.
    """
    if network is not None:
        given = read_grid(NetworkSettings(case=str(network)))[0]
        if difference := netcdf.load(Network, path).difference_from(given):
            raise InputError(
                f"{path}: was trained for another grid than {network}: {difference}. Train a "
                "policy for this one."
            )
    return Policy(GridPolicy.load(Path(path)))


def _in_order(values: Values, names: pd.Index, what: str) -> Floats:
    """Given by name, or in the policy's own order."""
    if isinstance(values, Mapping) or (
        isinstance(values, pd.Series) and values.index.inferred_type == "string"
    ):
        named = dict(values)
        if odd := sorted(map(str, set(names) ^ set(named))):
            raise InputError(
                f"{what} {'lacks' if odd[0] in names else 'has the unknown name'} {odd[0]}. The "
                f"policy has {', '.join(names[:8])}{' and more' * (len(names) > 8)}. Is it for "
                "another grid?"
            )
        values = [named[name] for name in names]
    numbers = np.ravel(np.asarray(values, float))
    if len(numbers) != len(names):
        raise InputError(
            f"{what} has {len(numbers)} values, and the policy needs {len(names)}. Is it for "
            "another grid?"
        )
    if not np.isfinite(numbers).all():
        whose = f" of {names[np.isfinite(numbers).argmin()]}" * (len(names) > 1)
        raise InputError(f"{what}{whose} is not a finite number.")
    return numbers
