"""Words for the parts of a cost, and for what a saving rests on."""

from collections.abc import Mapping
from typing import Any


def part_labels(prices: Mapping[str, float]) -> dict[str, tuple[str, str]]:
    """Each part's name and price, from a case's `penalties`."""
    shortage = f"${prices['shortage_usd_per_mwh']:,.10g}/MWh"
    if beyond := prices["beyond_threshold_usd_per_mwh"]:
        shortage += f", and ${beyond:,.10g}/MWh more beyond {prices['threshold_mwh']:,.10g} MWh"
    return {
        "fuel_mean": ("Fuel and trade", "the units' cost curves"),
        "cycling_mean": ("Battery cycling", "each battery's own rate"),
        "shortage_cost_mean": ("Shortage penalty", shortage),
        "spill_cost_mean": ("Spill penalty", f"${prices['spill_usd_per_mwh']:,.10g}/MWh"),
        "overload_cost_mean": ("Overload penalty", f"${prices['overload_usd_per_mwh']:,.10g}/MWh"),
        "end_cost_mean": ("Energy at the end", "each battery's end target and value"),
        "cost_mean": ("Total", ""),
    }


def on_shortage(case: Mapping[str, Any], saved_usd: float, of_shortage_usd: float) -> str:
    """A sentence with a space before it, if the saving is mostly shortage and nothing starts."""
    if case["generators"].get("fast_start") or not 0 < saved_usd < 2 * of_shortage_usd:
        return ""
    if case["commitment"]["all_on"]:
        return (
            " Most of the saving is shortage penalty. Every unit is already on, so "
            "generators.fast_start would not change that: check that the grid has all its units."
        )
    return (
        " Most of the saving is shortage penalty, and no unit may start within the day. If idle "
        "fast units can start on this grid, that overstates what storage is worth: set "
        "generators.fast_start to true."
    )
