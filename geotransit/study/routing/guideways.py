"""Where PRT guideways run in a city: along streets and through parks, between junctions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.ops import substring

from geotransit.city.streets.alignments import Aligner, Steps
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.frame import polylines
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import bends, lengths
from geotransit.model import Array

# A station moves this far at most to reach a junction, and each arm is worth so many metres.
_TO_JUNCTION_M, _ARM_M = 110.0, 70.0
# A station that must stay is joined to the streets up to this much beyond the nearest.
_SPUR_M, _SPUR_COST = 25.0, 3.0
_NARROW_COST = 1.4
# A path goes round built guideways if that makes it no more than this much longer.
_WAY_ROUND = 1.3
# No path turns back so sharply, seen from so far off, as it would round a road's median.
_HAIRPIN_DEG, _HAIRPIN_M = 140.0, 25.0
# Guideways keep this far apart, except so near to a station that they share.
_CLEAR_M, _THROAT_M = 2.0, 10.0


class Surcharge(NamedTuple):
    """A shape in which guideway costs so many times as much. Infinity is a ban."""

    shape: Any
    factor: float


class GuidewayRouter:
    """Routes guideways between stations. A path passes no other station.

    Parameters
    ----------
    basemap
        The city's map.
    xy
        The stations' stops, in metres. Each station stands at a junction near its own.
    surcharges
        The places where building costs more.
    fixed
        Whether the stations must stand exactly there.
    """

    def __init__(
        self, basemap: Basemap, xy: Array, surcharges: Sequence[Surcharge], *, fixed: bool
    ) -> None:
        self._vertices = basemap.streets.xy
        self._aligner = Aligner(self._vertices, _open_steps(basemap, surcharges))
        usable = np.flatnonzero(self._aligner.arms)
        tree, arms = cKDTree(self._vertices[usable]), np.minimum(self._aligner.arms[usable], 4)
        self._gates, self.xy = [], xy.copy()
        for station, point in enumerate(xy if len(usable) else ()):
            nearest = tree.query(point)[0] + 1e-6
            reach = nearest + _SPUR_M if fixed else max(nearest, _TO_JUNCTION_M)
            near = np.array(sorted(tree.query_ball_point(point, reach)))
            if not fixed and nearest <= _TO_JUNCTION_M:
                near = near[
                    [(_ARM_M * arms[near] - np.hypot(*(tree.data[near] - point).T)).argmax()]
                ]
                self.xy[station] = tree.data[near[0]]
            self._gates.append(usable[near])
        self._index = cKDTree(self._vertices)

    def paths(self, pairs: Array, built: Sequence[Array] = ()) -> list[Array | None]:
        """Return each pair's path, if it has one. It keeps off `built` ones where that is easy.

        Parameters
        ----------
        pairs
            Two stations in each row.
        built
            The paths of the guideways so far.
        """
        direct = self._search(pairs, self.xy)
        if not built:
            return direct
        around = self._search(pairs, np.vstack([self.xy, *built]))
        return [
            other
            if path is not None
            and other is not None
            and _metres(other) <= _WAY_ROUND * _metres(path)
            else path
            for path, other in zip(direct, around, strict=True)
        ]

    def _search(self, pairs: Array, closed: Array) -> list[Array | None]:
        found: list[Array | None] = [None] * len(pairs)
        self._aligner.close(np.concatenate(self._index.query_ball_point(closed, 2 * _CLEAR_M)))
        for first in np.unique(pairs[:, 0]) if self._gates else ():
            own = np.flatnonzero(pairs[:, 0] == first)
            furthest = np.hypot(*(self.xy[pairs[own, 1]] - self.xy[first]).T).max()
            self._aligner.start(self._gates[first], 4 * furthest + 1500, self._spurs(first))
            for pair, last in zip(own, pairs[own, 1], strict=True):
                vertices = self._aligner.reach(self._gates[last], self._spurs(last))[1]
                path = np.vstack([self.xy[first], self._vertices[vertices], self.xy[last]])
                path = path[np.append(True, lengths(path) > 1e-6)]
                if len(vertices) and self._is_clear(path, first, last):
                    found[pair] = path
        return found

    def _spurs(self, station: int) -> Array:
        gates = self._vertices[self._gates[station]]
        return np.asarray(_SPUR_COST * np.hypot(*(gates - self.xy[station]).T))

    def _is_clear(self, path: Array, first: int, last: int) -> bool:
        if len(path) < 2 or (path[0] == path[-1]).all():
            return False
        line, others = shapely.LineString(path), np.delete(self.xy, [first, last], axis=0)
        if (bends(shapely.get_coordinates(line.simplify(_HAIRPIN_M))) > _HAIRPIN_DEG).any():
            return False
        return bool(
            line.is_simple and not shapely.dwithin(line, shapely.points(others), _CLEAR_M).any()
        )


def paths_meeting(paths: Sequence[Array]) -> Array:
    """Tell for each two paths whether they meet anywhere but at a station that they share.

    Parameters
    ----------
    paths
        The points of each, in metres.
    """
    lines, result = polylines(list(paths)), np.zeros((len(paths), len(paths)), bool)
    one, other = shapely.STRtree(lines).query(lines, "dwithin", _CLEAR_M)
    one, other = one[one < other], other[one < other]
    middles = np.array(
        [
            substring(line, min(_THROAT_M, line.length / 2), -min(_THROAT_M, line.length / 2))
            for line in lines
        ],
        object,
    )
    meet = shapely.dwithin(middles[one], middles[other], _CLEAR_M)
    meet[~meet] = ~shapely.relate_pattern(lines[one[~meet]], lines[other[~meet]], "FF*F*****")
    result[one, other] = result[other, one] = meet
    return result


def _metres(path: Array) -> float:
    return float(lengths(path).sum())


def _open_steps(basemap: Basemap, surcharges: Sequence[Surcharge]) -> Steps:
    """Return the steps of streets in the open air, and of paths in parks."""
    streets = basemap.streets
    driven = (streets.bus | streets.car).any(axis=1)
    in_the_open = streets.may_stop | (streets.road_class == CLASS["motorway"])
    narrow = np.where(streets.road_class >= CLASS["living_street"], _NARROW_COST, 1.0)
    steps = Steps.along(streets, np.where(driven & in_the_open, narrow, np.inf))
    paths = Steps.along(streets, np.where(~driven & in_the_open, _NARROW_COST, np.inf))
    parks = shapely.union_all(basemap.land.parks)
    shapely.prepare(parks)
    green = shapely.intersects_xy(parks, *streets.xy[paths.ends].T).any(axis=0)
    ends, per_m = steps.joined(Steps(paths.ends[green], paths.per_m[green]))
    lines = shapely.linestrings(streets.xy[ends])
    for shape, factor in surcharges:
        per_m[shapely.intersects(shape, lines)] *= max(factor, 1)
    return Steps(ends, per_m)
