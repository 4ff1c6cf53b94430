"""Close streets at their barriers, and open again what today's buses are seen to drive."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from geotransit.city.streets.access import passes
from geotransit.city.streets.network import Streets, Usable, position_keys
from geotransit.errors import some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.osm.reading import Feature
from geotransit.words import tr

_CLOSED = False, False
# About a metre of street is closed on each side of a barrier.
_STUB_DEGREES = 1e-5
_BESIDE_M, _ALONG_COSINE, _DRIVEN_SHARE = 15.0, 0.85, 0.8


def with_barriers(usable: list[Usable], nodes: Sequence[Feature]) -> list[Usable]:
    """Cut the ways at each barrier. At a junction, it closes only the least of the streets."""
    barriers = {
        int(position_keys(node.lonlat)[0]): rules
        for node in nodes
        if ("barrier" in node.tags or "maxheight" in node.tags)
        and not all(rules := passes(node.tags))
    }
    driven = [at for at, (_, rules, _) in enumerate(usable) if any(rules.bus + rules.car)]
    if not (barriers and driven):
        return usable
    sizes = [len(usable[at][0].lonlat) for at in driven]
    keys = position_keys(np.concatenate([usable[at][0].lonlat for at in driven]))
    owner, starts = np.repeat(driven, sizes), np.repeat(np.cumsum(sizes) - sizes, sizes)
    meeting = defaultdict(list)
    for at in np.flatnonzero(np.isin(keys, list(barriers))):
        meeting[int(keys[at])].append((int(owner[at]), int(at - starts[at])))
    cuts: dict[int, dict[int, tuple[bool, bool]]] = defaultdict(dict)
    for key, places in meeting.items():
        least = max(usable[way][1].road_class for way, _ in places)
        for way, place in places:
            if usable[way][1].road_class == least:
                cuts[way][place] = barriers[key]
    return [
        part
        for at, way in enumerate(usable)
        for part in (_cut(way, cuts[at]) if at in cuts else [way])
    ]


def _cut(way: Usable, barriers: dict[int, tuple[bool, bool]]) -> Iterator[Usable]:
    feature, rules, routed = way
    points, states = [feature.lonlat[0]], []
    for at, (here, there) in enumerate(pairwise(feature.lonlat)):
        stub = (there - here) * min(_STUB_DEGREES / max(np.hypot(*(there - here)), 1e-12), 0.3)
        steps = [(here + stub, barriers[at])] if at in barriers else []
        if at + 1 in barriers:
            steps += [(there - stub, (True, True)), (there, barriers[at + 1])]
        else:
            steps.append((there, (True, True)))
        points += [point for point, _ in steps]
        states += [state for _, state in steps]
    edges = [0, *(at for at in range(1, len(states)) if states[at] != states[at - 1]), len(states)]
    for first, last in pairwise(edges):
        bus, car = states[first]
        own = rules._replace(
            bus=rules.bus if bus or routed else _CLOSED, car=rules.car if car else _CLOSED
        )
        yield feature._replace(lonlat=np.array(points[first : last + 1])), own, routed


def reopened(streets: Streets, paths: Sequence[Array]) -> Streets:
    """Open each street that a limit or a barrier closes, if some paths of buses run along it."""
    doubted = np.flatnonzero((streets.bus != streets.bus_if_driven).any(axis=1)).tolist()
    steps = np.concatenate(
        [np.zeros((0, 2, 2)), *(np.stack([path[:-1], path[1:]], axis=1) for path in paths)]
    )
    if not (len(doubted) and len(steps)):
        return streets
    tree = shapely.STRtree(shapely.linestrings(steps))
    headings = np.diff(steps, axis=1)[:, 0] @ [1, 1j]
    bus, opened = streets.bus.copy(), []
    for way in doubted:
        xy = streets.xy[streets.ways.row(way)]
        own, other = tree.query(shapely.points((xy[1:] + xy[:-1]) / 2), "dwithin", _BESIDE_M)
        along = (
            np.abs(np.cos(np.angle((np.diff(xy, axis=0) @ [1, 1j])[own] * headings[other].conj())))
            > _ALONG_COSINE
        )
        if len(set(own[along])) >= _DRIVEN_SHARE * (len(xy) - 1):
            bus[way] = streets.bus_if_driven[way]
            opened.append(streets.names[way] or str(streets.osm_id[way]))
    if opened:
        note(
            GUESSED,
            tr(
                "Today's buses drive past a mapped barrier or limit, so these streets are taken to "
                "be open: {names}.",
                names=some(dict.fromkeys(opened)),
            ),
        )
    return replace(streets, bus=bus)
