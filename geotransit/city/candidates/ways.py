"""The ways to drive each candidate link, and the turns from one link into the next."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.motion import driving_min
from geotransit.city.streets.network import spans
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import Speeds
from geotransit.compute.compiled import compiled
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Links, Sparse, Ways

# A way may be this much longer than its link, beyond the distance between their stopping points.
# That is less than the round of a block.
_SLACK_KM = 0.12
_SLACK_MIN = 3.0
# Each minute on a street that has no buses today is as awkward as this many of corners.
_NEW_STREET = 0.3
_SHARPEST_COSINE = -0.6


@dataclass(frozen=True)
class StreetLinks:
    """Links, with the edges of each and of each way. A path begins with the edge departed from."""

    links: Links
    paths: Sparse
    way_paths: Sparse


def with_ways(
    city: CityStops, xy: Array, speeds: Speeds, links: Links, paths: Sparse
) -> StreetLinks:
    """Route each link between all its stopping points. `xy` are the streets' vertices."""
    roads, counts = city.roads, np.diff(city.points.start)
    sizes = counts[links.tail] * counts[links.head]
    link, rank = spans(np.zeros_like(sizes), sizes - 1)
    departure, arrival = np.divmod(rank, counts[links.head[link]])
    first = city.points.to[city.points.start[links.tail[link]] + departure]
    last = city.points.to[city.points.start[links.head[link]] + arrival]
    limits = _efforts(roads.turns, paths) + 2 * _SLACK_MIN
    found, effort = _between_points(city, first, last, link, limits)

    def total(values: Array) -> Array:
        driven = np.arange(len(found.to)) != found.start[found.rows()]
        return np.bincount(found.rows(), values * driven, found.size)

    def apart_km(edges: Array, others: Array) -> Array:
        return np.asarray(np.hypot(*(xy[roads.head[edges]] - xy[roads.head[others]]).T) / 1000)

    km = total(roads.km[found.to])
    minutes, passed = _driven(city, speeds, found, links.tail[link], links.head[link])
    untried = total(speeds.minutes[found.to] * ~speeds.tried[found.to]) * speeds.tried.any()
    shifted = apart_km(first, paths.to[paths.start[:-1]][link]) + apart_km(
        last, paths.to[paths.start[1:] - 1][link]
    )
    direct = (km > 0) & (km <= links.km[link] + shifted + _SLACK_KM)
    direct &= total(roads.is_u_turn(np.roll(found.to, 1), found.to)) == 0
    ways = Ways(
        points=counts.astype(np.int32),
        start=np.cumsum(sizes) - sizes,
        effort=np.where(direct, effort, np.inf),
        minutes=minutes + speeds.dwell_min * passed,
        km=km,
        awkward_min=np.where(
            direct, effort - total(roads.minutes[found.to]) + _NEW_STREET * untried, 0
        ),
        passed=passed,
    )
    found = found.where(direct[found.rows()])
    return StreetLinks(_with_turns(city, links._replace(ways=ways), found), paths, found)


def _driven(
    city: CityStops, speeds: Speeds, paths: Sparse, tail: Array, head: Array
) -> tuple[Array, Array]:
    """Return each way's minutes of driving, and the stops that it passes, at which a bus calls."""
    way, stop, rank = paths.rows(), city.standing_at[paths.to], np.arange(len(paths.to))
    first, last = rank == paths.start[way], rank == paths.start[way + 1] - 1
    passes = np.flatnonzero(
        (stop >= 0) & (stop != tail[way]) & (stop != head[way]) & ~first & ~last
    )[::-1]
    calls = passes[np.unique(way[passes] * len(city.stops) + stop[passes], return_index=True)[1]]
    ends = np.sort(np.append(calls, np.flatnonzero(last)))
    hop = np.searchsorted(ends, rank)
    minutes, km = (np.bincount(hop, v[paths.to] * ~first) for v in (speeds.minutes, city.roads.km))
    return (
        np.bincount(way[ends], driving_min(minutes, km, speeds.dwell_min), paths.size),
        np.bincount(way[calls], minlength=paths.size).astype(float),
    )


def _efforts(turns: Sparse, paths: Sparse) -> Array:
    costs = csr_array((turns.value, turns.to, turns.start), (turns.size, turns.size))
    onto = np.setdiff1d(np.arange(len(paths.to)), paths.start, assume_unique=True)
    return np.bincount(paths.rows()[onto], costs[paths.to[onto - 1], paths.to[onto]], paths.size)


def _between_points(
    city: CityStops, first: Array, last: Array, link: Array, limits: Array
) -> tuple[Sparse, Array]:
    """Return the edges and the effort between pairs of stopping points, if it is sensible.

    Each link has a limit on effort. Without it, a point that faces away may take a search of the
    whole city.
    """
    order = np.argsort(first, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(first[order])) + 1)
    paths, effort = [last[:0]] * len(first), np.full(len(first), np.inf)

    def work(begin: int, end: int) -> None:
        search, least = PathFinder(city.roads.turns), np.full(len(limits), np.inf)
        for group in groups[begin:end]:
            search.run(first[group[:1]], limit=limits[link[group]].max(), goals=last[group])
            effort[group] = search.cost[last[group]]
            np.minimum.at(least, link[group], effort[group])
            # A goal out of reach is not near, even where all its link's goals are.
            near = effort[group] < least[link[group]] + _SLACK_MIN
            least[link[group]] = np.inf
            for pair in group[near].tolist():
                paths[pair] = search.path(last[pair])

    in_slices(work, len(groups), 256)
    return Sparse.from_rows(paths), effort


def _with_turns(city: CityStops, links: Links, paths: Sparse) -> Links:
    """Allow a turn only if buses can drive on through the stop both ways, without a spur."""
    link, onward = links.turns()
    heading = (city.stops.xy[links.head] - city.stops.xy[links.tail]) @ [1, 1j]
    allowed = np.cos(np.angle(heading[link] * heading[onward].conj())) >= _SHARPEST_COSINE
    _ban_spurs(links, city.roads.head, paths, link, onward, allowed)
    return links.allowing(allowed)


@compiled
def _ban_spurs(
    links: Links, head: Array, paths: Sparse, link: Array, onward: Array, allowed: Array
) -> None:
    """Ban each turn whose best way on from the stop meets its way there, or that has no way."""
    ways, seen = links.ways, np.full(head.max() + 1, -1)
    for turn in np.flatnonzero(allowed):
        one, other = link[turn], onward[turn]
        before = ways.points[links.tail[one]]
        here = ways.points[links.head[one]]
        after = ways.points[links.head[other]]
        least, there, on = np.inf, 0, 0
        for first in range(before * here):
            for last in range(after):
                a, b = ways.start[one] + first, ways.start[other] + first % here * after + last
                if ways.effort[a] + ways.effort[b] < least:
                    least, there, on = ways.effort[a] + ways.effort[b], a, b
        allowed[turn] = least < np.inf
        for at in range(paths.start[there], paths.start[there + 1]):
            seen[head[paths.to[at]]] = turn
        for at in range(paths.start[on] + 1, paths.start[on + 1]):
            allowed[turn] &= seen[head[paths.to[at]]] != turn
