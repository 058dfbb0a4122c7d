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
    """One kind of thing that a step hands to the next, with an entry for each of its labels."""

    labels: Sequence[str]
    initial: Floats
    scale: Floats  # the width of its range; infinite if it has no natural one
    low: Floats  # the cost-to-go can bend only between these two
    high: Floats


def slices_of(states: Mapping[str, State]) -> Slices:
    return Slices.of({name: len(state.labels) for name, state in states.items()})
