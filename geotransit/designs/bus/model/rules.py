"""A bus line as compiled code holds it, and the rules that it must obey.

A line is one row of integers: its number of stops, its vehicles, its style, the place of its
headway in the list and the steps of dwell that its riders add, then its stops. A plan is a table of
such rows, in which a row with no stops is a free slot.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined
from geotransit.compute.driving import MOST_POINTS, choose_ways
from geotransit.model import Array, Links, Sparse
from geotransit.model.travel_model import Waiting
from geotransit.scoring.costs import wait_cost_in_loops
from geotransit.scoring.grid import Runs
from geotransit.search.chance import scramble

SIZE, VEHICLES, STYLE, HEADWAY, DWELL, STOPS = range(6)
DWELL_STEP_MIN = 0.01
LOOP, EXPRESS = 1, 2
INVALID = -1.0
# A detour of this length is allowed on top of the ratio, or no line could turn a corner.
_SLACK_KM = 0.1


class Limits(NamedTuple):
    """The limits on one line, and how its times are reckoned."""

    min_stops: int
    max_stops: int
    min_km: float
    max_km: float
    max_detour: float
    min_headway: float
    max_headway: float
    dwell_min: float
    layover_share: float
    waiting: Waiting
    ticks_per_min: float
    never: int


@by_reference
class LineRules(NamedTuple):
    """Where lines may run. A link with infinite minutes is closed.

    `routes` is the pool, and `routes_at` lists the routes through each stop. `headways` are
    those to choose from, rising, or empty for any. `turn_min` is what a turn at each stop takes.

    By stop: its position `xy_km`, whether it may be a `terminal`, and whether it is `major`, so
    that an express calls there.
    """

    limits: Limits
    links: Links
    xy_km: Array
    terminal: Array
    turn_min: Array
    headways: Array
    major: Array
    routes: Sparse
    routes_at: Sparse


@by_reference
class Scratch(NamedTuple):
    """Room to work in. `place` finds a stop on a line, and is checked rather than cleared.

    `hops` and `ways` are by direction and hop, and `effort` by hop and stopping point. `along`
    holds distances along a line, and `donor` and `spare` a line's stops each.
    """

    place: Array
    hops: Array
    ways: Array
    effort: Array
    along: Array
    donor: Array
    spare: Array


def empty_scratch(stops: int, width: int) -> Scratch:
    """Make room for lines of `width` integers."""
    return Scratch(
        place=np.zeros(stops, np.int32),
        hops=np.zeros((2, width), np.int32),
        ways=np.zeros((2, width), np.int32),
        effort=np.zeros((width, MOST_POINTS)),
        along=np.zeros(2 * width),
        donor=np.zeros(width, np.int32),
        spare=np.zeros(width, np.int32),
    )


@inlined
def copy_line(source: Array, target: Array) -> None:
    """Copy one line over another."""
    for at in range(STOPS + source[SIZE]):
        target[at] = source[at]


@inlined
def link_between(links: Links, tail: int, head: int) -> int:
    """Return the open link between two stops, or -1."""
    low, high = links.start[tail], links.start[tail + 1]
    while high - low > 8:
        middle = (low + high) >> 1
        low, high = (low, middle) if links.head[middle] > head else (middle, high)
    found = np.int64(-1)
    for link in range(np.uint64(low), np.uint64(high)):
        found = np.int64(link) if links.head[link] == head else found
    return int(found) if found >= 0 and links.minutes[found] < np.inf else -1


@inlined
def signature(line: Array) -> int:
    """Return a number that two lines share only if they are the same, in either direction."""
    size, total = line[SIZE], np.uint64(line[STYLE])
    for at in range(size - 1 + (line[STYLE] & LOOP)):
        one, other = line[STOPS + at], line[STOPS + (at + 1 if at + 1 < size else 0)]
        total += scramble(np.uint64((min(one, other) << 24) + max(one, other)))
    return int(np.int64(total))


@hot
def lay_out(rules: LineRules, line: Array, scratch: Scratch, runs: Runs, slot: int) -> float:
    """Write a line's two directions into `runs`, and return their minutes, or INVALID."""
    runs.size[2 * slot] = runs.size[2 * slot + 1] = 0
    if not line[SIZE]:
        return 0.0
    if not _follows_links(rules, line, scratch) or not _is_direct(rules, line, scratch):
        return INVALID
    minutes, loop = 0.0, line[STYLE] & LOOP
    for back in range(2):
        hops, ways = scratch.hops[back, : line[SIZE] - 1 + loop], scratch.ways[back]
        if not choose_ways(rules.links, hops, loop, scratch.effort, ways):
            return INVALID
        minutes += _lay_direction(rules, line, hops, ways, runs, 2 * slot + back)
    return minutes if minutes < np.inf and runs.size[2 * slot] > 1 else INVALID


@inlined
def _follows_links(rules: LineRules, line: Array, scratch: Scratch) -> bool:
    limits, size, loop = rules.limits, line[SIZE], line[STYLE] & LOOP
    stops = line[STOPS : STOPS + size]
    if not max(limits.min_stops, 2 + loop) <= size <= limits.max_stops:
        return False
    if not rules.terminal[stops[0]] or not (loop or rules.terminal[stops[-1]]):
        return False
    for at in range(size):
        scratch.place[stops[at]] = at
    count = size - 1 + loop
    for at in range(count):
        link = link_between(rules.links, stops[at], stops[at + 1 if at + 1 < size else 0])
        if link < 0 or scratch.place[stops[at]] != at:
            return False
        scratch.hops[0, at], scratch.hops[1, count - 1 - at] = link, rules.links.reverse[link]
    return True


@inlined
def _is_direct(rules: LineRules, line: Array, scratch: Scratch) -> bool:
    """Check every part of the line, from stop to stop, against the straight distance."""
    detour, size, along, xy = rules.limits.max_detour, line[SIZE], scratch.along, rules.xy_km
    if detour == np.inf:
        return True
    stops, loop = line[STOPS:], line[STYLE] & LOOP
    calls = size * (1 + loop)
    along[0] = 0.0
    for at in range(1, calls):
        here, last = stops[at % size], stops[(at - 1) % size]
        along[at] = along[at - 1] + np.sqrt(
            (xy[here, 0] - xy[last, 0]) ** 2 + (xy[here, 1] - xy[last, 1]) ** 2
        )
    # A loop must come round, so only parts of up to a third of it are held to the limit.
    longest = along[size] / 3 if loop else np.inf
    for first in range(size):
        x, y = xy[stops[first], 0], xy[stops[first], 1]
        for last in range(first + 2, calls):
            km, stop = along[last] - along[first], stops[last if last < size else last - size]
            if km > longest:
                break
            straight = (xy[stop, 0] - x) ** 2 + (xy[stop, 1] - y) ** 2
            if km > _SLACK_KM and (km - _SLACK_KM) ** 2 > detour * detour * straight:
                return False
    return True


@inlined
def _lay_direction(
    rules: LineRules, line: Array, hops: Array, ways: Array, runs: Runs, run: int
) -> float:
    """Write one direction, and return its minutes: infinite if it is too long or too short."""
    links, limits = rules.links, rules.limits
    loop, express = line[STYLE] & LOOP, line[STYLE] & EXPRESS
    calls, pending, total, km = 1, 0.0, 0.0, 0.0
    runs.stops[run, 0], runs.ticks[run, 0] = links.tail[hops[0]], 0
    added = added_dwell(line)
    for hop in range(len(hops)):
        way, stop = np.uint32(ways[hop]), links.head[np.uint32(hops[hop])]
        pending, km = pending + links.ways.minutes[way], km + links.ways.km[way]
        pending += added * links.ways.passed[way]
        if not express or rules.major[stop] or hop == len(hops) - 1:
            pending += limits.dwell_min + added
            runs.stops[run, calls] = stop
            runs.ticks[run, calls] = min(pending * limits.ticks_per_min + 0.5, limits.never)
            calls, total, pending = calls + 1, total + pending, 0.0
    for again in range(1, calls - 1 if loop else 0):
        runs.stops[run, calls + again - 1] = runs.stops[run, again]
        runs.ticks[run, calls + again - 1] = runs.ticks[run, again]
    runs.size[run] = 2 * calls - 2 if loop else calls
    # Unknown lengths are NaN, which no limit refuses.
    return np.inf if km < limits.min_km or km > limits.max_km else total


@inlined
def added_dwell(line: Array) -> float:
    """Return the minutes that a line's riders add to each call, unless it is an express."""
    return 0.0 if line[STYLE] & EXPRESS else float(line[DWELL] * DWELL_STEP_MIN)


@inlined
def total_of(values: Array, line: Array, scratch: Scratch) -> float:
    """Add up a value of each way, in both directions, over the line last laid out."""
    total = 0.0
    for hop in range(line[SIZE] - 1 + (line[STYLE] & LOOP)):
        total += values[scratch.ways[0, hop]] + values[scratch.ways[1, hop]]
    return total


@inlined
def turning_min(rules: LineRules, line: Array) -> float:
    """Return what a line's two turns take."""
    if line[STYLE] & LOOP or not line[SIZE]:
        return 0.0
    return float(rules.turn_min[line[STOPS]] + rules.turn_min[line[STOPS + line[SIZE] - 1]])


@inlined
def set_headway(limits: Limits, runs: Runs, slot: int, headway_min: float) -> None:
    """Set the wait for both directions of a line."""
    ticks = min(
        wait_cost_in_loops(limits.waiting, headway_min) * limits.ticks_per_min + 0.5, limits.never
    )
    runs.wait[2 * slot] = runs.wait[2 * slot + 1] = ticks
