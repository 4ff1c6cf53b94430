"""The spots along the streets at which a bus can stop, and which of them serve a stop."""

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.network import Streets, spans
from geotransit.city.streets.roads import build_roads
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import unit
from geotransit.model import Array

SNAP_M = 60.0
_OTHER_WAY_M = 180.0
_CROSSING_M = 45.0
# A stop further than this from a ramp, a bridge or an expressway is on some other street.
_KERB_M = 25.0
# A kerb more likely belongs to a main road than to a side street or yard this much nearer.
_DOUBT_M = {"unclassified": 3, "residential": 5, "living_street": 12, "service": 18}


class Kerbside:
    """Spots are vertices between junctions, on open streets that buses can both reach and leave.

    A two-way street has two spots at each vertex, one for each heading.

    Parameters
    ----------
    streets
        The city's streets.
    """

    def __init__(self, streets: Streets) -> None:
        roads = build_roads(streets)
        edges = np.flatnonzero(streets.may_stop[roads.way] & (np.abs(roads.last - roads.first) > 1))
        step = np.sign(roads.last - roads.first)[edges]
        owner, places = spans(roads.first[edges] + step, roads.last[edges] - step)
        vertices, step = streets.ways.to, step[owner]
        self.vertex = vertices[places]
        self.way = roads.way[edges[owner]]
        self.xy = streets.xy[self.vertex]
        self.heading = unit(
            streets.xy[vertices[places + step]] - streets.xy[vertices[places - step]]
        )
        self.road_class = streets.road_class[self.way]
        self.is_main = (self.road_class <= CLASS["busway"]) | streets.has_bus_route[self.way]
        self.needs_kerb = streets.needs_kerb[self.way]
        doubt = np.array([_DOUBT_M.get(name, 0) for name in CLASS], float)
        self._doubt = np.where(self.is_main, 0, doubt[self.road_class])
        self._names = streets.names
        self._tree = cKDTree(self.xy)

    def serving(self, kerbs: Array) -> Array:
        """Return the vertices at which buses call for a stop with these kerbs, likeliest first."""
        spots: list[int] = []
        for kerb in kerbs:
            self._add_beside(kerb, spots)
        if spots:
            centre = self.xy[spots[0]]
            around, crossing = self._within(centre, _OTHER_WAY_M), self._within(centre, _CROSSING_M)
            around, crossing = (near[~self.needs_kerb[near]] for near in (around, crossing))
            self._add_way_back(spots[0], around, spots)
            self._add_new(crossing[self.is_main[crossing]], spots)
            for spot in spots:
                self._add_way_back(spot, around, spots)
        return np.array(list(dict.fromkeys(self.vertex[spots].tolist())), np.int64)

    def street_name(self, point: Array) -> str:
        """Return the name of the nearest street that has one, for a stop that has none.

        Parameters
        ----------
        point
            A position in metres.
        """
        names = (self._names[way] for way in self.way[self._within(point, _OTHER_WAY_M)])
        return next(filter(None, names), "")

    def _within(self, point: Array, metres: float) -> Array:
        """Return the spots near a point, nearest first."""
        near = np.array(self._tree.query_ball_point(point, metres, return_sorted=True), np.int64)
        return near[np.argsort(np.hypot(*(self.xy[near] - point).T), kind="stable")]

    def _aside(self, spots: Array, point: Array) -> Array:
        offset, heading = point - self.xy[spots], self.heading[spots]
        return np.asarray(np.abs(offset[:, 0] * heading[:, 1] - offset[:, 1] * heading[:, 0]))

    def _add_beside(self, kerb: Array, spots: list[int]) -> None:
        near = self._within(kerb, SNAP_M)
        near = near[~self.needs_kerb[near] | (np.hypot(*(self.xy[near] - kerb).T) <= _KERB_M)]
        if len(near):
            distance = np.hypot(*(self.xy[near] - kerb).T)
            misfit = 0.6 * self._aside(near, kerb) + 0.4 * distance + self._doubt[near]
            order = np.argsort(misfit, kind="stable")
            self._add_new(near[order[misfit[order] <= misfit.min() + 5]], spots)

    def _add_new(self, candidates: Array, spots: list[int]) -> None:
        """Add the candidates that no spot so far matches, by lane and heading."""
        for spot in spots:
            candidates = candidates[~self._same_lane(candidates, spot)]
        while len(candidates):
            spots.append(int(candidates[0]))
            candidates = candidates[1:][~self._same_lane(candidates[1:], spots[-1])]

    def _same_lane(self, candidates: Array, spot: int) -> Array:
        cosine = self.heading[candidates] @ self.heading[spot]
        in_line = (cosine > 0.8) & (self._aside(candidates, self.xy[spot]) < 9)
        return np.asarray(in_line | ((self.way[candidates] == self.way[spot]) & (cosine > 0)))

    def _add_way_back(self, spot: int, near: Array, spots: list[int]) -> None:
        """On a one-way street, add the other carriageway or the parallel street that leads back."""
        if (self.heading[spots] @ self.heading[spot]).min() > -0.7:
            back = near[self.heading[near] @ self.heading[spot] < -0.7]
            if len(back):
                misfit = np.hypot(*(self.xy[back] - self.xy[spot]).T) + 14 * self._doubt[back]
                spots.append(int(back[misfit.argmin()]))
