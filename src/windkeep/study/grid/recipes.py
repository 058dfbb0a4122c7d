"""What each named policy assumes and how it is trained."""

from dataclasses import dataclass
from typing import Literal

PERFECT_FORESIGHT = "perfect_foresight"


@dataclass(frozen=True)
class Recipe:
    """`wind` is the process that the policy learns; None is the case's own.

    The baselines' algorithms are `none`, and `fixed`: SDDP in one cheap way, whatever the
    settings say.
    """

    wind: Literal["iid", "crossing", "forecast"] | None
    algorithm: Literal["sddp", "adp", "sdlp", "sdp", "fixed", "none"]
    has_storage: bool = True
    sampling: Literal["standard", "importance"] | None = None

    @property
    def is_baseline(self) -> bool:
        return self.algorithm in ("fixed", "none")


RECIPES = {
    # Even without storage the shortage so far is a state, so these baselines are trained too.
    "no_storage": Recipe(None, "fixed", has_storage=False),
    "no_storage_iid": Recipe("iid", "fixed", has_storage=False),
    "no_storage_crossing": Recipe("crossing", "fixed", has_storage=False),
    "myopic": Recipe("forecast", "none"),
    "forecast_only": Recipe("forecast", "fixed"),
    "sddp": Recipe(None, "sddp"),
    "sddp_iid": Recipe("iid", "sddp"),
    "sddp_crossing": Recipe("crossing", "sddp"),
    "sddp_standard": Recipe("crossing", "sddp", sampling="standard"),
    "sddp_importance": Recipe("crossing", "sddp", sampling="importance"),
    "adp": Recipe(None, "adp"),
    "sdlp": Recipe(None, "sdlp"),
    "sdp": Recipe(None, "sdp"),
}
