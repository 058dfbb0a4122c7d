"""Show an object as a short table of facts, in a terminal or a notebook."""

from html import escape
from typing import Any

from windkeep.text import for_terminal

MAX_NAMED = 8


class Summarized:
    def _facts(self) -> dict[str, Any]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = [for_terminal(f"  {name}: {value}") for name, value in self._facts().items()]
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        facts = self._facts().items()
        rows = "".join(
            f"<tr><th>{name}</th><td>{escape(str(one))}</td></tr>" for name, one in facts
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"


def first_few(names: list[str]) -> str:
    more = [f"and {len(names) - MAX_NAMED:,} more"] if len(names) > MAX_NAMED else []
    return ", ".join([*map(str, names[:MAX_NAMED]), *more]) or "none"
