"""The built study area."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
from tzfpy import get_tz

from geotransit.city.demand.places import Places
from geotransit.city.service.router import Router
from geotransit.city.service.running_times import FULL_DWELL_MIN
from geotransit.city.service.trips import todays_trips
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.frame import Frame, box_in_degrees
from geotransit.city.streets.place_names import TOWN
from geotransit.model import Array, Instance, Line, Network, Row
from geotransit.model.schedule import NO_TRIPS, Schedule
from geotransit.model.service import WEEKDAY, kind_of_day
from geotransit.model.travel import Ends
from geotransit.scoring.assignment import assign
from geotransit.scoring.metrics import Score
from geotransit.settings.clock import minutes_of_day
from geotransit.settings.sections import Sections
from geotransit.sources.files.table import IdIndex
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.study.ridership.riders import Riders
from geotransit.words import Language, Text, joined, tr

OSM_CREDIT = "© OpenStreetMap contributors"
_MARGIN_M = 500.0
_USUAL_HOURS = ("07:00", "09:00")
_NO_PLACE = re.compile(
    r"(?i)((my|new|study|settings|pipeline|config|project|scenario|plan|design|run|test|final|city|"
    r"area|map|export|extract|data|input|network|bus(es)?|main|copy|v(?=\d))|[\W\d_])*"
)

Found = TypeVar("Found")


@dataclass(frozen=True)
class StudyArea:
    """A built city or network folder: what designs are made on, and what their files show.

    `instance` holds the riders on which every figure is judged. `xy` is where the stops are drawn;
    off Earth, that is a diagram around 0, 0. A city has a `basemap` and a `router`. A folder has
    `link_ends`, the stop ids of each link by its id, and LinTim's `period_min`.

    `today_is_complete` tells whether today's lines are known well enough to measure a gain against
    them. `used` holds, by section, the settings whose defaults were worked out. `stations` lists
    the stops that were added for each layer of a design's own stations.
    """

    name: str
    settings: Sections
    instance: Instance
    frame: Frame
    xy: Array
    riders: Riders
    zone_ids: tuple[str, ...]
    zone_shapes: Array
    used: dict[str, Row]
    basemap: Basemap | None = None
    router: Router | None = None
    link_ends: dict[str, tuple[str, str]] = field(default_factory=dict)
    period_min: float = 60.0
    on_earth: bool = True
    today: Network = field(default_factory=Network)
    today_source: Text | str = ""
    today_is_complete: bool = False
    timetable: Timetable | None = None
    places: Places | None = None
    stations: dict[Path, Array] = field(default_factory=dict)
    of_today: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def once(self, name: str, make: Callable[[], Found]) -> Found:
        """Work out something about today's service once, for this area and all its copies.

        Parameters
        ----------
        name
            What it is kept under.
        make
            Works it out.

        Returns
        -------
        Found
            What `make` returned the first time.
        """
        if name not in self.of_today:
            self.of_today[name] = make()
        found: Found = self.of_today[name]
        return found

    @property
    def today_trips(self) -> Schedule:
        """Every trip of today's feeds inside the area, on a weekday, a Saturday and a Sunday."""
        timetable, router = self.timetable, self.router
        if not (timetable and router):
            return NO_TRIPS
        return self.once("trips", lambda: todays_trips(timetable, self.frame, router, self.today))

    @cached_property
    def today_score(self) -> Score:
        """Today's network with its trips assigned. With no lines, everyone walks."""
        assignment = assign(self.instance, self.today, first_round=self.riders.first_round)
        return Score(self.instance, self.today, assignment)

    @cached_property
    def searched(self) -> Instance:
        """The area with the riders that a search may see."""
        return self.instance.with_travel(self.riders.searched)

    @cached_property
    def centres(self) -> Instance:
        """The area with its trips between the centres of zones."""
        return self.instance.with_travel(self.riders.centres)

    def dwell_min(self, *, own_speed: bool) -> float:
        """Return the default dwell. The streets' pace holds most of it, but a given speed none.

        Parameters
        ----------
        own_speed
            Whether the line has a speed of its own.
        """
        if own_speed and self.basemap and self.settings.model.dwell_min is None:
            return FULL_DWELL_MIN
        return self.instance.model.dwell_min

    @property
    def zones(self) -> Ends:
        """The zones' centres, people and jobs."""
        return self.riders.centres.origins

    @cached_property
    def stop_index(self) -> IdIndex:
        """Finds stops by their ids."""
        return IdIndex(self.instance.stops.ids)

    @cached_property
    def box(self) -> Any:
        """Where the user's layers should lie, in degrees."""
        around = shapely.MultiPoint(self.xy).envelope.buffer(_MARGIN_M)
        return box_in_degrees(self.frame.bounds(around))

    @property
    def title(self) -> str:
        """The heading of maps and reports. A file's name is one only if it could be a place's."""
        city = self.settings.city
        stems = [self.name, *(path.name.split(".")[0] for path in (city.osm, city.network) if path)]
        names = [stem.replace("_", " ").title() for stem in stems if not _NO_PLACE.fullmatch(stem)]
        is_named = not _NO_PLACE.fullmatch(self.name)
        found = [
            self.settings.output.title,
            city.place,
            names[0] if is_named else "",
            self._town(),
            *names,
        ]
        return next(filter(None, found), str(tr("Public transport")))

    def _town(self) -> str:
        """Return the town in the area that lies nearest the middle of its stops, or nothing."""
        if self.basemap is None:
            return ""
        places = self.basemap.names
        towns = np.flatnonzero((places.rank == TOWN) & self.basemap.contains(places.xy))
        away = np.hypot(*(places.xy[towns] - np.median(self.xy, axis=0)).T)
        return places.names[towns[away.argmin()]] if len(towns) else ""

    @property
    def language(self) -> Language:
        """What its pages are written in."""
        return Language(self.settings.output.language, self.settings.output.units == "miles")

    @property
    def date(self) -> str:
        """The day of today's service, or nothing if it has none."""
        return self.timetable.date if self.timetable else str(self.settings.existing.date or "")

    @property
    def hours(self) -> tuple[str, ...]:
        """When the study hours begin and end."""
        if self.timetable:
            return self.timetable.hours
        return self.settings.existing.hours or _USUAL_HOURS

    @property
    def study_minutes(self) -> tuple[int, int]:
        """The same, in minutes after midnight."""
        return minutes_of_day(self.hours[0]), minutes_of_day(self.hours[1])

    @property
    def study_day(self) -> int:
        """The kind of day that is studied."""
        return kind_of_day(dt.date.fromisoformat(self.date).weekday()) if self.date else WEEKDAY

    @property
    def period_edges(self) -> list[int]:
        """The minutes at which each day is cut into periods."""
        return self.settings.timetable.edges(self.study_minutes)

    @property
    def timezone(self) -> str:
        """The name of the local time zone."""
        stated = self.timetable.timezone if self.timetable else ""
        return stated or get_tz(self.frame.lon, self.frame.lat) or "Etc/UTC"

    @property
    def credit(self) -> str:
        """Whom to thank for the data."""
        credits_ = [OSM_CREDIT if self.basemap else "", self.settings.output.credit]
        return " · ".join(filter(None, credits_))

    def stop_name(self, stop: int) -> str:
        """Name a stop, if need be by its district or by the nearest stop that has a name.

        Parameters
        ----------
        stop
            A stop's number.

        Returns
        -------
        str
            Its name.
        """
        stops = self.instance.stops
        if name := stops.names[stop] or self.place_at(stop):
            return name
        beside = self.basemap and stops.names[self._nearest_named(self.xy[stop])]
        return str(tr("Near {stop}", stop=beside)) if beside else stops.label(stop)

    def _nearest_named(self, xy: Array) -> int:
        unnamed = np.array([not name for name in self.instance.stops.names])
        return int((np.hypot(*(self.xy - xy).T) + 1e9 * unnamed).argmin())

    def place_at(self, stop: int) -> str:
        """Return the landmark or district at a stop, or nothing.

        Parameters
        ----------
        stop
            A stop's number.
        """
        return self.basemap.names.around(self.xy[stop]) if self.basemap else ""

    def name_near(self, xy: Array) -> str:
        """Name a point by the landmark or district there, or else by the nearest named stop.

        Parameters
        ----------
        xy
            A position in metres.

        Returns
        -------
        str
            The name.
        """
        place = self.basemap and self.basemap.names.around(xy)
        return place or self.stop_name(self._nearest_named(xy))

    def line_name(self, line: Line) -> str:
        """Name a line by the places at its ends, or else by its stops, unless it has a name.

        Parameters
        ----------
        line
            The line.

        Returns
        -------
        str
            Its name.
        """
        if line.name:
            return line.name
        name = self.route_name(line.stops, loop=line.main.loop)
        return str(joined([name, *[tr("(express)")] * bool(line.main.via)]))

    def route_name(self, route: Sequence[int], *, loop: bool) -> str:
        """Name a route by the places at its ends, or else by its stops.

        Parameters
        ----------
        route
            Its stops, in order.
        loop
            Whether it goes on to its first stop, and so is named by that and its far end.
        """
        stops = self.instance.stops
        named = [stop for stop in route if stops.names[stop]]
        named = named if len(named) > 1 else list(route)
        ends = named[0], named[len(named) // 2 if loop else -1]
        names = [self.place_at(stop) or stops.label(stop) for stop in ends]
        names = names if names[0] != names[1] else list(map(stops.label, ends))
        return str(joined([" \u2013 ".join(names), *[tr("(loop)")] * loop]))
