"""Define the settings of a backtest."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from windkeep import limits
from windkeep.settings.section import Count, Price, Section, Whole, refuse_repeats

Fit = Literal["other_weeks", "past"]
Uncertain = Literal["load", "solar"]


class Backtest(Section):
    start: Annotated[date, Field(gt=date(1901, 1, 1), lt=date(2100, 1, 1))]
    """The first day, by the clock of `horizon.timezone`."""
    days: Annotated[Count, Field(le=limits.DAYS)]
    """They run in blocks of a week, at steps of `horizon.step_minutes`."""
    every_weeks: Annotated[Count, Field(le=52)] = 1
    """Run only the first week of every so many, to cover the seasons in less time."""
    fit: Fit = "other_weeks"
    """What a block's wind model is fitted on. `other_weeks`: every second week of the data, before
    and after, without its own. `past`: all that came before it."""
    tomorrow_from_hour: Annotated[Whole, Field(ge=2, le=23)] | None = None
    """From this hour, such as 12, the policies know the next day's forecast, load and commitment,
    and plan to its end. By default each plans only to midnight, guided by its end targets."""
    uncertain: Annotated[list[Uncertain], AfterValidator(refuse_repeats)] = []
    """`load`, `solar` or both. Units are committed and policies trained on their forecasts, and
    each step then meets their actual values. By default they are known a day ahead."""
    settlement_usd_per_mwh: Price | None = None
    """The price of the energy that the batteries gain or lose over a block. By default, the block's
    mean marginal cost of meeting the forecast net load."""
