"""One metro line in compiled code: whether it may be built, and what it costs.

A line is a row of integers: its number of stations, then the stations.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.compute.curves import HALF_PLATFORM
from geotransit.compute.geometry import segments_meet
from geotransit.model import Array
from geotransit.scoring.grid import Runs, empty_runs
from geotransit.scoring.insertion import Base, Exits, empty_exits, ticks_saved
from geotransit.scoring.racing import Threshold

_EPSILON = 1e-9


class ConstructionCosts(NamedTuple):
    """What building costs, and may cost. `wet` marks square cells of water from `corner_km` on."""

    budget: float
    per_km: float
    per_station: float
    more_per_wet_km: float
    wet: Array
    corner_km: Array
    cell_km: float


@by_reference
class Metro(NamedTuple):
    """The stations to choose from, and the rules. `near` lists the nearest others of each.

    A line's cost is `base_cost`, less `per_tick` for each tick saved, plus `per_minute` for each
    minute that it takes to run one way.
    """

    xy_km: Array
    near: Array
    through: int
    ring: int
    max_km: float
    min_spacing_km: float
    least_cosine: float
    radius_km: float
    works: ConstructionCosts
    may_cross: bool
    min_per_km: float
    dwell_min: float
    wait_ticks: int
    ticks_per_min: float
    base: Base
    base_cost: float
    per_tick: float
    per_minute: float


@by_reference
class Workspace(NamedTuple):
    """Room to score a line."""

    runs: Runs
    exits: Exits


def empty_room(metro: Metro, width: int) -> Workspace:
    """Make room for rows of this width."""
    return Workspace(empty_runs(2, 2 * width, np.uint16), empty_exits(metro.base.ready, width))


@inlined
def distance(metro: Metro, one: int, other: int) -> float:
    """Return the km between two stations."""
    xy = metro.xy_km
    return float(np.sqrt((xy[one, 0] - xy[other, 0]) ** 2 + (xy[one, 1] - xy[other, 1]) ** 2))


@inner
def length_km(metro: Metro, line: Array) -> float:
    """Return a line's length, with a little more for its curves than they can add."""
    size, stations, km = line[0], line[1:], 0.0
    for at in range(size - 1 + metro.ring):
        km += distance(metro, stations[at], stations[(at + 1) % size])
    for at in range(size - 2 + 2 * metro.ring if metro.radius_km else 0):
        swing = _swing(metro, stations[at], stations[(at + 1) % size], stations[(at + 2) % size])
        km += metro.radius_km * swing**2 * (1.3 * swing + 3 * HALF_PLATFORM)
    return km


@inner
def is_too_long(metro: Metro, line: Array) -> bool:
    """Tell whether a line is above the limit on length, or costs more than the budget."""
    works, size, km = metro.works, line[0], length_km(metro, line)
    cost = works.per_km * km + works.per_station * size
    for at in range(size - 1 + metro.ring if cost <= works.budget and works.wet.size else 0):
        cost += works.more_per_wet_km * _wet_km(metro, line[1 + at], line[1 + (at + 1) % size])
    return bool(km > metro.max_km + _EPSILON or cost > works.budget + _EPSILON)


@inlined
def _wet_km(metro: Metro, one: int, other: int) -> float:
    works, xy, km = metro.works, metro.xy_km, distance(metro, one, other)
    samples, wet = int(km / works.cell_km) + 1, 0
    for sample in range(samples):
        along = (sample + 0.5) / samples
        x = xy[one, 0] + along * (xy[other, 0] - xy[one, 0]) - works.corner_km[0]
        y = xy[one, 1] + along * (xy[other, 1] - xy[one, 1]) - works.corner_km[1]
        wet += works.wet[int(x / works.cell_km), int(y / works.cell_km)]
    return km * wet / samples


@inner
def _swing(metro: Metro, first: int, middle: int, last: int) -> float:
    """Return the sine of half the turn at the middle station."""
    xy = metro.xy_km
    dot = (xy[middle, 0] - xy[first, 0]) * (xy[last, 0] - xy[middle, 0])
    dot += (xy[middle, 1] - xy[first, 1]) * (xy[last, 1] - xy[middle, 1])
    both = distance(metro, first, middle) * distance(metro, middle, last)
    return float(np.sqrt(max(1 - dot / both, 0.0) / 2)) if both else 0.0


@inlined
def turns_gently(metro: Metro, first: int, middle: int, last: int) -> bool:
    """Tell whether the turn at the middle station is within the limit, with room for its curves."""
    swing = _swing(metro, first, middle, last)
    room = min(distance(metro, first, middle), distance(metro, middle, last))
    needed = 4 * metro.radius_km * (swing + HALF_PLATFORM)
    return bool(1 - 2 * swing**2 + _EPSILON >= metro.least_cosine and room + _EPSILON >= needed)


@hot
def is_allowed(metro: Metro, line: Array) -> bool:
    """Check every rule."""
    size, stations, passes = line[0], line[1:], False
    if size < 2 + metro.ring:
        return False
    hops = size - 1 + metro.ring
    for at in range(size):
        here, after = stations[at], stations[(at + 1) % size]
        passes |= here == metro.through
        if at < hops and distance(metro, here, after) < metro.min_spacing_km - _EPSILON:
            return False
        if (metro.ring or at < size - 2) and not turns_gently(
            metro, here, after, stations[(at + 2) % size]
        ):
            return False
        for other in range(at):
            if stations[other] == here:
                return False
    if not passes or is_too_long(metro, line):
        return False
    return metro.may_cross or not _crosses_itself(metro.xy_km, stations, size, hops)


@inlined
def _crosses_itself(xy: Array, stations: Array, size: int, hops: int) -> bool:
    for hop in range(hops):
        a, b = stations[hop], stations[(hop + 1) % size]
        for other in range(int(hop == size - 1), hop - 1):
            c, d = stations[other], stations[other + 1]
            if segments_meet(xy, a, b, c, d):
                return True
    return False


@inner
def cost_of(metro: Metro, line: Array, room: Workspace, limit: float) -> float:
    """Return the objective, from the base network's times (section 5 of the paper).

    A line that will cost more than `limit` may be given up, and then costs infinity.
    """
    size, runs, minutes = line[0], room.runs, 0.0
    calls = size * (1 + metro.ring)
    for call in range(calls):
        stop = runs.stops[0, call] = runs.stops[1, calls - 1 - call] = line[1 + call % size]
        if call:
            hop = (
                distance(metro, runs.stops[0, call - 1], stop) * metro.min_per_km + metro.dwell_min
            )
            runs.ticks[0, call] = runs.ticks[1, calls - call] = min(
                hop * metro.ticks_per_min + 0.5, 65535
            )
            minutes += hop if call <= size else 0.0
    for run in range(2):
        runs.size[run], runs.wait[run] = calls, metro.wait_ticks
    unsaved, rival = metro.base_cost + metro.per_minute * minutes, 0.0
    for block in range(len(metro.base.times)):
        rival += room.exits.race.rival[block, 0]
    bar = Threshold((unsaved - limit) / metro.per_tick - rival, 0.0)
    return unsaved - metro.per_tick * ticks_saved(metro.base, runs, 0, 2, room.exits, bar)


@hot
def costs_of(metro: Metro, lines: Array, room: Workspace, out: Array) -> None:
    """Score each row."""
    for row in range(len(lines)):
        out[row] = cost_of(metro, lines[row], room, np.inf)
