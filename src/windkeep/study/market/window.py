"""Define the steps that a policy plans at one time, with what it knows and expects of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.grid.site import REAL_TIME, Bids, Site
from windkeep.grid.storage import Batteries
from windkeep.models.site import ORDINARY, SiteModel
from windkeep.uncertainty.deviations import Deviations, scale_of

PENALTY_PER_PRICE = 3  # a reserve that is not held costs more than any price that is expected


@dataclass(frozen=True)
class Window:
    """The steps that a policy plans for. It decides only the first `len(node)` of them.

    `node` is the chain's node as it was `lead` steps before each, when its curve was sent.
    """

    model: SiteModel
    site: Site
    bids: Bids
    chain: Deviations
    node: Ints
    lead: int
    state: Floats  # before the first step
    at_end: Batteries

    @cached_property
    def scale(self) -> Floats:
        return scale_of(self.site.known_price, self.chain.price_floor)

    @cached_property
    def beliefs(self) -> Floats:
        """The probability of each node at each step that is decided, as (step, node)."""
        reach = np.linalg.matrix_power(self.chain.transition.mean(axis=0), self.lead)
        return reach[self.node]

    @cached_property
    def seen(self) -> Floats:
        """The short price, the long price and the output on which each step is decided."""
        site, count = self.site, len(self.node)
        short, long, _ = self.at(np.arange(count), self.beliefs @ self.chain.means).T
        if site.settlement == REAL_TIME:
            short = long = site.short[:count]
        return np.column_stack([short, long, site.output_mw[:count]])

    def at(self, steps: Ints | int, means: Floats) -> Floats:
        """Return the short price, the long price and the output that some means stand for."""
        site, (short, long, error_mw) = self.site, np.moveaxis(means, -1, 0)
        short, long = (site.known_price[steps] + self.scale[steps] * own for own in (short, long))
        output_mw = (site.forecast_mw[steps] + error_mw).clip(0, site.farm_mw)
        return np.stack([short, np.minimum(long, short), output_mw], axis=-1)

    @cached_property
    def penalty(self) -> float:
        prices = np.abs(self.site.known_price) + self.scale * np.abs(self.chain.means[:, :2]).max()
        return PENALTY_PER_PRICE * float(max(prices.max(), self.site.reserve_price.max(initial=1)))

    def outcomes(self, steps: Ints | int, values: Floats) -> Floats:
        """Return the stage's outcomes for some short prices, long prices and outputs."""
        (short, long, output_mw), position_mw = (
            np.moveaxis(values, -1, 0),
            self.bids.position_mw[steps],
        )
        # Holding a MW for a step must outweigh any trade of the energy that backs it.
        steps_backed = 1 + self.site.products.sustain_hours / self.site.step_hours
        prices = 0 * short, short, long
        offered_mw = self.bids.offered_mw[steps]
        range_mw = position_mw, position_mw
        return self.model.outcomes(
            output_mw, prices, range_mw, self.penalty * steps_backed, offered_mw
        )


# It takes the first step, a state, and what is seen from that step on. It gives the stage's
# decisions and the states after them, by step.
Controller = Callable[[int, Floats, Floats], tuple[Floats, Floats]]


def decisions_of(
    model: SiteModel, position_mw: Floats, delivered_mw: Floats, **others: Floats
) -> Floats:
    """Return rows of the stage's decisions, from the results that they are."""
    decisions = np.zeros((len(position_mw), model.dispatch.stages[ORDINARY].decision_count))
    long_mw = delivered_mw - position_mw
    results = others | {
        "position_mw": position_mw,
        "long_mw": long_mw.clip(0),
        "short_mw": (-long_mw).clip(0),
    }
    for name, values in results.items():
        if len(columns := model.columns(name)):
            decisions[:, columns] = values.reshape(len(decisions), -1)
    return decisions
