"""Changes to a guideway network near one station. `is_sound` has the last word on each."""

from geotransit.compute.compiled import inlined, inner
from geotransit.designs.prt.rules import IN, OUT, Plan, build, degree, has, remove
from geotransit.model import Array
from geotransit.search.chance import below, few, uniform

ADD, REMOVE, MOVE_END, ADD_EAR, REMOVE_EAR, INSERT, BYPASS, RELOCATE, REVERSE, SWAP, FORCE, RING = (
    range(12)
)
REPORT_WEIGHTS = (2, 2, 4, 1, 1, 0, 0, 0, 0, 0, 0, 0)
DEFAULT_WEIGHTS = (2, 2, 5, 1, 1, 2, 1, 3, 2, 3, 3, 0.7)


@inner
def change(plan: Plan, move: int, network: Array, station: int, path: Array, rng: Array) -> bool:
    """Make one move, or return False if it does not apply. `path` is room to work in."""
    if move in (INSERT, BYPASS, RELOCATE):
        return _rethread(plan, move, network, station, rng)
    if move in (ADD_EAR, RING):
        return _add_ear(plan, network, station, move == RING, rng)
    if move == REMOVE_EAR:
        return _remove_ear(network, station, rng)
    if move == REVERSE:
        return _reverse(plan, network, station, path, rng)
    if move in (ADD, FORCE):
        return _add(plan, network, station, move == FORCE, rng)
    head = _neighbour(network, station, OUT, rng)
    if not remove(network, station, head):
        return False
    if move == SWAP:
        return _swap(plan, network, station, head, rng)
    if move == MOVE_END and uniform(rng) < 0.5:
        return build(plan, network, station, nearby(plan, station, rng))
    return move == REMOVE or build(plan, network, nearby(plan, head, rng), head)


@inlined
def nearby(plan: Plan, station: int, rng: Array) -> int:
    """Draw a station that this one may be joined to, the nearer the likelier, or return -1."""
    first, count = plan.near.start[station], plan.near.start[station + 1] - plan.near.start[station]
    return int(plan.near.to[first + few(rng, 4.0) % count]) if count else -1


@inlined
def _neighbour(network: Array, station: int, side: int, rng: Array) -> int:
    return (
        int(network[station, side + below(rng, degree(network, station, side))])
        if station >= 0
        else -1
    )


@inner
def _add(plan: Plan, network: Array, tail: int, force: bool, rng: Array) -> bool:
    """Add a guideway. With `force`, first clear whatever is in its way."""
    head = nearby(plan, tail, rng)
    if force and head >= 0 and not has(network, tail, head):
        met = plan.crossing[plan.track[tail, head]]
        for station in range(len(network)):
            for slot in range(degree(network, station, OUT) - 1, -1, -1):
                if met[plan.track[station, network[station, slot]]]:
                    remove(network, station, network[station, slot])
        if degree(network, tail, OUT) == 2:
            remove(network, tail, _neighbour(network, tail, OUT, rng))
        if degree(network, head, IN) == 2:
            remove(network, _neighbour(network, head, IN, rng), head)
        if uniform(rng) < 0.2:
            build(plan, network, head, tail)
    return build(plan, network, tail, head)


@inner
def _swap(plan: Plan, network: Array, tail: int, head: int, rng: Array) -> bool:
    """Given a guideway just removed, trade its head for another's. Two-way pairs go together."""
    other_head = nearby(plan, tail, rng)
    other_tail = _neighbour(network, other_head, IN, rng)
    if other_head == head or not remove(network, other_tail, other_head):
        return False
    if has(network, head, tail) and uniform(rng) < 0.5 and remove(network, other_head, other_tail):
        remove(network, head, tail)
        build(plan, network, other_head, tail)
        build(plan, network, head, other_tail)
    return build(plan, network, tail, other_head) and build(plan, network, other_tail, head)


@inner
def _rethread(plan: Plan, move: int, network: Array, station: int, rng: Array) -> bool:
    """Lead guideways past a station, or through it, or past it here and through it there."""
    times = 2 if plan.robust or uniform(rng) < 0.25 else 1
    for _ in range(times if move != INSERT else 0):
        before = _neighbour(network, station, IN, rng)
        after = _neighbour(network, station, OUT, rng)
        if not (remove(network, before, station) and remove(network, station, after)):
            return False
        build(plan, network, before, after)
    for _ in range(times if move != BYPASS else 0):
        tail = nearby(plan, station, rng)
        head = _neighbour(network, tail, OUT, rng)
        if not (
            remove(network, tail, head)
            and build(plan, network, tail, station)
            and build(plan, network, station, head)
        ):
            return False
    return True


@inner
def _add_ear(plan: Plan, network: Array, first: int, ring: bool, rng: Array) -> bool:
    """Branch off through unserved stations until the network is met, or come round in a ring."""
    here, backwards, both = first, uniform(rng) < 0.5, plan.robust or (ring and uniform(rng) < 0.3)
    left = 1 + few(rng, 1.5) if ring else len(network)
    while True:
        onward = nearby(plan, here, rng) if left else first
        if onward < 0:
            return False
        unserved = network[onward, OUT] < 0 and network[onward, IN] < 0
        tail, head = (onward, here) if backwards else (here, onward)
        if not build(plan, network, tail, head):
            return False
        if both:
            build(plan, network, head, tail)
        if onward == first or not (unserved or ring):
            return True
        here, left = onward, left - 1


@inner
def _remove_ear(network: Array, first: int, rng: Array) -> bool:
    """Remove a guideway, and those that follow for as long as nothing else leads to them."""
    tail, head = first, _neighbour(network, first, OUT, rng)
    if head < 0:
        return False
    while remove(network, tail, head) and network[head, IN] < 0:
        tail, head = head, network[head, OUT]
    return True


@inner
def _reverse(plan: Plan, network: Array, station: int, path: Array, rng: Array) -> bool:
    """Turn round a loop, a chain between junctions, or a stretch whose ends are joined anew."""
    size, kind, repeat = 0, below(rng, 3), -1
    most = 3 + few(rng, 3.0) if kind == 2 else len(path)
    while station >= 0 and repeat < 0 and size < most:
        for at in range(size):
            repeat = at if path[at] == station else repeat
        path[size], size = station, size + 1
        if (
            kind == 1
            and size > 1
            and degree(network, station, OUT) + degree(network, station, IN) > 2
        ):
            break
        station = _neighbour(network, station, OUT, rng)
    first, inner = max(repeat, 0), int(kind == 2 and repeat < 0)
    for at in range(first, size - 1):
        remove(network, path[at], path[at + 1])
    done = size > 1 + 2 * inner
    for at in range(first + inner, size - 1 - inner):
        done &= build(plan, network, path[at + 1], path[at])
    if done and inner:
        return build(plan, network, path[0], path[size - 2]) and build(
            plan, network, path[1], path[size - 1]
        )
    return done
