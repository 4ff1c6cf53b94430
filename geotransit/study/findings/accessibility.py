"""What people reach on real departures: jobs, the nearest of some places, and isochrones.

A time is on the clock, from door to door, with the whole first wait and no penalty for a transfer.
It is the mean over all moments of setting out in the study hours.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator

from geotransit.city.streets.reach import SnappedPoints
from geotransit.model import Array, Instance, Sparse
from geotransit.model.schedule import Schedule
from geotransit.model.travel import Ends
from geotransit.scoring.departures import Reading, times_on_departures
from geotransit.study.area import StudyArea
from geotransit.study.findings.walking import walks_of

WITHIN_MIN = 30, 45, 60
LONGEST_MIN = 120.0
_CLOCK = Reading(delay_weight=1.0, transfer_min=0.0)


class Accessibility:
    """The figures of each origin of an area, on the trips of the study's day."""

    def __init__(self, area: StudyArea, trips: Schedule) -> None:
        self._area, self._trips, instance = area, trips, area.instance
        self._instance = replace(instance, model=replace(instance.model, max_trip_min=LONGEST_MIN))
        self._longest_walk_min = (
            0.06 * area.settings.model.max_walk_m / area.settings.model.walk_kmh
        )

    @cached_property
    def jobs(self) -> Array:
        """The jobs within each of `WITHIN_MIN`, by origin."""
        instance = self._instance
        minutes, jobs = (
            self._minutes(instance),
            instance.at_destinations(instance.destinations.jobs),
        )
        return np.array([np.einsum("ij,ij->i", minutes <= most, jobs) for most in WITHIN_MIN])

    @cached_property
    def to_nearest(self) -> Array:
        """The minutes to the nearest of each kind of `needed_places`, by origin."""
        walks, instance = walks_of(self._area), self._instance
        if not walks.needed:
            return np.zeros((0, len(instance.origins)))
        return self._minutes(self._between(walks.origins, instance.access, walks.needed)).T

    @cached_property
    def isochrones(self) -> Array:
        """The land within each of `WITHIN_MIN` of each place that is `well_known`."""
        walks, stops = walks_of(self._area), np.arange(len(self._area.xy))
        at_stops = self._between(
            walks.stops, Sparse.from_pairs(stops, stops, 0, len(stops)), walks.well_known
        )
        found, beyond = (
            np.empty((len(walks.well_known), len(WITHIN_MIN)), object),
            1.2 * max(WITHIN_MIN),
        )
        for row, place, minutes in zip(
            found, walks.well_known, self._minutes(at_stops, homewards=True).T, strict=True
        ):
            sources = SnappedPoints(*map(np.concatenate, zip(place, walks.stops, strict=True)))
            at_cells = walks.minutes(sources, np.append(0, minutes), beyond, walks.cells)[0]
            land = contour_generator(
                walks.x, walks.y, np.minimum(at_cells, beyond).reshape(len(walks.y), -1)
            )
            row[:] = [_polygons(land.filled(-1, most), walks.step_m) for most in WITHIN_MIN]
        return found

    def _minutes(self, instance: Instance, *, homewards: bool = False) -> Array:
        hours = self._area.study_minutes
        return times_on_departures(
            instance, self._trips, hours, _CLOCK, homewards=homewards
        ).minutes

    def _between(
        self, points: SnappedPoints, access: Sparse, places: Sequence[SnappedPoints]
    ) -> Instance:
        """Return the travel from some points to the nearest of each set of places."""
        walks = walks_of(self._area)
        to_stops, to_points = map(
            np.array,
            zip(
                *(walks.minutes(own, 0.0, LONGEST_MIN, walks.stops, points) for own in places),
                strict=True,
            ),
        )
        place, stop = np.nonzero(to_stops <= self._longest_walk_min)
        origins, destinations = (
            Ends.of_zones(np.zeros((count, 2)), *np.zeros((2, count)))
            for count in to_points.T.shape
        )
        return replace(
            self._instance, origins=origins, destinations=destinations, access=access,
            trips=np.zeros(to_points.T.shape), walk_min=np.minimum(to_points.T, LONGEST_MIN),
            egress=Sparse.from_pairs(place, stop, to_stops[place, stop], len(places)),
        )  # fmt: skip


def _polygons(filled: Any, step_m: float) -> Any:
    points, offsets = filled
    rings = (np.split(own, cuts[1:-1]) for own, cuts in zip(points, offsets, strict=True))
    shape = shapely.MultiPolygon([shapely.Polygon(outer, holes) for outer, *holes in rings])
    return shape.simplify(step_m / 5).buffer(0)
