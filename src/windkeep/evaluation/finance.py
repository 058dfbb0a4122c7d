"""The investment case for batteries: cash flows, NPV, IRR and payback."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from windkeep.arrays import Floats


@dataclass(frozen=True)
class Investment:
    """`uplift_usd` and `cycles` are those of a year at the full capacity."""

    capex_usd: float
    uplift_usd: float
    cycles: float
    opex_usd: float
    life_years: int
    discount_rate: float
    fade_per_year: float = 0.0
    fade_per_cycle: float = 0.0

    @cached_property
    def capacity_share(self) -> Floats:
        """The share of the initial capacity that remains at the start of each year."""
        yearly_fade = self.fade_per_year + self.fade_per_cycle * self.cycles
        return (1 - yearly_fade * np.arange(self.life_years)).clip(0)

    @cached_property
    def cash_usd(self) -> Floats:
        """The net cash at the start, and then at the end of each year."""
        return np.append(-self.capex_usd, self.uplift_usd * self.capacity_share - self.opex_usd)

    @property
    def discounted_usd(self) -> Floats:
        return self.cash_usd / (1 + self.discount_rate) ** np.arange(self.life_years + 1)

    @property
    def npv_usd(self) -> float:
        return float(self.discounted_usd.sum())

    @property
    def irr(self) -> float:
        """The highest rate at which the NPV is zero, or NaN if there is none."""
        roots = Polynomial(self.cash_usd).trim().roots()  # in the discount factor
        factors = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-12)]
        return float(1 / factors.min() - 1) if len(factors) else np.nan

    @property
    def payback_years(self) -> float:
        """The simple payback time, interpolated within a year, or NaN if capex is never repaid."""
        balance_usd = self.cash_usd.cumsum()
        if not (balance_usd >= 0).any():
            return np.nan
        year = int(np.argmax(balance_usd >= 0))
        return float(year - balance_usd[year] / self.cash_usd[year]) if year else 0.0

    @property
    def break_even_capex_usd(self) -> float:
        return self.capex_usd + self.npv_usd

    def scaled(self, capex: float, uplift: float) -> "Investment":
        return replace(self, capex_usd=capex * self.capex_usd, uplift_usd=uplift * self.uplift_usd)

    def cash_flows(self) -> pd.DataFrame:
        """Return a row for the start, as year 0, and one for each year."""
        is_running = np.arange(self.life_years + 1) > 0
        share = np.append(1.0, self.capacity_share)
        return pd.DataFrame(
            {
                "year": np.arange(self.life_years + 1),
                "capacity_share": share,
                "capex": self.capex_usd * ~is_running,
                "uplift": self.uplift_usd * share * is_running,
                "opex": self.opex_usd * is_running,
                "cash_flow": self.cash_usd,
                "discounted": self.discounted_usd,
                "cumulative": self.cash_usd.cumsum(),
            }
        )
