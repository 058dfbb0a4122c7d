"""The unit in which sums of money are shown."""

import math
from typing import NamedTuple

from windkeep.report.document import number


class Money(NamedTuple):
    usd: float
    symbol: str

    @classmethod
    def for_text(cls, typical_usd: float) -> "Money":
        """Thousands, unless whole thousands would hide the differences."""
        return cls(1e3, "$k") if abs(typical_usd) > 1e7 else cls(1.0, "$")

    @classmethod
    def for_axis(cls, typical_usd: float) -> "Money":
        """The unit that keeps tick labels short."""
        if abs(typical_usd) < 1e4:
            return cls(1.0, "$")
        return cls(1e6, "$ million") if abs(typical_usd) >= 1e6 else cls(1e3, "$ thousand")

    def shown(self, usd: float, margin_usd: float | None = None, digits: int = 0) -> str:
        text = number(usd / self.usd, digits)
        if text and margin_usd is not None and math.isfinite(margin_usd):
            return f"{text} ± {number(margin_usd / self.usd, digits)}"
        return text


def in_words(usd: float) -> str:
    """For a sentence, with no more digits than such sums deserve."""
    size = abs(usd)
    text = f"${size / 1e6:,.2f} million" if size >= 1e6 else f"${size:,.0f}"
    return f"−{text}" if usd <= -0.5 else text
