"""Put lines on the streets: find the stops along a path, and the path along some stops."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.candidates.ways import StreetLinks
from geotransit.city.service.shaping import from_parts, sampled
from geotransit.city.service.tracing import trace
from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.drives import DriveTable
from geotransit.city.streets.motion import driving_min
from geotransit.city.streets.network import Streets
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import Speeds
from geotransit.compute.driving import ways_along
from geotransit.compute.geometry import lengths
from geotransit.model import Array, Pattern


class Router:
    """A city's streets, stops and links, for questions about one line.

    Parameters
    ----------
    streets
        The city's streets.
    city
        The city's stops, and their places on its streets.
    speeds
        The time that a bus takes on each street.
    links
        The candidate links, with their paths.
    """

    def __init__(
        self, streets: Streets, city: CityStops, speeds: Speeds, links: StreetLinks
    ) -> None:
        self.streets = streets
        self.city = city
        self.speeds = speeds
        self.links = links

    def drive(
        self,
        stops: tuple[int, ...],
        *,
        loop: bool = False,
        via: tuple[int, ...] = (),
        calling: bool = False,
    ) -> Pattern:
        """Return the pattern of a bus that calls at some stops, without their dwell or a headway.

        It keeps to the candidate links if it can, so that a designed line comes back unchanged.
        It slows for the other stops that it passes, and loses their dwell. With `calling` it calls
        there too, and each hop is then without the dwell at its own end.

        Parameters
        ----------
        stops
            Its calls, in order.
        loop
            Whether it is a loop, which returns to its first stop.
        via
            All the stops that it passes, if it is an express.
        calling
            Whether it also calls at those that lie between.
        """
        way = via or stops
        ways = ways_along(self.links.links, way, loop)
        if ways is None:
            hops = trace(PathFinder(self.city.roads.turns), self.city, way + way[:1] * loop)
        else:
            hops = [self.links.way_paths.row(number) for number in ways]
        pattern = self.along(way, hops, loop=loop, calling=calling)
        return pattern.calling_at(stops) if via else pattern

    def along(
        self,
        way: tuple[int, ...],
        hops: Sequence[Array | None],
        *,
        loop: bool = False,
        calling: bool = False,
    ) -> Pattern:
        """Return the pattern of a drive whose hops take some edges, as `trace` gives them.

        Parameters
        ----------
        way
            Its stops, in order.
        hops
            The edges of each hop, or None where it goes straight.
        loop
            Whether it is a loop, which returns to its first stop.
        calling
            Whether it also calls at the stops that it passes.
        """
        calls, dwell = way + way[:1] * loop, self.speeds.dwell_min
        parts, minutes, called = [], [], [calls[0]]
        for pair, edges in zip(pairwise(calls), hops, strict=True):
            if edges is None or len(edges) < 2:
                parts.append(self.city.stops.xy[list(pair)])
                km = lengths(parts[-1])[0] / 1000
                minutes.append(driving_min(km * self.speeds.off_street_min_per_km, km, dwell))
            else:
                passed = self.city.passed(edges, pair)
                new = sorted(
                    (at, stop)
                    for stop, at in passed.items()
                    if calling and stop not in (*called, *way)
                )
                places = [0, *sorted(passed.values())]
                driving = driving_min(
                    np.add.reduceat(self.speeds.minutes[edges[1:]], places),
                    np.add.reduceat(self.city.roads.km[edges[1:]], places),
                    dwell,
                )
                firsts = [0, *(at for at, _ in new)]
                minutes += np.add.reduceat(driving, np.searchsorted(places, firsts)).tolist()
                minutes[-1] += dwell * (len(passed) - len(new))
                parts += [
                    self.city.roads.points(self.streets, edges[first : last + 1])[0]
                    for first, last in pairwise([*firsts, len(edges) - 1])
                ]
                called += [stop for _, stop in new]
            called.append(pair[1])
        pattern = from_parts(tuple(called[: len(called) - loop]), parts, loop=loop)
        return replace(pattern, minutes=np.array(minutes))

    def rides(self, stops: Array) -> tuple[Array, Array]:
        """Return the minutes and km of the drive between each two of some stops, without dwell.

        Parameters
        ----------
        stops
            The stops' numbers.
        """
        distinct, place = np.unique(stops, return_inverse=True)
        rides = self._drives.between(distinct)
        rides[0] = np.where(rides[1] > 0, driving_min(rides[0], rides[1], self.speeds.dwell_min), 0)
        return rides[0][np.ix_(place, place)], rides[1][np.ix_(place, place)]

    def passings(self, path: Array, tolerance_m: float) -> tuple[Array, Array, Array]:
        """Return the sample, stop and metres wherever a path passes a stop along its street.

        Parameters
        ----------
        path
            Its points, in metres.
        tolerance_m
            How near a stop must be.
        """
        city = self.city
        samples, heading = sampled(path)
        pairs = cKDTree(samples).sparse_distance_matrix(
            self._points, tolerance_m, output_type="ndarray"
        )
        cosine = (heading[pairs["i"]] * city.roads.heading_out[city.points.to[pairs["j"]]]).sum(
            axis=1
        )
        pairs = pairs[np.abs(cosine) > 0.6]
        return pairs["i"], city.points.rows()[pairs["j"]], pairs["v"]

    @cached_property
    def _drives(self) -> DriveTable:
        values = np.column_stack([self.speeds.minutes, self.city.roads.km])
        return DriveTable(self.city.roads.turns, values, self.city.points)

    @cached_property
    def _points(self) -> cKDTree:
        return cKDTree(self.streets.xy[self.city.roads.head[self.city.points.to]])
