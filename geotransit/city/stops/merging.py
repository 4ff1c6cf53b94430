"""The stops stage: merge kerbs into stops, and give each a stopping point for each direction."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.demand.places import Places
from geotransit.city.stops.kerbside import SNAP_M, Kerbside
from geotransit.city.stops.proposals import propose_spots
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.ids import distinct_ids, place_ids
from geotransit.city.streets.osm_transit import Kerbs
from geotransit.city.streets.roads import Roads, build_roads
from geotransit.compute.driving import MOST_POINTS
from geotransit.errors import InputError, some
from geotransit.model import Array, Sparse, Stops
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, note
from geotransit.settings.sections import CitySettings
from geotransit.sources.files.layers import read_layer
from geotransit.sources.files.limits import MAX_STOPS, check_count
from geotransit.sources.files.text import folded
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.sources.networks.folder import ID
from geotransit.words import tr

_BOUND = r"(?:[NSEW]B|(?i:(?:north|south|east|west|in|out)[ -]?bound))"
# These words may be part of a name, so they go only if something sets them apart.
_WAY = r"(?i:\s+[-\u2013]\s*(?:in|out)|\s*\((?:in|out)\))"
_DIRECTION = re.compile(rf"^{_BOUND}\b[ :-]*|[ ,-]*\({_BOUND}\)$|[ ,-]+{_BOUND}$|{_WAY}$")
_MERGE_M = 120.0
# A bus that called further than this from where the timetable has it would save a drive.
_OWN_KERB_M = 80.0
# Past this many kerbs, stops merge over a wider radius to keep the search quick.
_MANY_KERBS = 12_000


@dataclass(frozen=True)
class CityStops:
    """Stops, the kerbs that each stands for, and the bus graph that is cut at them.

    `points` lists the edges of `roads` at whose end buses call for each stop. `of_kerb` and
    `of_timetable` give the stop of each kerb and of each stop of the timetable.
    """

    stops: Stops
    kerbs: Kerbs
    of_kerb: Array
    of_timetable: Array
    merge_m: float
    roads: Roads
    points: Sparse

    @cached_property
    def on_street(self) -> Array:
        """Which stops a bus can reach."""
        return np.diff(self.points.start) > 0

    @cached_property
    def standing_at(self) -> Array:
        """The stop that stands today at the end of each edge, or -1."""
        stop_of, stop = np.full(len(self.roads.km), -1), self.points.rows()
        real = ~self.stops.proposed[stop]
        stop_of[self.points.to[real]] = stop[real]
        return stop_of

    def passed(self, edges: Array, ends: Sequence[int]) -> dict[int, int]:
        """Return the stops that a hop passes between its two ends, each with its place in it.

        Parameters
        ----------
        edges
            The edges that it drives.
        ends
            Its two stops.
        """
        stops = self.standing_at[edges[1:-1]]
        return {
            int(stops[at]): int(at) + 1
            for at in np.flatnonzero(stops >= 0)
            if stops[at] not in ends
        }


def read_kerbs(path: Path, basemap: Basemap, crs: str | None) -> Kerbs:
    """Read the user's own points, and keep those in the study area.

    Parameters
    ----------
    path
        The file to read.
    basemap
        The city's map.
    crs
        The projection to assume if the file states none.

    Returns
    -------
    Kerbs
        Their ids, names and positions.

    Raises
    ------
    InputError
        The layer cannot be used.
    """
    layer = read_layer(path, (0, 2), crs, basemap.box)
    table, column = layer.table, layer.table.find(*ID)
    check_count(path, len(table), MAX_STOPS, "stops")
    ids = map(str, range(1, len(table) + 1)) if column is None else table.ids(column, unique=True)
    xy = basemap.frame.to_xy(shapely.get_coordinates(shapely.centroid(layer.shapes)))
    names = tuple(table.text(table.find("name", "stop_name")))
    inside = basemap.contains(xy)
    if not inside.all():
        note(
            LEFT_OUT,
            tr(
                "{file}: {count:,} points are outside the study area, and left out.",
                file=path.name,
                count=(~inside).sum(),
            ),
        )
    return Kerbs(tuple(ids), names, xy, np.ones(len(xy), bool)).select(np.flatnonzero(inside))


def build_stops(
    basemap: Basemap,
    places: Places,
    timetable: Timetable | None,
    settings: CitySettings,
    reach_m: float,
) -> CityStops:
    """Build the stops from the user's layer or the map, the timetable, and proposals.

    Parameters
    ----------
    basemap
        The city's map.
    places
        Where people live and work.
    timetable
        Today's timetable, if there is a feed.
    settings
        The keys of `[city]`.
    reach_m
        How far a stop serves people.

    Returns
    -------
    CityStops
        The stops, and their places on the streets.

    Raises
    ------
    InputError
        The user's layer cannot be used, or a bus can reach fewer than two stops.
    """
    nothing = basemap.kerbs.select(np.zeros(0, int))
    own = read_kerbs(settings.stops, basemap, settings.crs) if settings.stops else nothing
    mapped = basemap.kerbs.select(np.flatnonzero(basemap.contains(basemap.kerbs.xy)))
    timed, rank = _timetable_kerbs(timetable, basemap) if timetable else (nothing, np.zeros(0, int))
    kerbs = own + timed + (nothing if settings.stops else mapped)
    check_count("The study area", len(kerbs), 4 * MAX_STOPS, "kerbs")
    merge_m = _merge_radius(kerbs, settings)
    leader = merge_kerbs(kerbs, len(own), merge_m, settings.merge_same_name_m)
    kerbside, real = Kerbside(basemap.streets), len(kerbs)
    vertices = _stopping_points(kerbside, kerbs, leader, len(own) + len(timed))
    if settings.propose_stops or (settings.propose_stops is None and not settings.stops):
        usable = kerbs.xy[[kerb for kerb, found in vertices.items() if len(found)]]
        kerbs += _proposed(basemap, kerbside, places, usable, reach_m, settings.stop_spacing_m)
        leader = np.append(leader, np.arange(real, len(kerbs)))
        vertices |= {k: kerbside.serving(kerbs.xy[k : k + 1]) for k in range(real, len(kerbs))}
    if sum(len(found) > 0 for found in vertices.values()) < 2:
        raise InputError(
            f"{settings.stops or 'The study area'} has fewer than two stops that a bus can reach. "
            "Study a larger area, give city.stops, or set city.propose_stops = true."
        )
    leaders, of_kerb = np.unique(leader, return_inverse=True)
    check_count("The study area", len(leaders), MAX_STOPS, "stops")
    named = {int(leader[k]): kerbs.names[k] for k in reversed(range(len(kerbs))) if kerbs.names[k]}
    stops = Stops(
        ids=distinct_ids([kerbs.ids[kerb] for kerb in leaders]),
        names=tuple(
            without_direction(named.get(kerb, "")) or kerbside.street_name(kerbs.xy[kerb])
            for kerb in leaders
        ),
        xy=kerbs.xy[leaders],
        terminal=np.ones(len(leaders), bool),
        station_cost=np.full(len(leaders), np.nan),
        proposed=leaders >= real,
    )
    at_vertex = Sparse.from_rows([vertices.get(kerb, []) for kerb in leaders])
    roads = build_roads(basemap.streets, at_vertex.to)
    arriving = Sparse.from_pairs(roads.head, np.arange(len(roads.head)), 0, len(basemap.streets.xy))
    points = [
        [e for v in at_vertex.row(stop) for e in arriving.row(v)][:MOST_POINTS]
        for stop in range(len(stops))
    ]
    return CityStops(
        stops=stops,
        kerbs=kerbs,
        of_kerb=of_kerb,
        of_timetable=of_kerb[len(own) + rank],
        merge_m=merge_m,
        roads=roads,
        points=Sparse.from_rows(points),
    )


def without_direction(name: str) -> str:
    """Drop a word such as `EB` or `- In` from a kerb's name, as a stop has both sides."""
    return _DIRECTION.sub("", name).strip() or name


def merge_kerbs(kerbs: Kerbs, fixed: int, radius_m: float, same_name_m: float) -> Array:
    """Return the kerb that leads each kerb's stop. The first `fixed` kerbs never merge.

    A kerb joins an earlier leader, never another follower, so no stop creeps along a street.
    """
    leader, names = np.arange(len(kerbs)), [folded(name) for name in kerbs.names]
    around = cKDTree(kerbs.xy).query_ball_point(kerbs.xy, max(radius_m, same_name_m))
    for kerb in range(fixed, len(kerbs)):
        options = []
        for other in around[kerb]:
            if other < kerb and leader[other] == other:
                metres = float(np.hypot(*(kerbs.xy[kerb] - kerbs.xy[other])))
                namesake = (
                    bool(names[kerb]) and names[kerb] == names[other] and metres <= same_name_m
                )
                if namesake or metres <= radius_m:
                    options.append((not namesake, metres, other))
        if options:
            leader[kerb] = min(options)[2]
    return leader


def _merge_radius(kerbs: Kerbs, settings: CitySettings) -> float:
    if settings.merge_stops_m is not None:
        return settings.merge_stops_m
    if len(kerbs) <= _MANY_KERBS:
        return _MERGE_M
    radius = 2 * _MERGE_M
    note(
        READ,
        tr(
            "The area has {count:,} kerbs, so those within {radius:g} m are gathered into one "
            "stop. Set city.merge_stops_m to choose.",
            count=len(kerbs),
            radius=radius,
        ),
    )
    return radius


def _kerb_service(timetable: Timetable) -> tuple[Array, Array]:
    """Return the departures a minute at each of a timetable's stops, and whether buses call."""
    departures, is_bus = np.zeros(len(timetable.lonlat)), np.zeros(len(timetable.lonlat), bool)
    for pattern in timetable.patterns:
        departures[list(pattern.stops)] += 1 / pattern.headway_min
        is_bus[list(pattern.stops)] |= pattern.mode in BUS_MODES
    return departures, is_bus


def _timetable_kerbs(timetable: Timetable, basemap: Basemap) -> tuple[Kerbs, Array]:
    """Return the timetable's stops, busiest first, and the place of each in that order."""
    departures, is_bus = _kerb_service(timetable)
    xy, order = basemap.frame.to_xy(timetable.lonlat), np.argsort(-departures, kind="stable")
    kerbs = Kerbs(timetable.stop_ids, timetable.stop_names, xy, is_bus)
    return kerbs.select(order), np.argsort(order)


def _stopping_points(
    kerbside: Kerbside, kerbs: Kerbs, leader: Array, known: int
) -> dict[int, Array]:
    """Return each stop's vertices. A stop among the first `known` kerbs ignores far mapped ones."""
    is_known = np.arange(len(kerbs)) < known
    far = np.hypot(*(kerbs.xy - kerbs.xy[leader]).T) > _OWN_KERB_M
    buses = np.flatnonzero(kerbs.is_bus & ~(far & ~is_known & (is_known & kerbs.is_bus)[leader]))
    members = Sparse.from_pairs(leader[buses], buses, 0, len(kerbs))
    found = {int(k): kerbside.serving(kerbs.xy[members.row(k)]) for k in np.unique(leader[buses])}
    if stranded := [kerbs.names[k] or kerbs.ids[k] for k, at in found.items() if not len(at)]:
        note(
            READ,
            tr(
                "{count:,} bus stops are over {snap_m:g} m from a street that a bus can use, so "
                "new lines do not call there ({names}).",
                count=len(stranded),
                snap_m=SNAP_M,
                names=some(stranded, 3),
            ),
        )
    return found


def _proposed(
    basemap: Basemap,
    kerbside: Kerbside,
    places: Places,
    stops: Array,
    reach_m: float,
    spacing_m: float,
) -> Kerbs:
    spots = propose_spots(
        kerbside, basemap.contains(kerbside.xy), places, stops, reach_m, spacing_m
    )
    if spots:
        note(
            GUESSED,
            tr(
                "{count:,} stops are proposed, where people live out of reach of any.",
                count=len(spots),
            ),
        )
    return Kerbs(
        ids=place_ids("p", basemap.frame.to_lonlat(kerbside.xy[spots])),
        names=("",) * len(spots),
        xy=kerbside.xy[spots],
        is_bus=np.ones(len(spots), bool),
    )
