"""Changes to a metro line: one at random, or all that the paper's neighbourhoods hold."""

import numpy as np

from geotransit.compute.compiled import compiled, hot, inlined, inner
from geotransit.designs.metro.line import Metro, distance, is_allowed, is_too_long, turns_gently
from geotransit.model import Array
from geotransit.search.chance import below, few, uniform

ADD, DELETE, EXCHANGE, SHIFT, REGROW, REVERSE = range(6)
NEIGHBOURHOODS = {
    "add_delete": (ADD, DELETE),
    "exchange": (EXCHANGE,),
    "reshape": (SHIFT, REGROW, REVERSE),
}


@inlined
def copy_line(source: Array, target: Array) -> None:
    """Copy one line over another."""
    for at in range(source[0] + 1):
        target[at] = source[at]


@inner
def change(metro: Metro, move: int, line: Array, rng: Array) -> bool:
    """Make one random move, and tell whether the line is still allowed."""
    if uniform(rng) < 0.5:
        _reverse(line, 0, line[0] - 1)
    at = below(rng, line[0])
    if move == DELETE:
        _delete(line, at)
    elif move == EXCHANGE:
        line[1 + at] = _nearby(metro, line[1 + at], rng)
    elif move == ADD and at == line[0] - 1 and not metro.ring:
        _extend(metro, line, rng)
    elif move == ADD:
        one, other = line[1 + at], line[1 + (at + 1) % line[0]]
        middle = _nearest(
            metro,
            one,
            (metro.xy_km[one, 0] + metro.xy_km[other, 0]) / 2,
            (metro.xy_km[one, 1] + metro.xy_km[other, 1]) / 2,
        )
        _insert(line, at + 1, middle if uniform(rng) < 0.3 else _nearby(metro, middle, rng))
    elif move == SHIFT:
        _shift(metro, line, at, rng)
    elif move == REGROW:
        _regrow(metro, line, rng)
    else:
        _reverse(line, at, at + below(rng, line[0] - at))
    if move >= SHIFT and not metro.ring:
        while line[0] > 2 and is_too_long(metro, line):
            _delete(line, 0)
    return is_allowed(metro, line)


@hot
def random_line(metro: Metro, line: Array, rng: Array) -> bool:
    """Draw a line through the required station, and tell whether it is allowed."""
    line[0], line[1] = 1, metro.through
    if metro.ring:
        _draw_ring(metro, line, rng)
        return is_allowed(metro, line)
    for _ in range(2 + few(rng, 12.0)):
        _reverse(line, 0, line[0] - 1 if uniform(rng) < 0.5 else 0)
        size = line[0]
        _extend(metro, line, rng)
        line[0] = line[0] if is_allowed(metro, line) else size
    return is_allowed(metro, line)


@compiled
def neighbours(metro: Metro, line: Array, moves: Array, rng: Array) -> Array:
    """Return every allowed line with one station added, deleted or exchanged, and some reshaped."""
    size, count = line[0], len(metro.xy_km)
    found, total = np.zeros((2 * (size + 1) * (count + 20), len(line)), np.int32), 0
    for move in moves:
        for at in range(size + (move == ADD and not metro.ring)):
            for station in range(count if move in (ADD, EXCHANGE) else 1 if move == DELETE else 4):
                trial = found[total]
                copy_line(line, trial)
                if move == ADD:
                    _insert(trial, at, station)
                elif move == DELETE:
                    _delete(trial, at)
                elif move == EXCHANGE:
                    trial[1 + at] = station
                else:
                    change(metro, move, trial, rng)
                total += is_allowed(metro, trial) and (trial[: size + 1] != line[: size + 1]).any()
    return found[:total]


@inlined
def _reverse(line: Array, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        line[1 + first + step], line[1 + last - step] = (
            line[1 + last - step],
            line[1 + first + step],
        )


@inlined
def _insert(line: Array, at: int, station: int) -> None:
    if line[0] < len(line) - 1:
        for place in range(line[0], at, -1):
            line[1 + place] = line[place]
        line[1 + at] = station
        line[0] += 1


@inlined
def _delete(line: Array, at: int) -> None:
    for place in range(at, line[0] - 1):
        line[1 + place] = line[2 + place]
    line[0] -= 1


@inlined
def _nearby(metro: Metro, station: int, rng: Array) -> int:
    """Draw another station: mostly a near one, and now and then any."""
    if uniform(rng) < 0.1:
        return below(rng, len(metro.near))
    return int(metro.near[station, few(rng, 5.0) % metro.near.shape[1]])


@inner
def _nearest(metro: Metro, station: int, x: float, y: float) -> int:
    """Walk from a station to the one nearest a point."""
    xy = metro.xy_km
    while True:
        best = station
        least = (xy[station, 0] - x) ** 2 + (xy[station, 1] - y) ** 2
        for other in metro.near[station]:
            gap = (xy[other, 0] - x) ** 2 + (xy[other, 1] - y) ** 2
            if gap < least:
                best, least = other, gap
        if best == station:
            return station
        station = best


@inner
def _extend(metro: Metro, line: Array, rng: Array) -> None:
    """Add a station beyond the tail, preferring the nearer of a few that fit there."""
    last, best, fitting = line[line[0]], -1, 0
    for _ in range(400):
        station = below(rng, len(metro.near))
        km = distance(metro, last, station)
        if (
            station != last
            and km >= metro.min_spacing_km
            and (line[0] < 2 or turns_gently(metro, line[line[0] - 1], last, station))
        ):
            best = station if best < 0 or km < distance(metro, last, best) else best
            fitting += 1
            if fitting * 40 > len(metro.near):
                break
    if best >= 0:
        _insert(line, line[0], best)


@inner
def _shift(metro: Metro, line: Array, first: int, rng: Array) -> None:
    """Move a run of stations the same way, or swing it round its first."""
    xy, lead = metro.xy_km, _nearby(metro, line[1 + first], rng)
    dx, dy = xy[lead, 0] - xy[line[1 + first], 0], xy[lead, 1] - xy[line[1 + first], 1]
    swing = uniform(rng) < 0.3
    for step in range(
        min(line[0] if swing else 2 + few(rng, 1.5), line[0] - first * (1 - metro.ring))
    ):
        at, reach = 1 + (first + step) % line[0], (step + 1) / 2 if swing else 1.0
        if line[at] != metro.through:
            line[at] = _nearest(
                metro, line[at], xy[line[at], 0] + reach * dx, xy[line[at], 1] + reach * dy
            )


@inner
def _regrow(metro: Metro, line: Array, rng: Array) -> None:
    """Cut the tail short, and grow it, or the other end, anew."""
    cut = min(few(rng, 1.2), line[0] - 1)
    line[0] -= cut
    if uniform(rng) < 0.35:
        _reverse(line, 0, line[0] - 1)
    for _ in range(max(cut + below(rng, 2), 1)):
        _extend(metro, line, rng)


@inner
def _draw_ring(metro: Metro, line: Array, rng: Array) -> None:
    """Take the stations nearest to points of a random circle, or in a small network any few."""
    xy, corners, count = metro.xy_km, 3 + few(rng, 5.0), len(metro.near)
    furthest = distance(metro, metro.through, below(rng, count))
    radius = min(metro.max_km / 6, furthest) * (0.3 + 0.7 * uniform(rng))
    bearing, anywhere = 2 * np.pi * uniform(rng), uniform(rng) < 10 / count
    for corner in range(1, corners):
        angle = bearing + 2 * np.pi * corner / corners
        x = xy[metro.through, 0] + radius * (np.cos(angle) - np.cos(bearing))
        y = xy[metro.through, 1] + radius * (np.sin(angle) - np.sin(bearing))
        _insert(
            line, line[0], below(rng, count) if anywhere else _nearest(metro, line[line[0]], x, y)
        )
