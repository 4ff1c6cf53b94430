"""The rides between stations as a line, and the riders who choose them."""

import numpy as np

from geotransit.designs.prt.problem import PrtProblem
from geotransit.model import Array, Instance, Line, Network, Pattern
from geotransit.scoring.assignment import assign

# Vehicles come on demand. The wait is added to the ride, so that it does not shrink with each
# further destination as the waits for lines would.
_ON_DEMAND_MIN = 1e-3


def rides_line(problem: PrtProblem, minutes: Array, km: Array) -> Line:
    """Return a line with a pattern for each ride that can be made."""
    settings = problem.settings
    wait = problem.defaults.wait_min if settings.wait_min is None else settings.wait_min
    minutes, stops = minutes + wait + (settings.dwell_min or 0), problem.stops.tolist()
    patterns = tuple(
        Pattern((stops[a], stops[b]), minutes[a, b : b + 1], km[a, b : b + 1], _ON_DEMAND_MIN)
        for a, b in np.argwhere(_is_ride(minutes))
    )
    return Line("", "prt", patterns, 0)


def riders_between(problem: PrtProblem, minutes: Array, instance: Instance, base: Network) -> Array:
    """Return those who would ride between each two stations, on foot or from other lines."""
    line, riders = rides_line(problem, minutes, minutes), np.zeros(minutes.shape)
    if line.patterns:
        boardings = assign(instance, Network((line,)) + base).boardings
        riders[_is_ride(minutes)] = boardings[: len(line.patterns)]
    return riders


def _is_ride(minutes: Array) -> Array:
    return np.asarray(np.isfinite(minutes) & ~np.eye(len(minutes), dtype=bool))
