"""Build piecewise-linear cost curves."""

from dataclasses import replace

import numpy as np

from windkeep.arrays import Floats
from windkeep.grid.generators import Unit

# Chords replace a polynomial to within this share of its largest cost.
CURVE_TOLERANCE = 1e-4
# An infinite limit becomes this many times the usual output, as a study may scale the load.
UNLIMITED = 20


def chords(
    polynomial: Floats, low: float, high: float, usual_mw: float = np.inf
) -> tuple[Floats, Floats]:
    """Return the outputs and costs of a piecewise-linear approximation to a polynomial.

    The steps are even, and so many that a chord's error, curvature × step² / 8, meets the
    tolerance. Beyond the usual output, one chord reaches to the limit.
    """
    first, last = np.clip([low, high], -usual_mw, usual_mw)
    samples = np.linspace(first, last, 9)
    curvature = np.abs(np.polyval(np.polyder(polynomial, 2), samples)).max()
    tolerance = CURVE_TOLERANCE * np.abs(np.polyval(polynomial, samples)).max()
    count = np.ceil((last - first) * np.sqrt(curvature / (8 * tolerance))) if tolerance else 1
    output = np.union1d(np.linspace(first, last, max(int(count), 1) + 1), [low, high])
    return output, np.asarray(np.polyval(polynomial, output), float)


def clipped(output: Floats, cost: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """Return the curve from `low` to `high`, with its end segments extended if need be."""
    points = np.concatenate([[low], output[(output > low) & (output < high)], [high]])
    segment = np.clip(np.searchsorted(output, points) - 1, 0, len(output) - 2)
    slope = np.diff(cost) / np.diff(output)
    return points, cost[segment] + slope[segment] * (points - output[segment])


def held_to(unit: Unit, most_mw: float) -> Unit:
    output_mw = np.minimum(unit.output_mw, most_mw)
    cost = np.interp(output_mw, unit.output_mw, unit.cost_usd_per_hour)
    return replace(unit, output_mw=output_mw, cost_usd_per_hour=cost)


def total_mw(*powers_mw: Floats) -> float:
    """Return the sum of all finite demands and limits, which no output usually exceeds."""
    return float(sum(np.abs(mw[np.isfinite(mw)]).sum() for mw in powers_mw))
