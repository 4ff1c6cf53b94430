"""The guideways that may join a PRT design's stations: their paths, times, prices and clashes."""

import threading
from functools import cached_property

import numpy as np

from geotransit.compute.geometry import delaunay_pairs, lengths
from geotransit.designs.kind import Brief
from geotransit.designs.prt.parameters import PrtDefaults
from geotransit.designs.prt.rules import Plan, crossings, passes_station
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.start import tour
from geotransit.model import Array, Sparse
from geotransit.model.result import Tracks
from geotransit.study.routing.guideways import GuidewayRouter, Surcharge, paths_meeting
from geotransit.study.stops.shapes import km_inside, outline, water_of

_KMH = 36.0
_ALL_PAIRS_UP_TO = 20
# The weights of a sweep are searched in threads, which share the router and the shapes.
_ONE_AT_A_TIME = threading.Lock()

PrtBrief = Brief[PrtSettings, PrtDefaults]


class PrtSite:
    """Some stations, numbered by their place in `stops`. `short` marks Delaunay's near pairs."""

    def __init__(self, brief: PrtBrief, stops: Array) -> None:
        self.brief, self.stops = brief, stops
        self._xy = brief.instance.stops.xy[stops] - brief.instance.stops.xy[stops].mean(axis=0)
        self._crow_km = np.hypot(*(self._xy[:, None] - self._xy).transpose(2, 0, 1)) / 1000
        self.short = np.zeros(self._crow_km.shape, bool)
        self.short[tuple(delaunay_pairs(self._xy, 2).T)] = True
        self.short |= self.short.T
        self.router = None
        if brief.area.basemap and brief.settings.on_streets is not False:
            fixed = brief.settings.station_layer is not None
            self.router = GuidewayRouter(
                brief.area.basemap, brief.area.xy[stops], self._surcharges, fixed=fixed
            )

    def plan(self, built: Tracks) -> tuple[Plan, Array, list[Array]]:
        """Return what may be built, the km of each pair, and the path of each track."""
        with _ONE_AT_A_TIME:
            return self._plan(built)

    def _plan(self, built: Tracks) -> tuple[Plan, Array, list[Array]]:
        offered, settings = self._offered(), self.brief.settings
        pairs, paths = self._tracks(np.argwhere(np.triu(offered | offered.T, 1)), built)
        km, factor = self._crow_km.copy(), np.full(offered.shape, np.inf)
        bearing = np.angle((self._xy - self._xy[:, None]) @ [1, 1j])
        track = np.zeros(offered.shape, np.int32)
        for number, ((a, b), path, times) in enumerate(
            zip(pairs, paths, self._factors(paths), strict=True)
        ):
            track[a, b] = track[b, a] = number
            factor[a, b] = factor[b, a] = times
            if self.router:
                steps = np.diff(path, axis=0) @ [1, 1j]
                km[a, b] = km[b, a] = np.abs(steps).sum() / 1000
                bearing[a, b], bearing[b, a] = np.angle([steps[0], -steps[-1]])
        minutes, cost = self._plain(km)
        allowed = offered & np.isfinite(factor)
        cost = np.where(allowed, cost * np.where(allowed, factor, 1), np.inf)
        by_distance = np.argsort(km, axis=1, kind="stable")
        near = [
            row[joins[row]] for row, joins in zip(by_distance, allowed | allowed.T, strict=True)
        ]
        meeting = (
            paths_meeting(paths) if self.router and paths else crossings(self._xy / 1000, pairs)
        )
        rules = settings.robust, settings.diverge_between_merges
        return (
            Plan(cost, minutes, bearing, track, meeting, Sparse.from_rows(near), *rules),
            km,
            paths,
        )

    def _tracks(self, pairs: Array, built: Tracks) -> tuple[Array, list[Array]]:
        """Return the pairs that have a path which passes no third station, and those paths."""
        if not self.router:
            pairs = pairs[~passes_station(self._xy / 1000, pairs)]
            return pairs, list(self.brief.area.xy[self.stops[pairs]])
        found = self.router.paths(pairs, [*built.values()])
        paths = [built.get((a, b), path) for (a, b), path in zip(pairs, found, strict=True)]
        return pairs[[path is not None for path in paths]], [p for p in paths if p is not None]

    @cached_property
    def _own_links(self) -> tuple[Array, tuple[Array, ...]]:
        """A mask of the area's links that guideways follow, and the stations at their ends."""
        links = self.brief.instance.links
        kept = np.isin(links.tail, self.stops) & np.isin(links.head, self.stops)
        kept &= self.brief.defaults.follows_links
        return kept, tuple(
            np.searchsorted(self.stops, end[kept]) for end in (links.tail, links.head)
        )

    def _offered(self) -> Array:
        links, offered = self.brief.instance.links, np.zeros_like(self.short)
        stops = len(links.start) - 1
        # A folder without a table of links has every pair, untimed.
        unlisted = np.isnan(links.minutes).all() and len(links.head) == stops * (stops - 1)
        if self.brief.defaults.follows_links and not unlisted:
            offered[self._own_links[1]] = True
        else:
            offered |= self.short | (len(self.stops) <= _ALL_PAIRS_UP_TO)
            order = tour(self._crow_km)
            offered[order, np.roll(order, 1)] = offered[np.roll(order, 1), order] = True
        return np.asarray(offered & ~np.eye(len(offered), dtype=bool))

    def _plain(self, km: Array) -> tuple[Array, Array]:
        """Return each guideway's minutes, and its cost before any surcharge."""
        settings = self.brief.settings
        links = self.brief.instance.links
        (kept, ends) = self._own_links
        minutes, cost = 60 * km / (settings.speed_kmh or _KMH), km * settings.cost_per_km
        minutes[ends] = links.at_speed(settings.speed_kmh or _KMH).minutes[kept]
        cost[ends] = np.where(np.isnan(links.cost), links.km * settings.cost_per_km, links.cost)[
            kept
        ]
        return minutes, cost

    @cached_property
    def _surcharges(self) -> list[Surcharge]:
        area, settings = self.brief.area, self.brief.settings
        water = np.inf if settings.water_factor == "ban" else settings.water_factor
        drawn = (settings.avoid, np.inf), (settings.dear_areas, settings.dear_factor)
        return [
            Surcharge(water_of(area), water),
            *(Surcharge(outline(area, path), factor) for path, factor in drawn if path),
        ]

    def _factors(self, paths: list[Array]) -> Array:
        """Return by how much to multiply the cost of each path: infinity for a ban."""
        km = np.array([lengths(path).sum() / 1000 for path in paths])
        factor = np.ones(len(paths))
        for shape, times in self._surcharges if paths else ():
            share = km_inside(shape, paths) / np.maximum(km, 1e-9)
            factor[share > 0] += share[share > 0] * (times - 1)
        return np.maximum(factor, 0)
