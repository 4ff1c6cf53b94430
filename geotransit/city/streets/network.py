"""The streets and paths of a city, as polylines over shared vertices."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geotransit.city.streets.frame import Frame
from geotransit.city.streets.restrictions import LongBan, read_bans
from geotransit.city.streets.tags import ROAD_CLASSES, WayRules, speed_limit, street_rules
from geotransit.compute.geometry import lengths
from geotransit.errors import some
from geotransit.model import Array, Sparse
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.osm.reading import Feature, OsmData
from geotransit.words import tr

# Vertices are at most this far apart, so that snapping to a street is finding the nearest one.
VERTEX_STEP_M = 20.0
# Buses may leave the study area by this much to get from one stop in it to another.
MARGIN_M = 600.0
_BUS_SHARE_OF_LIMIT = 0.75


# A way, its rules, and whether a mapped bus route runs on it.
Usable = tuple[Feature, WayRules, bool]


class Pieces(NamedTuple):
    """Parts of ways from one cut to the next. `first` and `last` are places in `ways.to`."""

    way: Array
    first: Array
    last: Array
    tail: Array
    head: Array
    metres: Array


@dataclass(frozen=True)
class Streets:
    """Vertices, some `outside` the study area, and the `ways` over them. The rest is by way.

    `bus` and `car` allow travel forward and backward. Each row of `turn_bans` holds the OSM way
    left, the vertex, the OSM way entered, and 1 if that is the only turn allowed.
    `long_bans` lead through ways.
    """

    xy: Array
    outside: Array
    ways: Sparse
    osm_id: Array
    names: tuple[str, ...]
    road_class: Array
    bus: Array
    bus_if_driven: Array
    car: Array
    walk: Array
    may_stop: Array
    needs_kerb: Array
    has_bus_route: Array
    bus_kmh: Array
    car_kmh: Array
    turn_bans: Array
    long_bans: tuple[LongBan, ...]

    def cut(self, allowed: Array, also_at: Array | None = None) -> Pieces:
        """Cut the ways allowed in either direction at their junctions, and at more vertices."""
        way, vertex = self.ways.rows(), self.ways.to
        used = (allowed[:, 0] | allowed[:, 1])[way]
        is_cut = np.bincount(vertex[used], minlength=len(self.xy)) > 1
        if also_at is not None:
            is_cut[also_at] = True
        cuts = is_cut[vertex]
        cuts[self.ways.start[:-1]] = cuts[self.ways.start[1:] - 1] = True
        places = np.flatnonzero(cuts & used)
        same_way = way[places[:-1]] == way[places[1:]]
        first, last = places[:-1][same_way], places[1:][same_way]
        along = np.concatenate([[0], np.cumsum(lengths(self.xy[vertex]))])
        return Pieces(
            way[first], first, last, vertex[first], vertex[last], along[last] - along[first]
        )

    def shapes(self, first: Array, last: Array) -> Array:
        """Return the lines between pairs of places in `ways.to`, without the added vertices.

        Parameters
        ----------
        first
            Where each line begins.
        last
            Where it ends, which may be before that.
        """
        owner, places = spans(first, last)
        lines = shapely.linestrings(self.xy[self.ways.to[places]], indices=owner)
        return np.asarray(shapely.simplify(lines, 0.1, preserve_topology=False))


def spans(first: Array, last: Array) -> tuple[Array, Array]:
    """Count from each first to its last, up or down. Return each number's pair, and the number.

    Parameters
    ----------
    first
        Where each count begins.
    last
        Where it ends, inclusive.

    Returns
    -------
    tuple[Array, Array]
        Two arrays, with an entry for each number.
    """
    size = np.abs(last - first) + 1
    owner = np.repeat(np.arange(len(first)), size)
    step = np.arange(size.sum()) - (np.cumsum(size) - size)[owner]
    return owner, first[owner] + step * np.sign(last - first)[owner]


def usable_ways(osm: OsmData) -> list[Usable]:
    """Return each street or path."""
    routed = {
        ref
        for relation in osm.relations
        if relation.tags.get("route") in {"bus", "trolleybus"}
        for kind, ref, role in relation.members
        if kind == "w" and not role.startswith("platform")
    }
    ruled = [(way, street_rules(way.tags, has_bus_route=way.id in routed)) for way in osm.highways]
    return [(way, rules, way.id in routed) for way, rules in ruled if rules]


def build_streets(osm: OsmData, usable: list[Usable], frame: Frame, area: Any) -> Streets:
    """Build the ways that come near the study area."""
    sizes = np.array([len(way.lonlat) for way, _, _ in usable])
    lonlat = np.concatenate([way.lonlat for way, _, _ in usable])
    # OSM stores seven decimals, and nodes at one position are one junction.
    vertex, keys = pd.factorize(position_keys(lonlat))
    first_use = np.unique(vertex, return_index=True)[1]
    xy = frame.to_xy(lonlat[first_use])
    reach = area.buffer(MARGIN_M)
    shapely.prepare([reach, area])
    inside = shapely.contains_xy(reach, xy[:, 0], xy[:, 1])[vertex]
    keep = np.logical_or.reduceat(inside, np.cumsum(sizes) - sizes)
    kept = [entry for entry, wanted in zip(usable, keep, strict=True) if wanted]
    xy, ways = _densified(xy, vertex[np.repeat(keep, sizes)], sizes[keep])
    rules = [rule for _, rule, _ in kept]
    road_class = np.array([rule.road_class for rule in rules], np.int8)
    limit = _limits([way.tags.get("maxspeed", "") for way, _, _ in kept])
    own_limit = _limits(
        [way.tags.get("maxspeed:bus") or way.tags.get("maxspeed:psv", "") for way, _, _ in kept]
    )
    turn_bans, long_bans = read_bans(osm)
    turn_bans[:, 1] = pd.Index(keys).get_indexer(
        position_keys(np.reshape([osm.member_nodes[node] for node in turn_bans[:, 1]], (-1, 2)))
    )
    bus_kmh = np.array([road.bus_kmh for road in ROAD_CLASSES], float)[road_class]
    car_kmh = np.array([road.car_kmh for road in ROAD_CLASSES], float)[road_class]
    return Streets(
        xy=xy,
        outside=~shapely.contains_xy(area, xy[:, 0], xy[:, 1]),
        ways=ways,
        osm_id=np.array([way.id for way, _, _ in kept], np.int64),
        names=tuple(way.tags.get("name", "") for way, _, _ in kept),
        road_class=road_class,
        bus=np.array([rule.bus for rule in rules], bool).reshape(-1, 2),
        bus_if_driven=np.array([rule.bus_if_driven for rule in rules], bool).reshape(-1, 2),
        car=np.array([rule.car for rule in rules], bool).reshape(-1, 2),
        walk=np.array([rule.walk for rule in rules], bool),
        may_stop=np.array([rule.may_stop for rule in rules], bool),
        needs_kerb=np.array([rule.needs_kerb for rule in rules], bool),
        has_bus_route=np.array([routed for _, _, routed in kept], bool),
        bus_kmh=np.fmin(
            bus_kmh, _BUS_SHARE_OF_LIMIT * np.where(np.isnan(own_limit), limit, own_limit)
        ),
        car_kmh=np.where(np.isnan(limit), car_kmh, limit),
        turn_bans=turn_bans,
        long_bans=long_bans,
    )


def position_keys(lonlat: Array) -> Array:
    """Return a number for each position."""
    whole = np.rint(lonlat * 1e7).astype(np.int64)
    return np.asarray((whole[:, 0] << 31) + whole[:, 1])


def _densified(xy: Array, vertex: Array, sizes: Array) -> tuple[Array, Sparse]:
    """Add vertices along every long step."""
    step = np.diff(xy[vertex], axis=0, append=np.zeros((1, 2)))[: len(vertex)]
    step[np.cumsum(sizes) - 1] = 0
    parts = np.clip(np.ceil(np.hypot(*step.T) / VERTEX_STEP_M), 1, 500).astype(np.int64)
    source, rank = spans(np.zeros_like(parts), parts - 1)
    added, sequence = rank > 0, vertex[source]
    new_xy = (xy[sequence] + step[source] * (rank / parts[source])[:, None])[added]
    sequence[added] = len(xy) + np.arange(added.sum())
    start = np.concatenate([[0], np.cumsum(parts)[np.cumsum(sizes) - 1]])
    return np.vstack([xy, new_xy]), Sparse(start, sequence.astype(np.int32), np.zeros(0))


def _limits(texts: list[str]) -> Array:
    parsed = {text: speed_limit(text) for text in set(texts)}
    if odd := [text for text in texts if text and parsed[text] is None]:
        note(
            GUESSED,
            tr(
                "{count:,} streets have a maxspeed that cannot be used ({names}), and take the "
                "speed of their road class.",
                count=len(odd),
                names=some(sorted(set(odd)), 3),
            ),
        )
    return np.array([parsed[text] for text in texts], float)
