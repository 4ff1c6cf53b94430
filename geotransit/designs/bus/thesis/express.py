"""Express lines: the cycle whose direct edges save the most time on average (chapter 4)."""

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.designs.bus.thesis.costing import CompleteGraph, Paths, Walk, route_passengers
from geotransit.designs.bus.thesis.walks import repaired
from geotransit.model import Array

# An express line must save this share of all travel time on each of its edges.
_LEAST_SAVING = 1e-6


def new_express_lines(
    roads: CompleteGraph, lines: tuple[Walk, ...], old: tuple[Walk, ...], most: int
) -> tuple[Walk, ...]:
    """Find express lines one by one (algorithm 11), keeping old ones that stops depend on."""
    express: tuple[Walk, ...] = ()
    while len(express) < most:
        paths = route_passengers(roads, lines + express)
        # Stops that only an old express line reached count as very far, not as infinitely so.
        minutes = np.minimum(paths.minutes, len(paths.minutes) * roads.minutes.max())
        weights = -_riders(paths) * (minutes - roads.minutes)
        np.fill_diagonal(weights, np.inf)
        cycle, mean = least_mean_cycle(weights)
        if -mean <= _LEAST_SAVING * (roads.trips * roads.minutes).sum():
            break
        express += repaired([cycle])
    for line in old:
        if line not in express and np.isinf(route_passengers(roads, lines + express).minutes).any():
            express += (line,)
    return express


def least_mean_cycle(weights: Array) -> tuple[Walk, float]:
    """Return a simple cycle of least mean weight, by Karp's theorem (4.4). Infinity is no edge."""
    count = len(weights)
    least, previous = np.zeros((count + 1, count)), np.zeros((count + 1, count), np.int64)
    for edges in range(1, count + 1):
        options = least[edges - 1][:, None] + weights
        least[edges], previous[edges] = options.min(axis=0), options.argmin(axis=0)
    ends = np.flatnonzero(np.isfinite(least[count]))
    if not len(ends):
        return (), np.inf
    means = ((least[count, ends] - least[:count, ends]) / np.arange(count, 0, -1)[:, None]).max(
        axis=0
    )
    # The walk of n edges to the best end repeats a stop, and every cycle on it has Karp's mean.
    walk = [int(ends[means.argmin()])]
    while walk[-1] not in walk[:-1]:
        walk.append(int(previous[count + 1 - len(walk), walk[-1]]))
    cycle = tuple(walk[: walk.index(walk[-1]) : -1])
    mean = float(weights[cycle, np.roll(cycle, -1)].mean())
    if not np.isclose(mean, means.min(), atol=1e-6):
        raise ArithmeticError(f"the cycle's mean {mean} is not Karp's {means.min()}")
    return cycle, mean


@compiled
def _riders(paths: Paths) -> Array:
    """Return for each two stops the trips whose path leads from the one to the other (4.2)."""
    count = len(paths.minutes)
    riders = np.zeros((count, count))
    for origin in range(count):
        for last in range(count):
            first = last
            while first != origin:
                first = paths.previous[origin, first]
                riders[first, last] += paths.passing[origin, last]
    return riders
