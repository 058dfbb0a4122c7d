"""Information states made by laying a coarse grid over the outcome just seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windkeep.arrays import Floats


@dataclass(frozen=True)
class Aggregation:
    """Information states made by laying a coarse grid over the outcome just seen.

    An outcome belongs to the grid points around it, as in linear interpolation. `points` holds
    rising values for each leading component of the outcome. A component with one point is ignored.
    Information states count through the last component first.
    """

    points: Sequence[Floats]

    @property
    def information_states(self) -> int:
        return int(np.prod([len(points) for points in self.points]))

    def beliefs(self, paths: Floats) -> Floats:
        joint = np.ones((*paths.shape[:2], 1))
        for points, values in zip(self.points, np.moveaxis(paths, 2, 0)):
            place = np.interp(values, points, np.arange(len(points)))
            weights = np.maximum(1 - np.abs(place[..., None] - np.arange(len(points))), 0.0)
            joint = (joint[..., None] * weights[..., None, :]).reshape(*paths.shape[:2], -1)
        return joint
