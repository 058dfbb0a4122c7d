"""Check a case that has a `market`."""

from windkeep.errors import InputError
from windkeep.settings.grid import Case
from windkeep.settings.market import ONLY_BUS
from windkeep.settings.section import Key, SettingErrors, not_among
from windkeep.settings.system import SINGLE_BUS
from windkeep.study.grid.storage import build_batteries
from windkeep.study.market.controllers import SDP_NEEDS_ONE_BATTERY, is_one_state
from windkeep.study.market.running import Trading
from windkeep.study.market.site import SiteSettings, build_site
from windkeep.study.market.trading import POLICIES

ON_A_GRID = "For a grid or a load at a market's prices, use generators.interties instead."


def market_errors(case: Case, tried: set[str]) -> SettingErrors:
    """Yield a market case's errors. `tried` holds the settings that earlier cases have checked."""
    unused: dict[Key, object] = {
        ("network", "case"): case.network.case != SINGLE_BUS,
        ("load", "data"): case.load.data,
        ("generators", "interties"): case.generators.interties,
        ("generators", "reserves"): case.generators.reserves,
        ("storage", "placement"): case.storage.placement,
        ("backtest", "uncertain"): case.backtest and case.backtest.uncertain,
    }
    for key in [key for key, is_given in unused.items() if is_given]:
        yield key, f"cannot be used with `market`, which is a single site. {ON_A_GRID}"
    if case.sizing:
        yield ("sizing",), "cannot be used with `market`. Give each size as a case, with `finance`."
    if case.penalties.spill_usd_per_mwh:
        yield (
            ("penalties", "spill_usd_per_mwh"),
            "must be 0: at a market, curtailment already costs the lost revenue.",
        )
    for number, battery in enumerate(case.storage.batteries):
        if battery.bus != ONLY_BUS:
            yield (
                ("storage", "batteries", number, "bus"),
                "is not needed at a market. Leave it out.",
            )
    if 60 % case.horizon.step_minutes:
        yield ("horizon", "step_minutes"), "must divide an hour, as 15 does."
    batteries = build_batteries(case.storage, None)
    for number, name in enumerate(case.policies):
        if name not in POLICIES:
            yield ("policies", number), f"at a market, it {not_among(name, POLICIES)}"
        if name == "sdp" and not is_one_state(batteries):
            yield ("policies", number), SDP_NEEDS_ONE_BATTERY
    settings, trading = SiteSettings.of(case), Trading.of(case)
    if (text := settings.model_dump_json()) not in tried:
        tried.add(text)
        site, _ = build_site(settings)
        for own in (trading, trading.on_horizon()):
            try:
                own.calendar(site)
            except InputError as error:
                yield ("backtest" if own.backtest else "horizon", "start"), str(error)
