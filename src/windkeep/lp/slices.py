"""Names for the parts of a vector, so that nothing outside this package counts positions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from windkeep.arrays import Floats


@dataclass(frozen=True)
class Slices:
    places: Mapping[str, slice]
    size: int

    @classmethod
    def of(cls, sizes: Mapping[str, int]) -> "Slices":
        """Lay out parts of these sizes, one after another."""
        places, end = {}, 0
        for name, size in sizes.items():
            places[name] = slice(end, end + size)
            end += size
        return cls(places, end)

    def split(self, values: Floats) -> dict[str, Floats]:
        """Return each named part of the last axis, as a view."""
        return {name: values[..., place] for name, place in self.places.items()}

    def join(self, parts: Mapping[str, Floats]) -> Floats:
        """Reverse `split`. Parts with other names are left out."""
        return np.concatenate([parts[name] for name in self.places], axis=-1)


@dataclass(frozen=True)
class State:
    """A vector of state variables, such as stored energy, with an entry for each label."""

    labels: Sequence[str]
    initial: Floats
    scale: Floats  # the width of its range; infinite if it has no natural one
    low: Floats  # the cost-to-go has breakpoints only between `low` and `high`
    high: Floats


def slices_of(states: Mapping[str, State]) -> Slices:
    return Slices.of({name: len(state.labels) for name, state in states.items()})
