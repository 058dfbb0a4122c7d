"""Define the settings of approximate dynamic programming, which both kinds of study share."""

from typing import Annotated, Literal

from pydantic import Field

from windkeep.settings.section import Count, Number, Positive, Section, Share


class AdpSettings(Section):
    segments: Count = 48
    """Each value function has this many equal segments."""
    step_size: Literal["harmonic", "bakf"] = "harmonic"
    """The rule for how far an observation moves a slope."""
    patience: Positive = 5.0
    """The harmonic step is patience / (patience + visits)."""
    bakf_target: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """The step to which the running means of the BAKF rule settle."""
    interval_share: Share = 0.5
    """CAVE's first updates reach this share of a function to each side."""
    interval_halving_visits: Positive = 25.0
    """That reach halves every so many visits, down to one segment."""
