"""Gateways: where riders from beyond the study area come into it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.land import AIRPORT, STATION
from geotransit.model import Array
from geotransit.model.network import BUS_MODES
from geotransit.sources.gtfs.patterns import Timetable

# Of the people along a line outside, those this many minutes away come 1/e as often.
_FADE_MIN = 30.0
# Even just outside, only this share of their trips leads into the area.
_INWARD_SHARE = 0.5
# A call of a train or a ferry serves as many people as so many calls of a bus.
_RAIL_CALL = 4.0
# Arrivals at a station or an airport terminal travel on as this share of the residents would,
# but no more than so many of them.
_ARRIVALS = {STATION: (0.01, 2000.0), AIRPORT: (0.01, 5000.0)}
_SAME_STATION_M = 300.0
# A zone outside rides in through the gateway of a stop that is this near.
_CATCHMENT_M = 1500.0


@dataclass(frozen=True)
class Gateways:
    """Points that are no one's home, but whose `visitors` travel like so many residents.

    `outer_xy` are the stops beyond the edge, and `outer_gateway` is the gateway of each.
    """

    xy: Array
    visitors: Array
    outer_xy: Array
    outer_gateway: Array

    def serving(self, xy: Array) -> Array:
        """Return the gateway through which each point outside is served, or -1."""
        if not len(self.outer_xy):
            return np.full(len(xy), -1)
        metres, nearest = cKDTree(self.outer_xy).query(xy)
        return np.where(metres <= _CATCHMENT_M, self.outer_gateway[nearest], -1)


def riding_in(minutes: Array) -> Array:
    """Return the share of the trips that lead into the area, so many minutes out along a line.

    Parameters
    ----------
    minutes
        The ride from the area's edge.
    """
    return np.asarray(_INWARD_SHARE * np.exp(-minutes / _FADE_MIN))


def find_gateways(basemap: Basemap, timetable: Timetable | None, people: float) -> Gateways:
    """Find where today's lines cross the edge, and the stations and airports that they omit.

    A call outside is taken to serve as many people as a call inside does.
    """
    patterns = timetable.patterns if timetable else ()
    stops = basemap.frame.to_xy(timetable.lonlat) if timetable else np.zeros((0, 2))
    sizes = [1.0 if pattern.mode in BUS_MODES else _RAIL_CALL for pattern in patterns]
    inside = sum(
        size * len(p.stops) * 60 / p.headway_min for size, p in zip(sizes, patterns, strict=True)
    )
    calls = np.vstack(
        [
            np.zeros((0, 5)),
            *(p.beyond * (1, 1, 1, 1, size) for size, p in zip(sizes, patterns, strict=True)),
        ]
    )
    edges, gateway = np.unique(calls[:, 2].astype(int), return_inverse=True)
    served = calls[:, 4] * riding_in(calls[:, 3]) * people / (inside or 1)
    rail = stops[[stop for p in patterns if p.mode not in BUS_MODES for stop in p.stops]]
    xy, arrivals = _terminals(basemap, rail, people)
    return Gateways(
        xy=np.vstack([stops[edges], xy]),
        visitors=np.append(np.bincount(gateway, served, len(edges)), arrivals),
        outer_xy=basemap.frame.to_xy(calls[:, :2]),
        outer_gateway=gateway,
    )


def _terminals(basemap: Basemap, rail: Array, people: float) -> tuple[Array, Array]:
    """Return the stations at which no train of the timetable calls, and the airport terminals."""
    found: list[tuple[float, float, float]] = []
    landmarks = basemap.land.landmarks
    for x, y, kind in landmarks[basemap.contains(landmarks[:, :2])]:
        known = np.vstack(
            [np.reshape(found, (-1, 3))[:, :2], rail[: len(rail) * (kind == STATION)]]
        )
        if kind in _ARRIVALS and not (np.hypot(*(known - (x, y)).T) < _SAME_STATION_M).any():
            share, most = _ARRIVALS[kind]
            found.append((x, y, min(share * people, most)))
    rows = np.reshape(found, (-1, 3))
    return rows[:, :2], rows[:, 2]
