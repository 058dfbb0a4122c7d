"""The components of the dispatch model. `COMPONENTS` is the one place that lists them."""

from windkeep.models.components.component import Component, CostPart, Result
from windkeep.models.components.generators import Generation
from windkeep.models.components.imbalance import Imbalance
from windkeep.models.components.load import LoadAndRenewables
from windkeep.models.components.market import Trade
from windkeep.models.components.network import Transmission
from windkeep.models.components.reserves import Reserves
from windkeep.models.components.settlement import Settlement
from windkeep.models.components.storage import Storage
from windkeep.models.components.wind import Wind

# They write in this order, which is that of the columns, and finish in the reverse. The kernel is
# fastest with columns of like cost together. Whatever adds to a step's inflexible supply or demand
# must come before `Imbalance`.
COMPONENTS: list[type[Component]] = [
    Generation,
    Trade,
    Transmission,
    Wind,
    LoadAndRenewables,
    Imbalance,
    Storage,
    Settlement,
    Reserves,
]


def cost_parts() -> list[CostPart]:
    """Return all the declared parts of the cost, with the penalties last."""
    parts = [part for kind in COMPONENTS for part in kind.COST_PARTS]
    return sorted(parts, key=lambda part: part.is_penalty)


def penalty_totals() -> list[str]:
    return [part.total for part in cost_parts() if part.is_penalty]


def declared_results() -> list[Result]:
    return [result for kind in COMPONENTS for result in kind.RESULTS]


def summarized() -> list[CostPart | Result]:
    """Return all that has a total for each path, and a mean in the summary."""
    return [*cost_parts(), *labelled_results()]


def labelled_results() -> list[Result]:
    return [result for result in declared_results() if result.label]
