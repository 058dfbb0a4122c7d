"""Two ways to smooth observed slopes into a function and keep it convex.

Both move the slopes on either side of a breakpoint toward a left and a right target.
"""

from windkeep.arrays import Floats, Ints
from windkeep.compiling import cached


@cached
def spar(slopes: Floats, breakpoint: int, left: float, right: float, step_size: float) -> None:
    """Smooth the two segments at the breakpoint, then project on the nearest convex function."""
    if breakpoint > 0:
        slopes[breakpoint - 1] += step_size * (left - slopes[breakpoint - 1])
    if breakpoint < len(slopes):
        slopes[breakpoint] += step_size * (right - slopes[breakpoint])
    first, last = max(breakpoint - 1, 0), min(breakpoint, len(slopes) - 1)
    start, _ = _pool(slopes[: first + 1], first, first)
    _, end = _pool(slopes[last:], 0, 0)
    if slopes[first] > slopes[last]:
        _pool(slopes, start, last + end)


@cached
def _pool(slopes: Floats, first: int, last: int) -> tuple[int, int]:
    """Pool adjacent violators: average a range of slopes, and widen it until they are in order."""
    total = slopes[first : last + 1].sum()
    while True:
        mean = total / (last + 1 - first)
        below = slopes[first - 1] - mean if first > 0 else 0.0
        above = mean - slopes[last + 1] if last + 1 < len(slopes) else 0.0
        if max(below, above) <= 0.0:
            slopes[first : last + 1] = mean
            return first, last
        if below >= above:
            first -= 1
            total += slopes[first]
        else:
            last += 1
            total += slopes[last]


@cached
def cave(
    slopes: Floats, breakpoint: int, left: float, right: float, step_size: float, width: int
) -> None:
    """Smooth `width` segments on each side, and as many more as convexity needs."""
    for segment in range(breakpoint - 1, -1, -1):
        is_needed = segment + 1 < len(slopes) and slopes[segment] > slopes[segment + 1]
        if segment < breakpoint - width and not is_needed:
            break
        slopes[segment] += step_size * (left - slopes[segment])
    for segment in range(breakpoint, len(slopes)):
        is_needed = segment > 0 and slopes[segment] < slopes[segment - 1]
        if segment >= breakpoint + width and not is_needed:
            break
        slopes[segment] += step_size * (right - slopes[segment])


@cached
def update_all(
    table: Floats,
    steps: Ints,
    owners: Ints,
    breakpoints: Ints,
    targets: Floats,
    step_sizes: Floats,
    widths: Ints,
) -> None:
    """Update each state's function at each visit, by CAVE or, where the width is 0, by SPAR."""
    for visit in range(len(steps)):
        for state in range(table.shape[2]):
            slopes = table[steps[visit], owners[visit], state]
            left, right = targets[visit, state]
            at, step_size = breakpoints[visit, state], step_sizes[visit, state]
            # A path's cost need not be convex in a nudge, as the policy is not yet optimal.
            if left > right:
                left = right = (left + right) / 2
            if widths[visit]:
                cave(slopes, at, left, right, step_size, widths[visit])
            else:
                spar(slopes, at, left, right, step_size)
