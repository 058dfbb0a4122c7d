"""Define the settings of the investment case."""

from typing import Annotated

from pydantic import Field

from windkeep.settings.section import Count, NotNegative, Number, Section, Share

SHARED_WITH_SIZING = ("energy_usd_per_kwh", "power_usd_per_kw", "life_years", "discount_rate")


class Finance(Section):
    """Capex is paid at the start, and each year's cash flow at its end. Tax is ignored."""

    energy_usd_per_kwh: NotNegative
    """The capital cost (capex) of energy capacity. A `sizing` inherits this key,
    `power_usd_per_kw`, `life_years` and `discount_rate`."""
    power_usd_per_kw: NotNegative
    """The capital cost (capex) of power capacity."""
    life_years: Annotated[Count, Field(le=100)] = 15
    """The project lifetime. There is no salvage value."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.07
    """The real annual discount rate, such as 0.07 for 7%."""
    opex_usd_per_kw_year: NotNegative = 0.0
    """The fixed operating cost (opex)."""
    fade_per_year: Share = 0.0
    """Calendar degradation: the share of the initial capacity that is lost each year."""
    fade_per_cycle: Share = 0.0
    """Cycle degradation: the share of the initial capacity that is lost with each full cycle. A
    year's earnings are proportional to the capacity at its start."""
