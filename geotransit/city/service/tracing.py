"""Drive a bus through a sequence of stops."""

from itertools import pairwise

import numpy as np

from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.paths import PathFinder
from geotransit.model import Array

# A stopping point that costs this much more to reach than another of its stop is not worth trying.
_SLACK_MIN = 5.0


def trace(search: PathFinder, city: CityStops, stops: tuple[int, ...]) -> list[Array | None]:
    """Return the edges of each hop, beginning with the edge that it departs from.

    Each hop leaves from the stopping point at which the last one arrived, and the points are
    chosen for the whole run at once (Viterbi's method). A hop is None if a stop is off the streets.
    """
    options: list[dict[int, Array]] = []
    costs: list[dict[int, float]] = [dict.fromkeys(city.points.row(stops[0]).tolist(), 0.0)]
    for _, stop in pairwise(stops):
        goals, known = city.points.row(stop), costs[-1]
        if known and len(goals):
            search.run(
                np.array([*known]), np.array([*known.values()]), goals=goals, slack=_SLACK_MIN
            )
            found = goals[np.isfinite(search.cost[goals])].tolist()
            options.append({point: search.path(point) for point in found})
            costs.append({point: search.cost[point] for point in found})
        else:
            options.append({})
            costs.append(dict.fromkeys(goals.tolist(), 0.0))
    hops: list[Array | None] = []
    for paths, known in zip(options[::-1], costs[::-1], strict=False):
        onward = hops[-1] if hops else None
        if not paths:
            hops.append(None)
        else:
            hops.append(paths[min(known, key=known.__getitem__) if onward is None else onward[0]])
    return hops[::-1]
