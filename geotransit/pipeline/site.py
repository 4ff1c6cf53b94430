"""Answer a design's questions about geometry and files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import cKDTree

from geotransit.city.candidates.corridors import build_corridors, on_main_roads
from geotransit.city.streets.frame import box_in_degrees, polylines
from geotransit.errors import InputError, suggest
from geotransit.export.layers.city import link_paths
from geotransit.model import Array, Instance, Links, Network, Pattern
from geotransit.model.instance import DEFAULT_KMH
from geotransit.pipeline.world import World
from geotransit.settings.base import Box, StopName
from geotransit.sources.folder import stop_numbers
from geotransit.sources.table import match_ids
from geotransit.sources.text import folded
from geotransit.sources.trips import read_pairs

_DRAWN_HEADWAY_MIN = 10.0
_FURTHEST_STOP_M = 1000.0


@dataclass(frozen=True)
class WorldSite:
    """See `designs.base.Site`. `tracks` remembers the path of each corridor that was handed out."""

    world: World
    base: Network
    base_lines: Network
    construction_cost_per_km: float
    tracks: dict[tuple[int, int], Array] = field(default_factory=dict)

    @property
    def instance(self) -> Instance:
        return self.world.scene.instance

    @property
    def today(self) -> Network:
        return self.world.scene.today

    @property
    def today_is_complete(self) -> bool:
        return self.world.today_is_complete

    def find_stop(self, name: StopName) -> int:
        if not isinstance(name, str):
            return self._stop_at(name)
        stops, router = self.instance.stops, self.world.snapper.router
        if (by_id := int(match_ids([name], stops.ids)[0])) >= 0:
            return by_id
        names = [*enumerate(stops.names)]
        if router:
            names += zip(router.city.of_kerb.tolist(), router.city.kerbs.names, strict=True)
        matches = [stop for stop, known in names if known and folded(known) == folded(name)]
        if not matches:
            known = sorted({text for _, text in names if text}) or list(stops.ids)
            containing = [text for text in known if folded(name) in folded(text)]
            raise InputError(f"No stop is called {name!r}. {suggest(name, containing or known)}")
        busy = self.instance.stop_trips()
        return max(matches, key=lambda stop: busy[stop])

    def _stop_at(self, position: tuple[float, float]) -> int:
        scene, point = self.world.scene, np.array(position)
        xy, point = (
            (scene.xy, scene.frame.to_xy(point)[0])
            if scene.on_earth
            else (self.instance.stops.xy, point)
        )
        metres = np.hypot(*(xy - point).T)
        if not metres.min() <= _FURTHEST_STOP_M:
            raise InputError(
                f"No stop lies within {_FURTHEST_STOP_M:g} m of {list(position)}. "
                "Give [longitude, latitude]."
            )
        return int(metres.argmin())

    def stops_of_layer(self, path: Path) -> Array:
        if router := self.world.snapper.router:
            return router.city.of_layer.row(self.world.station_layers.index(path))
        points = shapely.get_coordinates(shapely.centroid(self.world.snapper.layer(path, (0, 2))))
        return np.unique(cKDTree(self.world.scene.xy).query(points)[1])

    def stops_on_main_roads(self) -> Array:
        basemap = self.world.scene.basemap
        return (
            on_main_roads(self.instance.stops.xy, basemap.streets)
            if basemap
            else np.ones(len(self.instance.stops), bool)
        )

    def stops_inside(self, area: Path | Box) -> Array:
        return np.asarray(shapely.intersects_xy(self._area(area), *self.world.scene.xy.T))

    def links_inside(self, area: Path) -> Array:
        paths = link_paths(
            self.world.scene, self.world.snapper.router, np.arange(len(self.instance.links.head))
        )
        return np.asarray(shapely.intersects(self._area(area), paths))

    def km_inside(self, pairs: Array, area: Path | None) -> Array:
        basemap = self.world.scene.basemap
        shape = (
            self._area(area) if area else shapely.union_all(basemap.land.water if basemap else [])
        )
        lines, km = polylines(list(self.world.scene.xy[pairs])), np.zeros(len(pairs))
        shapely.prepare(shape)
        crossing = shapely.intersects(shape, lines)
        km[crossing] = shapely.length(shapely.intersection(lines[crossing], shape)) / 1000
        return km

    def corridors(self, stations: Array, *, on_streets: bool) -> Links:
        basemap = self.world.scene.basemap
        found = build_corridors(
            self.instance.stops.xy[stations], basemap.streets if basemap and on_streets else None
        )
        ends = zip(
            stations[found.links.tail].tolist(), stations[found.links.head].tolist(), strict=True
        )
        self.tracks.update(zip(ends, found.paths, strict=True) if basemap else ())
        return found.links

    def rides(self, stops: Array) -> tuple[Array, Array]:
        if router := self.world.snapper.router:
            return router.rides(stops)
        links, count = self.instance.links, len(self.instance.stops)
        minutes = links.at_speed(DEFAULT_KMH).minutes
        graphs = (
            csr_array((np.nan_to_num(v, nan=1.0), links.head, links.start), (count, count))
            for v in (minutes, links.km)
        )
        by_time, by_length = (shortest_path(graph, indices=stops)[:, stops] for graph in graphs)
        return by_time, by_length

    def drive_round(self, stops: tuple[int, ...]) -> Pattern:
        if router := self.world.snapper.router:
            return router.drive(stops, loop=True)
        minutes, km = (
            np.roll(rides, -1, axis=1).diagonal() for rides in self.rides(np.array(stops))
        )
        return Pattern(stops, minutes, km, np.inf, loop=True)

    def read_lines(
        self,
        path: Path,
        speed_kmh: float | None = None,
        dwell_min: float | None = None,
        mode: str | None = None,
    ) -> Network:
        return self.world.snapper.read(
            path, _DRAWN_HEADWAY_MIN, speed_kmh=speed_kmh, dwell_min=dwell_min, mode=mode
        )

    def read_matrix(self, path: Path) -> Array:
        pairs, instance = read_pairs(path), self.instance
        ids, minutes = instance.zones.ids, np.full(instance.trips.shape, np.nan)
        minutes[
            tuple(
                stop_numbers(pairs.table, pairs.row, end, ids)
                for end in (pairs.origin, pairs.destination)
            )
        ] = pairs.value
        for origin, destination in np.argwhere(np.isnan(minutes) & (instance.trips > 0))[:1]:
            raise InputError(
                f"{path} has no value from {ids[origin]!r} to {ids[destination]!r}, which has "
                "trips. Add it."
            )
        return np.where(np.isnan(minutes), 0, minutes)

    def _area(self, area: Path | Box) -> Any:
        if isinstance(area, Path):
            return shapely.union_all(self.world.snapper.layer(area, (2,)))
        return shapely.make_valid(self.world.scene.frame.flatten(box_in_degrees(area)))
