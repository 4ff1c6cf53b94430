"""Corridors for rapid transit: links between neighbouring stations, on main streets or straight."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.streets.frame import lengths, polylines
from geotransit.city.streets.network import Streets
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import crow_km, delaunay_pairs
from geotransit.model import Array, Links, Sparse

_MOST_DETOUR = 1.4
_SLACK_KM = 0.15
_CORNERS_PER_KM = 1.5
# A corridor that comes this near another station is really two corridors.
_PASSING_M = 110.0
_SIDE_STREET_COST = 2.5
_MAIN_STREET_M = 200.0
_BESIDE_M = 50.0
_DOUBLING_BACK_M = 120.0


@dataclass(frozen=True)
class Corridors:
    """Links between stations, numbered by their place in the list, and the path of each link."""

    links: Links
    paths: list[Array]


def build_corridors(xy: Array, streets: Streets | None) -> Corridors:
    """Join stations up to two Delaunay edges apart. Without streets, corridors run straight.

    A corridor gets its own lanes or track, so it ignores one-way rules and is the same both ways.
    """
    pairs = delaunay_pairs(xy, 2)
    paths = [xy[pair] for pair in pairs] if streets is None else _along_streets(xy, pairs, streets)
    km = np.array([lengths(path).sum() / 1000 for path in paths])
    corridor, _ = shapely.STRtree(shapely.points(xy)).query(polylines(paths), "dwithin", _PASSING_M)
    ends = np.hypot(*(np.array([path[[0, -1]] for path in paths]) - xy[pairs]).transpose(2, 0, 1))
    passed = np.bincount(corridor, minlength=len(pairs)) - (ends <= _PASSING_M).sum(axis=1)
    neighbours = np.isin(pairs @ [len(xy), 1], delaunay_pairs(xy) @ [len(xy), 1])
    crow = crow_km(xy, pairs)
    # Stations of the user's may be closer than any we would pick, and must not block each other.
    clear = (passed <= 0) | (neighbours & (crow < 4 * _PASSING_M / 1000))
    near = neighbours | (crow < 2 * np.median(crow[neighbours]))
    clear &= np.array([_corners(path) for path in paths]) <= _CORNERS_PER_KM * km + 1
    kept = np.flatnonzero(clear & near & (km > 0) & (km <= _MOST_DETOUR * crow + _SLACK_KM))
    both = np.vstack([pairs[kept], pairs[kept, ::-1]])
    ways = [paths[pair] for pair in kept] + [paths[pair][::-1] for pair in kept]
    links = Links.between(len(xy), both, np.nan, np.tile(km[kept], 2))
    ways = [ways[link] for link in np.lexsort(both.T[::-1])]
    return Corridors(_without_spurs(links, ways), ways)


def _corners(path: Array) -> int:
    """Count a path's real corners, not the kinks of its streets."""
    steps = np.diff(shapely.get_coordinates(shapely.LineString(path).simplify(25)), axis=0) @ [
        1,
        1j,
    ]
    return int((np.abs(np.angle(steps[1:] * steps[:-1].conj())) > np.radians(55)).sum())


def on_main_roads(xy: Array, streets: Streets) -> Array:
    """Return a mask of the points beside a main road, or of all if hardly any are."""
    main = streets.bus.any(axis=1) & streets.may_stop & (streets.road_class <= CLASS["busway"])
    beside = (
        cKDTree(streets.xy[streets.ways.to[main[streets.ways.rows()]]]).query(xy)[0] <= _BESIDE_M
    )
    return np.asarray(beside | (beside.mean() < 0.1))


def _along_streets(xy: Array, pairs: Array, streets: Streets) -> list[Array]:
    suitable = streets.bus.any(axis=1) & (streets.road_class <= CLASS["residential"])
    main = (streets.road_class <= CLASS["busway"]) & suitable
    vertices, way = streets.ways.to, streets.ways.rows()
    choices = [np.unique(vertices[(usable & streets.may_stop)[way]]) for usable in (main, suitable)]
    at = np.zeros(len(xy), np.int64)
    for options, reach in zip(choices[::-1], (np.inf, _MAIN_STREET_M), strict=True):
        if len(options):
            metres, nearest = cKDTree(streets.xy[options]).query(xy)
            at = np.where(metres <= reach, options[nearest], at)
    step = np.flatnonzero((way[1:] == way[:-1]) & suitable[way[1:]])
    cost = lengths(streets.xy[vertices])[step] * np.where(main[way[step]], 1, _SIDE_STREET_COST)
    tail, head = (
        np.append(vertices[step], vertices[step + 1]),
        np.append(vertices[step + 1], vertices[step]),
    )
    search, paths = PathFinder(Sparse.from_pairs(tail, head, np.tile(cost, 2), len(streets.xy))), []
    for (a, b), km in zip(pairs, crow_km(xy, pairs), strict=True):
        search.run(at[[a]], limit=2000 * km + 500, goals=at[[b]])
        found = np.isfinite(search.cost[at[b]]) and at[a] != at[b]
        paths.append(streets.xy[search.path(at[b])] if found else xy[[a, a]])
    return paths


def _without_spurs(links: Links, paths: list[Array]) -> Links:
    """Ban the turns at which a line would double back."""
    link, onward = links.turns()
    lines = polylines(paths)
    leaving = shapely.get_coordinates(shapely.line_interpolate_point(lines, _DOUBLING_BACK_M))
    ends = np.array([path[[0, -1]] for path in paths]).reshape(-1, 2, 2)
    near, far = ((point - ends[:, 0]) @ [1, 1j] for point in (leaving, ends[:, 1]))
    back = links.reverse[link]
    sharp = (np.abs(np.angle(near[back] * near[onward].conj())) < np.radians(50)) | (
        np.abs(np.angle(far[back] * far[onward].conj())) < np.radians(100)
    )
    return links.allowing(~sharp)
