"""What a training asks of whoever would keep it safe from a kill."""

from typing import Any, Protocol, TypeVar

Run = TypeVar("Run")


class Resumable(Protocol):
    def remember(self) -> Any:
        """All that training changes, as dataclasses, lists, arrays and numbers."""

    def recall(self, memory: Any) -> None: ...


class Checkpointer:
    """This one keeps nothing."""

    def resume(self, policy: Resumable, fresh: Run) -> Run:
        """The run to go on with, which is `fresh` unless one was kept. Then `policy` is set too."""
        return fresh

    def save_if_due(self) -> None:
        """Called after each iteration."""
