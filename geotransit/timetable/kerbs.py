"""Give a design's patterns their courses: a kerb for each call, and a headsign."""

from collections import defaultdict

import numpy as np
import shapely

from geotransit.city.service.trips import feed_kerbs
from geotransit.compute.geometry import lengths, unit
from geotransit.model import Array, Line
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Course, Kerb, barred_calls
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import run_alike
from geotransit.study.service.week import operator_of_new_lines

# A kerb serves a bus that passes this near, and a new one lies this far from the street's middle.
_BESIDE_M, _KERB_M = 50.0, 6.0
_AROUND_M = np.array([-200, -100, -20, 0, 20, 100, 200])
# A kerb of today's serves buses that head within about 70 degrees of those that call there now.
_SAME_WAY = 0.35
_COMPASS = "ENWS"
# The time zones, or their beginnings, of the larger places where traffic keeps left.
_KEEPING_LEFT = (
    "Europe/London", "Europe/Dublin", "Europe/Malta", "Europe/Jersey", "Europe/Guernsey",
    "Europe/Isle_of_Man", "Australia/", "Pacific/Auckland", "Pacific/Fiji", "Pacific/Port_Moresby",
    "Asia/Tokyo", "Asia/Hong_Kong", "Asia/Macau", "Asia/Singapore", "Asia/Kuala_Lumpur",
    "Asia/Kuching", "Asia/Brunei", "Asia/Jakarta", "Asia/Makassar", "Asia/Pontianak",
    "Asia/Jayapura", "Asia/Bangkok", "Asia/Kolkata", "Asia/Karachi", "Asia/Dhaka", "Asia/Kathmandu",
    "Asia/Colombo", "Asia/Nicosia", "Africa/Johannesburg", "Africa/Nairobi", "Africa/Kampala",
    "Africa/Dar_es_Salaam", "Africa/Lusaka", "Africa/Harare", "Africa/Maputo", "Africa/Windhoek",
    "Africa/Gaborone", "Africa/Blantyre", "Indian/Mauritius", "America/Jamaica",
    "America/Port_of_Spain", "America/Barbados", "America/Guyana", "America/Paramaribo",
)  # fmt: skip


class KerbFinder:
    """The kerbs of a study area. The agency's come first, then the map's, and then new ones.

    Parameters
    ----------
    area
        The study area.
    """

    def __init__(self, area: StudyArea) -> None:
        self._area = area
        self._side = 1 if area.timezone.startswith(_KEEPING_LEFT) else -1
        self._used: dict[int, dict[Kerb, list[Array]]] = defaultdict(lambda: defaultdict(list))
        for course in (course for course in area.today_trips.courses if course.mode in BUS_MODES):
            xy = np.array([kerb[3:] for kerb in course.kerbs])
            for stop, kerb, heading in zip(
                course.stops, course.kerbs, unit(np.gradient(xy, axis=0)), strict=True
            ):
                self._used[stop][kerb].append(heading)
        feed = feed_kerbs(area.timetable.week, area.frame) if area.timetable else []
        self._taken = {kerb.id for kerb in feed}
        self._operator = operator_of_new_lines(area)
        self._new: dict[tuple[int, str], Kerb] = {}

    def courses(self, line: Line) -> list[Course]:
        """Return a course for each of a line's patterns.

        Parameters
        ----------
        line
            The line.
        """
        area, found = self._area, []
        ahead = np.subtract(*area.xy[[line.main.calls[-1], line.main.calls[0]]])
        for number, pattern in enumerate(line.patterns):
            path, calls = shapely.LineString(pattern.path), pattern.calls
            along = np.append(0, np.cumsum(lengths(pattern.path)))[pattern.shape_at]
            kerbs = [
                self._kerb(stop, path, at)
                if line.mode in BUS_MODES and area.router
                else self._platform(stop)
                for stop, at in zip(calls, along, strict=True)
            ]
            is_back = (
                number
                if len(line.patterns) <= 2
                and not run_alike(line.main.calls, line.patterns[-1].calls)
                else ahead @ np.subtract(*area.xy[[calls[-1], calls[0]]]) < 0
            )
            goal = calls[len(calls) // 2 if pattern.loop else -1]
            sign = area.place_at(goal) or area.stop_name(goal)
            found.append(
                Course(
                    line.id, area.line_name(line), line.mode, str(int(is_back)), sign, calls,
                    tuple(kerbs), tuple(pattern.parts), float(np.nan_to_num(pattern.km.sum())),
                    line.turn_min / len(line.patterns), **barred_calls(pattern), branch=number,
                    operator=self._operator,
                )
            )  # fmt: skip
        return found

    def _kerb(self, stop: int, path: shapely.LineString, along: float) -> Kerb:
        points = shapely.get_coordinates(path.interpolate(np.clip(along + _AROUND_M, 0, None)))
        near, (heading, overall) = shapely.LineString(points), unit(points[[4, 6]] - points[[2, 0]])

        def away(kerb: Kerb) -> float:
            return float(near.distance(shapely.Point(kerb[3:])))

        fits = {
            kerb: float((np.array(ways) @ overall).max()) for kerb, ways in self._used[stop].items()
        }
        is_end = not 0 < along < path.length - 1
        if options := [k for k in fits if (is_end or fits[k] > _SAME_WAY) and away(k) <= _BESIDE_M]:
            return max(options, key=lambda kerb: fits[kerb] - away(kerb) / (2 * _BESIDE_M))
        outward = self._side * np.array([-heading[1], heading[0]])
        for kerb in self._mapped(stop):
            if away(kerb) <= _BESIDE_M and (kerb[3:] - points[3]) @ outward > 1:
                return kerb
        side = _COMPASS[round(2 * np.arctan2(*heading[::-1]) / np.pi) % 4]
        return self._made(stop, f"-{side}", points[3] + _KERB_M * outward)

    def _mapped(self, stop: int) -> list[Kerb]:
        """Return the kerbs of a stop that the map or the user gave, and the agency does not use."""
        if not self._area.router or self._used[stop] or self._area.instance.stops.proposed[stop]:
            return []
        city, label = self._area.router.city, self._area.instance.stops.label(stop)
        return [
            Kerb(city.kerbs.ids[at], city.kerbs.names[at] or label, "", *city.kerbs.xy[at])
            for at in np.flatnonzero(city.of_kerb == stop)
            if city.kerbs.ids[at] not in self._taken
        ]

    def _platform(self, stop: int) -> Kerb:
        return self._made(stop, "-P" if self._area.router else "", self._area.xy[stop])

    def _made(self, stop: int, suffix: str, xy: Array) -> Kerb:
        if (stop, suffix) not in self._new:
            name = self._area.instance.stops.ids[stop] + suffix
            while name in self._taken:
                name += "+"
            self._new[stop, suffix] = Kerb(name, self._area.instance.stops.label(stop), "", *xy)
        return self._new[stop, suffix]
