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
    """Where batteries may go: a list, or `all`."""
    energy_usd_per_kwh: NotNegative
    """The capital cost (capex) of capacity. It is also the default of `replacement_usd_per_kwh`."""
    power_usd_per_kw: NotNegative
    """The capital cost (capex) of power."""
    life_years: Annotated[Number, Field(ge=1, le=100)] = 15
    """Over which the capital is paid off."""
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.07
    """A share in a year."""
    hours: Annotated[Positive, Field(le=100)] | None = None
    """Capacity over power. By default it is chosen too."""
    max_sites: Count | None = None
    """Build at no more buses than this."""
    budget_usd: Positive | None = None
    """The most capital, as it is paid at the start."""
    max_power_mw: Positive | None = None
    """At each bus. By default, the greatest of the peak load, the wind and the interties."""
    shortlist: Annotated[Count, Field(le=50)] = 6
    """Only so many of the buses are sized: those at which a first MW earns most."""
    days: Annotated[Count, Field(le=366)] = 12
    """With a `backtest`, the sizes are chosen on so many days of its span, and confirmed on the
    others. Without one, the horizon stands for the whole year."""
    rounds: Annotated[Count, Field(le=10_000)] = 40
    """The most sizes that are tried. Each trains every day's policy for three iterations."""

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
