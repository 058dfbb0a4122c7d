"""The unit in which sums of money are shown."""

import math
from typing import NamedTuple

from windkeep.evaluation.statistics import Interval
from windkeep.report.document import number
from windkeep.text import in_front


class Money(NamedTuple):
    usd: float
    symbol: str

    @classmethod
    def for_text(cls, typical_usd: float, currency: str = "$") -> "Money":
        """Choose thousands, unless whole thousands would hide the differences."""
        thousands = f"{currency}k" if len(currency) == 1 else f"k{currency}"
        return cls(1e3, thousands) if abs(typical_usd) > 1e7 else cls(1.0, currency)

    @classmethod
    def for_axis(cls, typical_usd: float, currency: str = "$") -> "Money":
        """Choose the unit that keeps tick labels short."""
        if abs(typical_usd) < 1e4:
            return cls(1.0, currency)
        if abs(typical_usd) < 1e6:
            return cls(1e3, f"{currency} thousand")
        return cls(1e6, f"{currency} million")

    def shown(self, usd: float, margin_usd: float | None = None, digits: int = 0) -> str:
        text = number(usd / self.usd, digits)
        if text and margin_usd is not None and math.isfinite(margin_usd):
            return f"{text} ± {number(margin_usd / self.usd, digits)}"
        return text


def in_words(usd: float, currency: str = "$") -> str:
    """Format a sum for a sentence, in whole units or in millions."""
    size, sign = abs(usd), in_front(currency)
    text = f"{sign}{size / 1e6:,.2f} million" if size >= 1e6 else f"{sign}{size:,.0f}"
    return f"−{text}" if usd <= -0.5 else text


def range_in_words(interval: Interval, currency: str) -> str:
    """Return the confidence interval with a leading space, unless it is negligible or unknown."""
    if not 1 <= interval.high - interval.low < math.inf:
        return ""
    return (
        f" (95% confidence interval {in_words(interval.low, currency)} to "
        f"{in_words(interval.high, currency)})"
    )
