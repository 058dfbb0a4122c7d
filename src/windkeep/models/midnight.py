"""How one day's dispatch follows another's."""

from dataclasses import dataclass, fields, replace

from windkeep.arrays import Bools, Floats
from windkeep.lp.blocks import State
from windkeep.lp.builder import StageBuilder
from windkeep.lp.stage import Stage
from windkeep.models.dispatch import DispatchModel


@dataclass(frozen=True, kw_only=True)
class FollowingDay(DispatchModel):
    """Its units start and ramp from where the last step of the day before left them."""

    on_before: Bools
    output_before_mw: Floats  # as the state `output`

    @classmethod
    def of(cls, day: DispatchModel, on_before: Bools, output_before_mw: Floats) -> "FollowingDay":
        parts = {field.name: getattr(day, field.name) for field in fields(day)}
        return cls(**parts, on_before=on_before, output_before_mw=output_before_mw)

    def output_state(self) -> State:
        return replace(super().output_state(), initial=self.output_before_mw)

    def is_outset(self, step: int) -> bool:
        return False

    def was_on(self, step: int) -> Bools:
        return self.is_on[step - 1] if step else self.on_before


def midnight(model: DispatchModel) -> Stage:
    """A stage between two days of one program. Each day has a threshold of shortage to itself."""
    stage = StageBuilder(model.states, {"unseen": model.system.site_count})
    stage.next_state["shortage"] = stage.state["shortage"] * 0.0
    return stage.build()
