"""Apply a trained policy, one step at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from windkeep import netcdf
from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.algorithms.sddp.online import OnlinePolicy, OnlineTraining
from windkeep.algorithms.stopping import StoppingRule, TimeLimit
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.grid.network import Network
from windkeep.lp.solutions import Solutions
from windkeep.models.components.generators import Generation
from windkeep.models.components.wind import WIND
from windkeep.settings.system import NetworkSettings
from windkeep.settings.wind import FarmSettings
from windkeep.study.grid.grids import read_grid
from windkeep.study.grid.policies import GridController, GridPolicy
from windkeep.study.market.policy import MarketPolicy
from windkeep.uncertainty import deficit
from windkeep.uncertainty.autoregression import Innovations
from windkeep.uncertainty.crossing import CrossingFilter
from windkeep.uncertainty.derived import JointKnown
from windkeep.uncertainty.process import Known

Values: TypeAlias = float | Sequence[float] | Floats | Mapping[str, float] | pd.Series
ROUNDING_SHARE = 1e-6
TOTAL = pd.Index(["total"])


@dataclass(frozen=True)
class Decision:
    """One step's dispatch set points and prices, as `Policy.step` returns them.

    Attributes
    ----------
    charge_mw : pandas.Series
        The charging power, by battery.
    discharge_mw : pandas.Series
        The discharging power, by battery.
    generation_mw : pandas.Series
        The output of each generator, and the net import of each intertie.
    link_mw : pandas.Series
        The flow on each controllable link.
    shortage_mw : pandas.Series
        The load shedding, by bus.
    spill_mw : pandas.Series
        The curtailment, by bus.
    energy_mwh : pandas.Series
        The stored energy after the step, by battery.
    price_usd_per_mwh : pandas.Series
        The locational marginal price (LMP), by bus.
    energy_value_usd_per_mwh : pandas.Series
        The marginal value of stored energy, by battery: the fall in the cost-to-go per extra MWh.
    deficit_chance : float
        The probability that the wind stays at or below its forecast for another hour.
    cost_usd : float
        The cost of this step.
    """

    charge_mw: pd.Series
    discharge_mw: pd.Series
    generation_mw: pd.Series
    link_mw: pd.Series
    shortage_mw: pd.Series
    spill_mw: pd.Series
    energy_mwh: pd.Series
    price_usd_per_mwh: pd.Series
    energy_value_usd_per_mwh: pd.Series
    deficit_chance: float
    cost_usd: float


class _Past(NamedTuple):
    """The day up to the end of a step."""

    step: int
    known: Known | None
    state: Floats
    controller: GridController


class Policy:
    """A trained policy for a grid, which dispatches its horizon one step at a time.

    Get one from `load_policy` or `Day.train`. It remembers the earlier steps of the day.

    Examples
    --------
    >>> policy = load_policy("results/quick/policies/base/sddp_crossing/seed1.nc")
    >>> energy_mwh = policy.initial_energy_mwh
    >>> for step, wind_mw in enumerate(policy.wind_forecast_mw):
    ...     energy_mwh = policy.step(step, wind_mw, energy_mwh).energy_mwh
    """

    def __init__(self, trained: GridPolicy) -> None:
        self._trained, self._model = trained, trained.model
        system = self._model.system
        self._batteries = pd.Index(self._model.batteries.battery, name="battery")
        units = [*system.generators.generator.tolist(), *system.markets.market.tolist()]
        self._units = pd.Index(units, name="generator")
        self._links = pd.Index(system.network.links.link, name="link")
        self._buses = pd.Index(system.network.bus, name="bus")
        self._before = self._after = unbegun = self._new_day()
        # This loads the compiled code.
        self.step(0, system.site_forecast_mw[0], self.initial_energy_mwh, seconds=0)
        self._after = unbegun

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start time of each step, in UTC."""
        return pd.DatetimeIndex(self._model.system.time, tz="UTC")

    @property
    def wind_forecast_mw(self) -> pd.Series:
        """The total wind forecast that the policy was trained for, indexed by `times`."""
        return pd.Series(self._model.system.wind_forecast_mw, self.times)

    @property
    def initial_energy_mwh(self) -> pd.Series:
        """The stored energy at the start of the horizon, by battery."""
        return pd.Series(self._model.batteries.initial_mwh, self._batteries, copy=True)

    def step(
        self,
        step: int,
        wind_mw: Values,
        energy_mwh: Values,
        *,
        shortage_so_far_mwh: float | None = None,
        seconds: float | None = None,
    ) -> Decision:
        """Dispatch one step, given the measured wind and each battery's stored energy.

        Call it for each step in order. Step 0 starts a new day, and the latest step may be repeated
        with other measurements.

        Parameters
        ----------
        step : int
            The step of the horizon, counted from 0.
        wind_mw : float, sequence, mapping or pandas.Series
            The measured wind, by farm name or in the farms' order. If the farms move together in
            the policy's wind model, it can be their total. It is clipped to their capacity.
        energy_mwh : float, sequence, mapping or pandas.Series
            The stored energy at the start of the step, by battery name or in the batteries' order.
            `no_storage` has no batteries, and leaves idle any that it is given.
        shortage_so_far_mwh : float, optional
            The cumulative load shedding before this step. By default, that of the policy's own
            decisions.
        seconds : float, optional
            The CPU time for which `sddp_online` retrains before it decides, instead of its own
            budget. It finishes the iteration in progress. Other policies ignore it.

        Returns
        -------
        Decision
            The set points and prices of the step.

        Raises
        ------
        InputError
            If the step or a measurement does not fit the policy, or if steps are skipped under
            ramp limits.

        Examples
        --------
        >>> policy.step(0, wind_mw=800, energy_mwh=policy.initial_energy_mwh).discharge_mw
        """
        model, past = self._model, self._past_before(step)
        state = model.problem.states.split(past.state)
        if len(self._batteries):
            state["energy"] = self._energy_mwh(energy_mwh)
        if shortage_so_far_mwh is not None:
            state["shortage"] = _in_order(shortage_so_far_mwh, TOTAL, "shortage_so_far_mwh")
        site_wind_mw = self._site_wind_mw(wind_mw)
        outcome = self._outcome(step, site_wind_mw, state)
        before = past.known if step == past.step + 1 else None
        known = model.process_by_step.observe(step, outcome, before)
        states = model.problem.states.join(state)[None]
        if isinstance(past.controller, OnlinePolicy):
            past.controller.budget = _budget(past.controller.training, seconds)
        found = past.controller.decide(model.timeline.stage_of(step), states, known.belief, outcome)
        self._before, self._after = past, _Past(step, known, found.state[0], past.controller)
        results = model.results(step, found.decision, states, outcome)
        decision = self._described(step, found, results, known, site_wind_mw)
        return decision if len(self._batteries) else _with_idle_batteries(decision, energy_mwh)

    def _new_day(self) -> _Past:
        controller = self._trained.controller()
        return _Past(-1, None, self._trained.state_before_wind(controller), controller)

    def _past_before(self, step: int) -> _Past:
        last, steps = self._after.step, self._model.timeline.step_count
        if not (hasattr(step, "__index__") and 0 <= step < steps):
            raise InputError(f"The policy has the steps 0 to {steps - 1}, and no step {step}.")
        past = self._before if step == last else self._after
        if step == 0 or step < last:
            past = self._new_day()
        ramps = self._model.component(Generation).ramps(self._model.system)
        if step != past.step + 1 and not ramps.is_slow.all():
            raise InputError(
                f"With ramp limits, steps must follow one another. The next is {last + 1}, not "
                f"{step}."
            )
        return past

    def _energy_mwh(self, given: Values) -> Floats:
        fleet, energy_mwh = self._model.batteries, _in_order(given, self._batteries, "energy_mwh")
        within_mwh = energy_mwh.clip(fleet.min_mwh, fleet.capacity_mwh)
        is_outside = np.abs(energy_mwh - within_mwh) > ROUNDING_SHARE * fleet.capacity_mwh
        if is_outside.any():
            k = is_outside.argmax()
            raise InputError(
                f"energy_mwh of {fleet.battery[k]} is {energy_mwh[k]:g}, outside "
                f"{fleet.min_mwh[k]:g} to {fleet.capacity_mwh[k]:g}."
            )
        return within_mwh

    def _site_wind_mw(self, wind_mw: Values) -> Floats:
        """Accept any wind, by farm or in total, and clip it to what the farms can produce."""
        farms = self._model.system.farms
        if (
            len(farms.site_capacity_mw) == 1
            and not isinstance(wind_mw, Mapping)
            and np.size(wind_mw) == 1
        ):
            site_mw = _in_order(np.ravel(wind_mw), TOTAL, "wind_mw")
        else:
            site_mw = np.bincount(
                farms.site, _in_order(wind_mw, pd.Index(farms.farm), "wind_mw")
            ).astype(float)
        return site_mw.clip(0.0, farms.site_capacity_mw)

    def _outcome(self, step: int, wind_mw: Floats, state: Mapping[str, Floats]) -> Floats:
        """Return what the stage sees. Any other random series is taken to follow its forecast."""
        seen = {name: series.forecast[step] for name, series in self._model.series.items()}
        if lags := self._model.series[WIND].lags:
            wind_mw = wind_mw - seen[WIND] - lags.expected(state["lags"])
        return self._model.outcome_slices.join(seen | {WIND: wind_mw})[None]

    def _described(
        self,
        step: int,
        found: Solutions,
        results: Mapping[str, Floats],
        known: Known,
        wind_mw: Floats,
    ) -> Decision:
        model, controller = self._model, self._after.controller
        stage, by_name = model.timeline.stage_of(step), model.problem.states.split
        state, slopes = by_name(found.state[0]), found.slope[0]
        if isinstance(controller, SeparablePolicy):
            slopes = controller.slopes(stage, found.state[0], known.belief[0])
        prices = model.prices(step, found.row_price[0], controller.solvers[stage].monitored)
        return Decision(
            charge_mw=pd.Series(results["charge_mw"][0], self._batteries),
            discharge_mw=pd.Series(results["discharge_mw"][0], self._batteries),
            generation_mw=pd.Series(results["generation_mw"][0], self._units),
            link_mw=pd.Series(results["link_mw"][0], self._links),
            shortage_mw=pd.Series(results["shortage_mw"][0], self._buses),
            spill_mw=pd.Series(results["spill_mw"][0], self._buses),
            energy_mwh=pd.Series(state["energy"], self._batteries, copy=True),
            price_usd_per_mwh=pd.Series(prices, self._buses),
            energy_value_usd_per_mwh=pd.Series(-by_name(slopes)["energy"], self._batteries),
            deficit_chance=self._deficit_probability(step, wind_mw, known, state),
            cost_usd=float(found.cost[0]),
        )

    def _deficit_probability(
        self, step: int, wind_mw: Floats, known: Known, state: Mapping[str, Floats]
    ) -> float:
        system, process = self._model.system, self._model.series[WIND].process
        steps = math.ceil(60 / system.step_minutes)
        if (wind_mw - system.site_forecast_mw[step]).sum() > 0:
            return 0.0
        known = known.parts[0] if isinstance(known, JointKnown) else known
        if isinstance(known, CrossingFilter):
            return deficit.by_run_length(known, steps)
        if isinstance(process, Innovations):
            return deficit.by_simulation(process, state["lags"], steps)
        return deficit.by_chain(
            process.chain, system.wind_forecast_mw, step, known.belief[0], steps
        )


def _budget(own: OnlineTraining, seconds: float | None) -> list[StoppingRule]:
    if seconds is None:
        return own.budget
    if not 0 <= seconds < math.inf:
        raise InputError(f"seconds must be a finite number, 0 or more; it is {seconds}.")
    return [TimeLimit(seconds)]


def _with_idle_batteries(decision: Decision, energy_mwh: Values) -> Decision:
    held_mwh = pd.Series(energy_mwh, dtype=float)
    return replace(
        decision,
        charge_mw=pd.Series(0.0, held_mwh.index),
        discharge_mw=pd.Series(0.0, held_mwh.index),
        energy_mwh=held_mwh,
        energy_value_usd_per_mwh=pd.Series(0.0, held_mwh.index),
    )


def load_policy(path: str | Path, *, network: str | Path | None = None) -> Policy | MarketPolicy:
    """Open a saved policy. Its file includes its grid, load and forecast, or its market.

    Parameters
    ----------
    path : str or Path
        A file in `results/STUDY/policies`, or a market study's `results/STUDY/policy.nc`.
    network : str or Path, optional
        A file or a name, as in a study's `network.case`. If it is given, a grid policy that was
        trained for other buses or lines is rejected.

    Returns
    -------
    Policy or MarketPolicy
        A `MarketPolicy` for a market study, and otherwise a `Policy`.

    Raises
    ------
    InputError
        If the file is not a policy, or was trained for another network.

    Examples
    --------
    >>> policy = load_policy("results/quick/policies/base/sddp_crossing/seed1.nc")
    >>> policy.step(0, wind_mw=800, energy_mwh=policy.initial_energy_mwh).discharge_mw
    """
    with netcdf.open_dataset(path) as dataset:
        if "position_mw" in dataset and "policy_name" in {*dataset, *dataset.attrs}:
            if network is not None:
                raise InputError(f"{path}: is a market policy, which has no network to check.")
            return MarketPolicy.load(Path(path))
    if network is not None:
        given = read_grid(NetworkSettings(case=str(network)), FarmSettings()).network
        if difference := netcdf.load(Network, path).difference_from(given):
            raise InputError(
                f"{path}: was trained for another grid than {network}: {difference}. Train a "
                "policy for this one."
            )
    return Policy(GridPolicy.load(Path(path)))


def _in_order(values: Values, names: pd.Index, what: str) -> Floats:
    """Return values in the policy's order. They are given by name, or in that order already."""
    if isinstance(values, Mapping) or (
        isinstance(values, pd.Series) and values.index.inferred_type == "string"
    ):
        named = dict(values)
        if odd := sorted(map(str, set(names) ^ set(named))):
            error = "has no value for" if odd[0] in names else "has the unknown name"
            listed = ", ".join(names[:8])
            if len(names) > 8:
                listed += " and more"
            raise InputError(
                f"{what} {error} {odd[0]}. The policy has {listed}. Is it for another grid?"
            )
        values = [named[name] for name in names]
    numbers = np.ravel(np.asarray(values, float))
    if len(numbers) != len(names):
        raise InputError(
            f"{what} has {len(numbers)} values, and the policy needs {len(names)}. Is it for "
            "another grid?"
        )
    if not np.isfinite(numbers).all():
        whose = f" of {names[np.isfinite(numbers).argmin()]}" if len(names) > 1 else ""
        raise InputError(f"{what}{whose} is not a finite number.")
    return numbers
