"""What each named policy assumes and how it is trained."""

from dataclasses import dataclass
from typing import Literal

PERFECT_FORESIGHT = "perfect_foresight"


@dataclass(frozen=True)
class Recipe:
    """`wind` names the model that the policy believes; None is the bare forecast.

    `training` is `study` for the study's own settings, and `fixed` for the baselines that are
    cheap enough to train in one fixed way, whatever the settings say.
    """

    wind: Literal["iid", "crossing"] | None
    training: Literal["study", "fixed", "none"]
    has_storage: bool = True
    sampling: Literal["standard", "importance"] | None = None

    @property
    def no_storage_twin(self) -> str:
        """The policy against which storage's value is measured, on the same wind model."""
        return "no_storage" if self.wind == "crossing" else f"no_storage_{self.wind}"


RECIPES = {
    # Even without storage the shortage so far is a state, so this baseline is trained too.
    "no_storage": Recipe("crossing", "fixed", has_storage=False),
    "no_storage_iid": Recipe("iid", "fixed", has_storage=False),
    "myopic": Recipe(None, "none"),
    "forecast_only": Recipe(None, "fixed"),
    "sddp_iid": Recipe("iid", "study"),
    "sddp_crossing": Recipe("crossing", "study"),
    "sddp_standard": Recipe("crossing", "study", sampling="standard"),
    "sddp_importance": Recipe("crossing", "study", sampling="importance"),
}
