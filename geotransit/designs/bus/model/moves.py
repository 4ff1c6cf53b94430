"""Small changes to a bus line. A move may break a rule: `lay_out` has the last word."""

import numpy as np

from geotransit.compute.compiled import hot, inlined, inner
from geotransit.compute.driving import may_turn
from geotransit.designs.bus.model.rules import (
    EXPRESS,
    LOOP,
    SIZE,
    STOPS,
    STYLE,
    LineRules,
    Scratch,
    copy_line,
    link_between,
)
from geotransit.model import Array
from geotransit.search.chance import below, few, uniform

REGROW, SLIDE, REROUTE, REVERSE, SPLICE, REPLACE, RETIME, DROP, CLOSE, SKIP = range(10)


@hot
def propose(
    rules: LineRules, move: int, line: Array, plan: Array, need: Array, scratch: Scratch, rng: Array
) -> bool:
    """Change a line, or return False if the move does not apply. `need` rates the stops."""
    size = line[SIZE]
    if move == REPLACE or not size:
        _replace(rules, line, plan, need, scratch, rng)
        return _fit(rules, line, size, need, scratch, rng)
    if move in (DROP, SKIP, RETIME):
        line[SIZE] = 0 if move == DROP else size
        line[STYLE] ^= EXPRESS if move == SKIP else 0
        return True
    _turn_about(line, scratch, rng)
    if move == REGROW:
        cut = min(few(rng, 1.0 if uniform(rng) < 0.85 else size / 4), size - 1)
        line[SIZE] -= cut
        line[STYLE] &= ~LOOP
        more = cut + below(rng, 3) - 1 if uniform(rng) < 0.7 else few(rng, 1.0)
        return _grow(rules, line, more, need, scratch, rng) + cut > 0
    if move == SLIDE:
        cut = min(1 + few(rng, 0.5), size - 1)
        line[SIZE] -= cut
        flip(line, 0, line[SIZE] - 1)
        return _grow(rules, line, cut, need, scratch, rng) > 0
    if move == REROUTE:
        changed = _reroute(rules, line, need, scratch, rng)
    elif move == REVERSE:
        changed = _reverse_part(rules, line, scratch, rng)
    else:
        changed = _splice(rules, line, plan, move == CLOSE, scratch, rng)
    return changed and _fit(rules, line, size, need, scratch, rng)


@inner
def swap_tails(
    rules: LineRules, one: Array, other: Array, need: Array, scratch: Scratch, rng: Array
) -> bool:
    """Let two lines exchange what follows a stop that they share. One may absorb the other."""
    sizes = one[SIZE], other[SIZE]
    if (one[STYLE] | other[STYLE]) & LOOP or not sizes[0]:
        return False
    _turn_about(one, scratch, rng)
    _turn_about(other, scratch, rng)
    if not sizes[1]:
        other[SIZE], other[STYLE], other[STOPS] = 1, one[STYLE], one[STOPS + below(rng, sizes[0])]
    here, there = _shared_stop(one, other, scratch, rng)
    if here < 0:
        return False
    copy_line(one, scratch.spare)
    one[SIZE] = here
    _append(one, other, there, other[SIZE])
    other[SIZE] = there
    _append(other, scratch.spare, here, sizes[0])
    if other[SIZE] == 1:
        other[SIZE] = 0
    return _fit(rules, one, sizes[0], need, scratch, rng) and (
        not other[SIZE] or _fit(rules, other, sizes[1], need, scratch, rng)
    )


@inlined
def flip(line: Array, first: int, last: int) -> None:
    """Reverse the stops between two places."""
    for step in range((last - first + 1) // 2):
        one, other = STOPS + first + step, STOPS + last - step
        line[one], line[other] = line[other], line[one]


@inner
def _turn_about(line: Array, scratch: Scratch, rng: Array) -> None:
    """Describe the same line from a random end, so that moves need only work on its tail."""
    size = line[SIZE]
    if line[STYLE] & LOOP:
        copy_line(line, scratch.spare)
        first = below(rng, size)
        for at in range(size):
            line[STOPS + at] = scratch.spare[STOPS + (first + at) % size]
    if uniform(rng) < 0.5:
        flip(line, 0, size - 1)


@inlined
def _index(line: Array, scratch: Scratch) -> None:
    for at in range(line[SIZE]):
        scratch.place[line[STOPS + at]] = at


@inlined
def _place(line: Array, stop: int, scratch: Scratch) -> int:
    """Return where an indexed line calls at a stop, or -1."""
    at = scratch.place[stop]
    return at if at < line[SIZE] and line[STOPS + at] == stop else -1


@inner
def _append(line: Array, source: Array, first: int, end: int) -> None:
    for at in range(first, min(end, first + len(line) - STOPS - line[SIZE])):
        line[STOPS + line[SIZE]] = source[STOPS + at]
        line[SIZE] += 1


@inner
def _grow(
    rules: LineRules, line: Array, count: int, need: Array, scratch: Scratch, rng: Array
) -> int:
    """Add up to `count` stops to the tail, and return how many."""
    _index(line, scratch)
    for added in range(count):
        if line[SIZE] >= rules.limits.max_stops or not _step(rules, line, -1, need, scratch, rng):
            return added
    return max(count, 0)


@inner
def _step(
    rules: LineRules, line: Array, beside: int, need: Array, scratch: Scratch, rng: Array
) -> bool:
    """Add one stop, drawn by need, to an indexed line. It must adjoin `beside`, if given."""
    links, size = rules.links, line[SIZE]
    here = line[STOPS + size - 1]
    came = (
        link_between(links, line[STOPS + size - 2], here)
        if size > 1 and len(links.turn_allowed)
        else -1
    )
    chosen, total = -1, 0.0
    for link in range(links.start[here], links.start[here + 1]):
        stop = links.head[link]
        is_open = links.minutes[link] < np.inf and may_turn(links, came, link)
        if (
            is_open
            and _place(line, stop, scratch) < 0
            and (beside < 0 or link_between(links, stop, beside) >= 0)
        ):
            total += need[stop]
            chosen = stop if uniform(rng) * total <= need[stop] else chosen
    if chosen < 0 or STOPS + size >= len(line):
        return False
    line[STOPS + size], line[SIZE], scratch.place[chosen] = chosen, size + 1, size
    return True


@inner
def _fit(
    rules: LineRules, line: Array, was: int, need: Array, scratch: Scratch, rng: Array
) -> bool:
    """Trim or grow the ends into the limits. A line that was at a limit mostly stays there."""
    limits = rules.limits
    if line[STYLE] & LOOP or not line[SIZE]:
        return bool(line[SIZE])
    stay = was in (limits.min_stops, limits.max_stops) and uniform(rng) < 0.8
    wanted = was if stay else min(max(line[SIZE], limits.min_stops), limits.max_stops)
    for end in range(2):
        flip(line, 0, line[SIZE] - 1)
        excess = line[SIZE] - wanted
        part = abs(excess) if end else below(rng, abs(excess) + 1)
        if excess > 0:
            line[SIZE] -= part
        elif part:
            _grow(rules, line, part, need, scratch, rng)
        while line[SIZE] > 2 and not rules.terminal[line[STOPS + line[SIZE] - 1]]:
            line[SIZE] -= 1
    return True


@inner
def _reroute(rules: LineRules, line: Array, need: Array, scratch: Scratch, rng: Array) -> bool:
    """Replace the few stops between two others by a few new ones."""
    size, old = line[SIZE], scratch.spare
    removed, added = few(rng, 1.0), few(rng, 0.9)
    if removed + added == 0 or removed > size - 2:
        return False
    leave = below(rng, size - 1 - removed)
    rejoin = leave + removed + 1
    copy_line(line, old)
    # With the far part moved to the front, the new stops can be grown on the tail.
    line[SIZE] = 0
    _append(line, old, rejoin, size)
    _append(line, old, 0, leave + 1)
    _index(line, scratch)
    for step in range(added):
        if not _step(
            rules, line, old[STOPS + rejoin] if step == added - 1 else -1, need, scratch, rng
        ):
            return False
    if link_between(rules.links, line[STOPS + line[SIZE] - 1], old[STOPS + rejoin]) < 0:
        return False
    copy_line(line, old)
    line[SIZE] = 0
    _append(line, old, size - rejoin, old[SIZE])
    _append(line, old, 0, size - rejoin)
    return True


@inner
def _reverse_part(rules: LineRules, line: Array, scratch: Scratch, rng: Array) -> bool:
    """Take a link between two stops of the line, and run what lies between them backwards."""
    links, size = rules.links, line[SIZE]
    _index(line, scratch)
    for _ in range(4):
        last = size - 1 if uniform(rng) < 0.3 else below(rng, size)
        stop = line[STOPS + last]
        first = _place(
            line,
            links.head[links.start[stop] + below(rng, links.start[stop + 1] - links.start[stop])],
            scratch,
        )
        if 0 <= first < last - 1 and (
            last == size - 1
            or link_between(links, line[STOPS + first + 1], line[STOPS + last + 1]) >= 0
        ):
            flip(line, first + 1, last)
            return True
    return False


@inner
def _take_route(rules: LineRules, stop: int, line: Array, rng: Array) -> None:
    """Load a random route of the pool through a stop, or just that stop if there is none."""
    at, pool = rules.routes_at, rules.routes
    line[SIZE], line[STYLE], line[STOPS] = 1, 0, stop
    if at.start[stop + 1] > at.start[stop]:
        route = at.to[at.start[stop] + below(rng, at.start[stop + 1] - at.start[stop])]
        line[SIZE] = min(pool.start[route + 1] - pool.start[route], len(line) - STOPS)
        for call in range(line[SIZE]):
            line[STOPS + call] = pool.to[pool.start[route] + call]


@inner
def _replace(
    rules: LineRules, line: Array, plan: Array, need: Array, scratch: Scratch, rng: Array
) -> None:
    """Begin afresh: from a route through a stop in need, or from a variant of another line."""
    model = plan[below(rng, len(plan))]
    if model[SIZE] and uniform(rng) < 0.3:
        copy_line(model, line)
        _turn_about(line, scratch, rng)
        line[SIZE] = max(line[SIZE] - 1 - few(rng, 1.0), 1)
        line[STYLE] &= ~LOOP
        return
    stop = below(rng, len(need))
    for _ in range(4):
        rival = below(rng, len(need))
        stop = rival if need[rival] > need[stop] else stop
    _take_route(rules, stop, line, rng)


@inner
def _shared_stop(line: Array, other: Array, scratch: Scratch, rng: Array) -> tuple[int, int]:
    """Return the places of a random stop on both lines, or -1. It leaves `line` indexed."""
    _index(line, scratch)
    here, there, found = -1, -1, 0
    for at in range(other[SIZE]):
        place = _place(line, other[STOPS + at], scratch)
        if place >= 0:
            found += 1
            if below(rng, found) == 0:
                here, there = place, at
    return here, there


@inner
def _splice(
    rules: LineRules, line: Array, plan: Array, close: bool, scratch: Scratch, rng: Array
) -> bool:
    """Follow a route or another line from a shared stop: to its end, or until they meet again.

    With `close`, the two ways between the meeting points become a loop.
    """
    donor, old = scratch.donor, scratch.spare
    if close and link_between(rules.links, line[STOPS + line[SIZE] - 1], line[STOPS]) >= 0:
        line[STYLE] ^= LOOP
        return True
    if uniform(rng) < 0.35:
        copy_line(plan[below(rng, len(plan))], donor)
    else:
        _take_route(rules, line[STOPS + below(rng, line[SIZE])], donor, rng)
    _turn_about(donor, scratch, rng)
    leave, first = _shared_stop(line, donor, scratch, rng)
    if leave < 0:
        return False
    while first + 1 < donor[SIZE] and _place(line, donor[STOPS + first + 1], scratch) == leave + 1:
        leave, first = leave + 1, first + 1
    end = first + 1
    while end < donor[SIZE] and _place(line, donor[STOPS + end], scratch) < 0:
        end += 1
    rejoin = _place(line, donor[STOPS + end], scratch) if end < donor[SIZE] else -1
    if end == first + 1 and rejoin <= leave:
        return False
    copy_line(line, old)
    if close:
        line[SIZE], line[STYLE] = 0, line[STYLE] | LOOP
        _append(line, old, max(rejoin, 0), leave + 1)
        _append(line, donor, first + 1, end)
        return bool(0 <= rejoin < leave)
    line[SIZE] = leave + 1
    if rejoin > leave:
        _append(line, donor, first + 1, end)
        _append(line, old, rejoin, old[SIZE])
    else:
        _append(
            line,
            donor,
            first + 1,
            end if uniform(rng) < 0.3 else min(end, first + 2 + few(rng, 3.0)),
        )
    return True
