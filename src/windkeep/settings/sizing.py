"""Define the settings for sizing and siting new batteries."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from windkeep.settings.section import Bus, Count, Distinct, NotNegative, Number, Positive
from windkeep.settings.storage import Technology

Fleet = Literal["chosen", "foresight", "before"]


def _list_or_all(buses: Any) -> Any:
    if not (buses == "all" or isinstance(buses, list)):
        raise ValueError("must be a list of buses, or all")
    return buses


class Sizing(Technology):
    buses: Annotated[Distinct[Bus] | Literal["all"], BeforeValidator(_list_or_all)]
    """The candidate buses for new batteries: a list, or `all`."""
    energy_usd_per_kwh: NotNegative
    """The capital cost (capex) of energy capacity. It is also the default of
    `replacement_usd_per_kwh`."""
    power_usd_per_kw: NotNegative
    """The capital cost (capex) of power capacity."""
    life_years: Annotated[Number, Field(ge=1, le=100)] = 15
    """The lifetime over which the capex is annualized."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.07
    """The annual discount rate, such as 0.07 for 7%."""
    hours: Annotated[Positive, Field(le=100)] | None = None
    """The storage duration: energy capacity divided by power. By default, it is optimized too."""
    max_sites: Count | None = None
    """The maximum number of buses at which to build."""
    budget_usd: Positive | None = None
    """The maximum total upfront capex."""
    max_power_mw: Positive | None = None
    """The maximum power at each bus. By default, the largest of the peak load, the wind capacity
    and the intertie capacity."""
    shortlist: Annotated[Count, Field(le=50)] = 6
    """The number of buses that are sized after screening. They are those where the first MW of
    storage earns the most."""
    days: Annotated[Count, Field(le=366)] = 12
    """With a `backtest`, the number of days within its date range on which the sizes are chosen.
    The other days confirm them out-of-sample. Without a backtest, the horizon represents the whole
    year."""
    rounds: Annotated[Count, Field(le=10_000)] = 40
    """The maximum number of trial sizes. Each round trains every day's policy for three
    iterations."""

    @model_validator(mode="before")
    @classmethod
    def _default_replacement_cost(cls, given: Any) -> Any:
        match given:
            case {"cycle_life": life, "energy_usd_per_kwh": usd} if life:
                return given | {
                    "replacement_usd_per_kwh": given.get("replacement_usd_per_kwh") or usd
                }
        return given

    @property
    def yearly_share(self) -> float:
        """Return the capital recovery factor: the annuity as a share of the capex."""
        rate = self.discount_rate
        return rate / (1 - (1 + rate) ** -self.life_years) if rate else 1 / self.life_years


def twins_of(case: str) -> dict[Fleet, str]:
    """Return the names under which a sized case is also run with its other fleets."""
    return {"foresight": f"{case}-foresight", "before": f"{case}-before"}
