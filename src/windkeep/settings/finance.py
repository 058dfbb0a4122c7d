"""Define the settings of the investment case."""

from typing import Annotated

from pydantic import Field

from windkeep.settings.section import Count, NotNegative, Number, Section, Share

SHARED_WITH_SIZING = ("energy_usd_per_kwh", "power_usd_per_kw", "life_years", "discount_rate")


class Finance(Section):
    """Capex is paid at the start, and each year's cash comes at its end. No tax is counted."""

    energy_usd_per_kwh: NotNegative
    """The capital cost (capex) of capacity. A `sizing` inherits this and the next three."""
    power_usd_per_kw: NotNegative
    """The capital cost (capex) of power."""
    life_years: Annotated[Count, Field(le=100)] = 15
    """The years in which the batteries earn. Nothing is left after them."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.07
    """A real rate, as a share in a year."""
    opex_usd_per_kw_year: NotNegative = 0.0
    """The fixed operating cost (opex)."""
    fade_per_year: Share = 0.0
    """The share of the first capacity that is lost with each year of age."""
    fade_per_cycle: Share = 0.0
    """The share that is lost with each full cycle. A year earns in proportion to the capacity with
    which it begins."""
