"""A guideway network in compiled code, and the rules that it must obey.

A network has a row for each station: the two stations that its guideways lead to, then the two
that lead to it, with -1 where there is none.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, compiled, hot, inlined, inner
from geotransit.compute.geometry import segments_meet, touches
from geotransit.model import Array, Sparse

OUT, IN = 0, 2


@by_reference
class Plan(NamedTuple):
    """What may be built. A guideway that may not has an infinite cost.

    `track` numbers each pair of stations that may be joined; `crossing` tells which meet.
    `near` lists the stations that each may be joined to, nearest first.

    `cost`, `minutes` and the `bearing` at which a guideway sets out are by its tail and head.
    """

    cost: Array
    minutes: Array
    bearing: Array
    track: Array
    crossing: Array
    near: Sparse
    robust: bool
    merges_apart: bool


@by_reference
class VisitMarks(NamedTuple):
    """Room for searches over a network.

    `forward` and `backward` mark the stations that each search has met, and `stack` lists those
    that it has yet to leave.
    """

    forward: Array
    backward: Array
    stack: Array


def empty_marks(stations: int) -> VisitMarks:
    """Make room for so many stations."""
    return VisitMarks(*(np.zeros(stations, np.int32) for _ in range(3)))


def empty_network(stations: int) -> Array:
    """Return the network with nothing built."""
    return np.full((stations, 4), -1, np.int32)


def guideways(network: Array) -> list[tuple[int, int]]:
    """List a network's guideways."""
    return sorted(
        (int(tail), int(network[tail, slot])) for tail, slot in np.argwhere(network[:, :IN] >= 0)
    )


@compiled
def passes_station(xy: Array, pairs: Array) -> Array:
    """Tell for each pair whether its guideway would run through a third, or have no length."""
    result = np.zeros(len(pairs), np.bool_)
    for at in range(len(pairs)):
        a, b = pairs[at]
        result[at] = touches(xy, a, a, b)
        for other in range(len(xy)):
            result[at] |= touches(xy, a, b, other) and not (
                touches(xy, a, a, other) or touches(xy, b, b, other)
            )
    return result


@compiled
def crossings(xy: Array, pairs: Array) -> Array:
    """Tell for each two tracks whether they meet anywhere but at a station that they share."""
    result = np.zeros((len(pairs), len(pairs)), np.bool_)
    for one in range(len(pairs)):
        a, b = pairs[one]
        for other in range(one):
            c, d = pairs[other]
            if a in (c, d) or b in (c, d):
                shared = a if a in (c, d) else b
                first, second = a + b - shared, c + d - shared
                meet = touches(xy, shared, first, second) or touches(xy, shared, second, first)
            else:
                meet = segments_meet(xy, a, b, c, d)
            result[one, other] = result[other, one] = meet
    return result


@inlined
def has(network: Array, tail: int, head: int) -> bool:
    """Tell whether a guideway is built."""
    return bool(head in (network[tail, OUT], network[tail, OUT + 1]))


@inlined
def degree(network: Array, station: int, side: int) -> int:
    """Count a station's guideways on one side. The first slot is always filled first."""
    return int(network[station, side] >= 0) + int(network[station, side + 1] >= 0)


@hot
def build(plan: Plan, network: Array, tail: int, head: int) -> bool:
    """Add a guideway if it may be built and both stations have room."""
    if min(tail, head) < 0 or plan.cost[tail, head] == np.inf or has(network, tail, head):
        return False
    leaving, entering = degree(network, tail, OUT), degree(network, head, IN)
    if leaving == 2 or entering == 2:
        return False
    network[tail, OUT + leaving], network[head, IN + entering] = head, tail
    return True


@hot
def remove(network: Array, tail: int, head: int) -> bool:
    """Take a guideway away, if it is there."""
    if min(tail, head) < 0 or not has(network, tail, head):
        return False
    _vacate(network[tail], OUT, head)
    _vacate(network[head], IN, tail)
    return True


@inlined
def _vacate(row: Array, side: int, station: int) -> None:
    if row[side] == station:
        row[side] = row[side + 1]
    row[side + 1] = -1


@hot
def junction_is_sound(plan: Plan, network: Array, station: int) -> bool:
    """Two in and two out must be a merge and then a diverge: they may not alternate round it."""
    row, bearing = network[station], plan.bearing[station]
    if (
        min(row[OUT + 1], row[IN + 1]) < 0
        or has(network, station, row[IN])
        or has(network, station, row[IN + 1])
    ):
        return True
    low = min(bearing[row[IN]], bearing[row[IN + 1]])
    high = max(bearing[row[IN]], bearing[row[IN + 1]])
    return bool((low < bearing[row[OUT]] < high) == (low < bearing[row[OUT + 1]] < high))


@hot
def crosses_any(plan: Plan, network: Array, tail: int, head: int) -> bool:
    """Tell whether a guideway meets one that is built."""
    met = plan.crossing[plan.track[tail, head]]
    for station in range(len(network)):
        for slot in range(degree(network, station, OUT)):
            if met[plan.track[station, network[station, slot]]]:
                return True
    return False


@hot
def is_sound(plan: Plan, network: Array, known: Array, marks: VisitMarks) -> bool:
    """Check every rule. The guideways of the network `known` are known not to cross each other."""
    for station in range(len(network)):
        leaving, entering = degree(network, station, OUT), degree(network, station, IN)
        if (leaving > 0) != (entering > 0) or (plan.robust and 1 in (leaving, entering)):
            return False
        if leaving + entering == 4 and not junction_is_sound(plan, network, station):
            return False
        if plan.merges_apart and entering > leaving and _merges_again(network, station):
            return False
    for tail in range(len(network)):
        for head in network[tail, : degree(network, tail, OUT)]:
            if not has(known, tail, head) and crosses_any(plan, network, tail, head):
                return False
    if not parts_are_strong(network, marks, -1):
        return False
    for closed in range(2 * len(network) if plan.robust else 0):
        if network[closed >> 1, closed & 1] >= 0 and not parts_are_strong(network, marks, closed):
            return False
    return True


@inlined
def _merges_again(network: Array, station: int) -> bool:
    """Tell whether the one guideway out of a merge meets another merge before any diverge."""
    onward = network[station, OUT]
    while degree(network, onward, IN) == 1 and degree(network, onward, OUT) == 1:
        onward = network[onward, OUT]
    return degree(network, onward, IN) == 2


@inner
def parts_are_strong(network: Array, marks: VisitMarks, closed: int) -> bool:
    """Tell whether every ride has a way back, without slot `closed % 2` of row `closed // 2`."""
    for station in range(len(network)):
        marks.forward[station] = marks.backward[station] = -1
    for root in range(len(network)):
        if marks.forward[root] < 0:
            _flood(network, root, OUT, marks.forward, marks.stack, closed)
            _flood(network, root, IN, marks.backward, marks.stack, closed)
    for station in range(len(network)):
        for head in network[station, : degree(network, station, OUT)]:
            if (
                not marks.forward[station]
                == marks.backward[station]
                == marks.forward[head]
                == marks.backward[head]
            ):
                return False
    return True


@inlined
def _flood(network: Array, root: int, side: int, part: Array, stack: Array, closed: int) -> None:
    shut = (closed >> 1, network[closed >> 1, closed & 1]) if closed >= 0 else (-1, np.int32(-1))
    part[root], stack[0], size = root, root, 1
    while size:
        size -= 1
        station = stack[size]
        for other in network[station, side : side + degree(network, station, side)]:
            tail, head = (station, other) if side == OUT else (other, station)
            if part[other] < 0 and not (tail == shut[0] and head == shut[1]):
                part[other], stack[size] = root, other
                size += 1
