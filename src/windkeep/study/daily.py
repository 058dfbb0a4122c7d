"""Derive from a study the one that schedules a single day, from a given state of charge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from windkeep.errors import InputError
from windkeep.settings.grid import Case, Study
from windkeep.settings.section import merged, not_among
from windkeep.settings.storage import Battery
from windkeep.study.grid.backtest.calendar import Dates, load_shift
from windkeep.study.grid.specs import POLICY_SPECS, lead_candidates
from windkeep.study.grid.storage import listed_batteries
from windkeep.study.grid.system import SystemSettings, build_system, seasonal_scale, wind_ahead
from windkeep.text import listed

ALL_BATTERIES = ""
TEST_PATHS = 10
OF_OTHER_DAYS = {"backtest", "finance", "replicates", "replicate_of", "storage", "testing"}


@dataclass(frozen=True)
class DayRequest:
    """A day to schedule. `shares` holds the initial states of charge, by battery or for all."""

    day: date
    shares: Mapping[str, float]
    forecast: Path | None = None
    case: str | None = None
    policy: str | None = None


def states_of_charge(given: Sequence[str]) -> dict[str, float]:
    """Read entries such as `0.4`, `40%` and `north=0.4`."""
    shares = {}
    for entry in given:
        name, _, text = entry.rpartition("=")
        try:
            share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            share = -1.0
        if not 0 <= share <= 1:
            raise InputError(
                f"--state-of-charge is {entry}. Give a share of capacity, such as 0.4 or 40%, or "
                "a battery's own, such as north=0.4."
            )
        if name in shares:
            raise InputError(f"--state-of-charge is given twice for {name or 'all batteries'}.")
        shares[name] = share
    return shares


def settings_of_day(study: Study, request: DayRequest) -> dict[str, Any]:
    """Return the content of a study file. Defaults stay unset, so that they follow the day."""
    name = request.case or next(iter(study.cases))
    if name not in study.cases:
        raise InputError(f"--case {not_among(name, study.cases)}")
    case = study.cases[name]
    if case.sizing:
        raise InputError(
            "A study with `sizing` has no batteries of its own to schedule. Run it, and then name "
            "its batteries.csv in storage.table, in place of `sizing`."
        )
    clock = {"timezone": case.horizon.timezone, "step_minutes": case.horizon.step_minutes}
    if 60 % case.horizon.step_minutes:
        raise InputError("To schedule a day, horizon.step_minutes must divide an hour, as 15 does.")
    horizon = Dates.model_validate({"first": request.day, "count": 1, **clock}).horizon
    changes: dict[str, Any] = {
        "title": f"{study.title or 'Schedule'}: {request.day}",
        "horizon": {"start": horizon.start.isoformat() + "Z", "steps": horizon.steps},
        "storage": {"batteries": _batteries(case, request.shares), "from_network": False},
        "policies": ["no_storage", _policy(case, request.policy)],
        "seeds": case.seeds[:1],
        "schedule_first": True,
    }
    if not case.market:
        changes["testing"] = {"test_sets": ["model"], "model_paths": TEST_PATHS}
        changes["load"] = {"scale": seasonal_scale(case), "keep_seasons": True}
    if (data := case.load.data) and data.start:
        shift = load_shift(data, case) if case.backtest else data.start - case.horizon.start
        changes["load"]["data"] = {"start": (horizon.start + shift).isoformat()}
    if request.forecast:
        changes["wind"] = {"forecast": {"file": str(request.forecast.resolve())}}
    return merged(case.model_dump(mode="json", exclude_unset=True, exclude=OF_OTHER_DAYS), changes)


def _policy(case: Case, asked: str | None) -> str:
    able = [name for name, spec in POLICY_SPECS.items() if spec.runs_batteries]
    if asked is not None and asked not in able:
        raise InputError(f"--policy {not_among(asked, able)}")
    return asked or [*lead_candidates(case.policies), "forecast_only"][0]


def _batteries(case: Case, shares: Mapping[str, float]) -> list[dict[str, Any]]:
    """List the study's batteries, at the buses and with the end targets that they have there."""
    system = None
    if case.storage.placement:
        settings = SystemSettings.of(case)
        wind = wind_ahead(settings, case.wind.forecast, settings.wind.read())
        system = build_system(settings, case.horizon, wind)
    batteries, names = listed_batteries(case.storage, system), case.storage.names
    if not batteries:
        raise InputError("The study has no batteries to schedule.")
    for name in shares.keys() - {ALL_BATTERIES, *names}:
        raise InputError(f"The battery of --state-of-charge {not_among(name, names)}")
    if ALL_BATTERIES in shares:
        shares = dict.fromkeys(names, shares[ALL_BATTERIES]) | dict(shares)
    if missing := [name for name in names if name not in shares]:
        raise InputError(f"Give --state-of-charge for {listed(missing)} too, or one for all.")
    return [_charged(battery, shares[name]) for battery, name in zip(batteries, names)]


def _charged(battery: Battery, share: float) -> dict[str, Any]:
    if share < battery.min_share:
        raise InputError(
            f"The state of charge of {battery.name} is {share:g}, which is below its min_share of "
            f"{battery.min_share:g}."
        )
    target = battery.initial_share if battery.end_target_share is None else battery.end_target_share
    own = battery.model_dump(mode="json", exclude_unset=True)
    return own | {"initial_share": share, "end_target_share": target}
