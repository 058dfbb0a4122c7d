"""The dispatch over a stretch of consecutive days, which goes on from what came before."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from windkeep.arrays import Bools, Floats
from windkeep.lp.slices import State
from windkeep.models.dispatch import DispatchModel


@dataclass(frozen=True, kw_only=True)
class Stretch(DispatchModel):
    """Units start and ramp from the step before, and each day has a threshold to itself."""

    start: Mapping[str, Floats]  # the states that do not begin as usual
    on_before: Bools | None  # None if no step came just before
    first_steps_of_days: Collection[int]

    def _declared_states(self) -> dict[str, State]:
        return {
            name: replace(state, initial=self.start.get(name, state.initial))
            for name, state in super()._declared_states().items()
        }

    def follows_midnight(self, step: int) -> bool:
        return step in self.first_steps_of_days

    def begins_day(self, step: int) -> bool:
        return self.follows_midnight(step)

    def is_outset(self, step: int) -> bool:
        return step == 0 and self.on_before is None

    def was_on(self, step: int) -> Bools:
        if step == 0 and self.on_before is not None:
            return self.on_before
        return super().was_on(step)
