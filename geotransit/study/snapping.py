"""Turn the lines of a lines file into lines that can be scored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.service.router import (
    Router,
    along_path,
    from_parts,
    in_passing_order,
    sampled,
    without_stutter,
)
from geotransit.city.streets.frame import Frame, box_in_degrees, lengths
from geotransit.compute.driving import hops_along
from geotransit.errors import InputError
from geotransit.model import Array, Instance, Line, Network, Pattern
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.network import BUS_MODES, way_back
from geotransit.sources.layers import read_layer
from geotransit.sources.lines import Sketch, read_sketches

_RAIL_KMH = 35.0
_BESIDE_M = 40.0
_CLICK_M = 120.0
_END_M = 500.0
_UNEDITED_M = 15.0
_STATION_M = 300.0
# Corners this far apart were clicked from stop to stop, rather than traced along streets.
_CLICKED_SPACING_M = 150.0


@dataclass(frozen=True)
class Snapper:
    """Snaps lines to a city (with a router) or to a network folder.

    `xy` are the stops as drawn. `edges` gives the ends of each of a folder's links, by id.
    """

    instance: Instance
    frame: Frame
    xy: Array
    router: Router | None
    crs: str | None
    edges: dict[str, tuple[str, str]]

    def layer(self, path: Path, kinds: tuple[int, ...]) -> Array:
        """Read the shapes of a layer, in metres."""
        return np.asarray(self.frame.flatten(read_layer(path, kinds, self.crs, self._box).shapes))

    def read(self, path: Path, headway_min: float, **overrides: object) -> Network:
        """Read a lines file. Any of `overrides` that is not None holds for every line."""
        given: dict[str, Any] = {
            key: value for key, value in overrides.items() if value is not None
        }
        sketches = read_sketches(path, self.instance.stops.ids, self.edges, self.crs, self._box)
        return Network(
            tuple(self.line(replace(sketch, **given), headway_min) for sketch in sketches)
        )

    def drawn(
        self, network: Network, tracks: Mapping[tuple[int, int], Array] = MappingProxyType({})
    ) -> Network:
        """Give each pattern its path. `tracks` are those between the stations of rapid lines."""

        def shaped(line: Line, pattern: Pattern) -> Pattern:
            if pattern.shape is not None:
                return pattern
            if self.router and line.mode in BUS_MODES:
                path = self.router.drive(pattern.stops, loop=pattern.loop, via=pattern.via)
            else:
                way = pattern.via or pattern.stops
                parts = [
                    tracks.get(pair, self.xy[list(pair)])
                    for pair in pairwise(way + way[:1] * pattern.loop)
                ]
                path = from_parts(way, parts, loop=pattern.loop)
                path = path.calling_at(pattern.stops) if pattern.via else path
            return replace(pattern, shape=path.shape, shape_at=path.shape_at)

        return Network(
            tuple(
                replace(line, patterns=tuple(shaped(line, p) for p in line.patterns))
                for line in network
            )
        )

    @property
    def _box(self) -> Any:
        return box_in_degrees(
            self.frame.bounds(shapely.MultiPoint(self.xy).envelope.buffer(_END_M))
        )

    def line(self, sketch: Sketch, headway_min: float) -> Line:
        """Build a line. `headway_min` applies if the sketch gives neither headway nor vehicles."""
        model, is_bus = self.instance.model, sketch.mode in BUS_MODES
        path = None if sketch.path is None else self.frame.to_xy(sketch.path)
        if path is not None and not self._is_unedited(sketch, path):
            sketch = self._snapped(sketch, path)
        patterns = [self._pattern(sketch, path)]
        if not sketch.one_way:
            stops, via = (way_back(way, loop=sketch.loop) for way in (sketch.stops, sketch.via))
            back = replace(sketch, stops=stops, via=via)
            patterns.append(self._pattern(back, None if path is None else path[::-1]))
        dwell = model.dwell_min if np.isnan(sketch.dwell_min) else sketch.dwell_min
        line = Line(
            id=sketch.id,
            mode=sketch.mode,
            patterns=tuple(
                replace(pattern, minutes=pattern.minutes + dwell) for pattern in patterns
            ),
            vehicles=0,
            name=sketch.name,
            capacity=model.bus_capacity if is_bus else np.inf,
            speed_kmh=None if np.isnan(sketch.speed_kmh) else sketch.speed_kmh,
            dwell_min=dwell,
        )
        if sketch.vehicles > 0:
            staffed = line.with_vehicles(sketch.vehicles, model.layover_share)
            # Our own files give both, with the headway rounded.
            if not abs(staffed.headway_min - sketch.headway_min) > 1e-3:
                return staffed
        return line.with_headway(
            sketch.headway_min if sketch.headway_min > 0 else headway_min, model.layover_share
        )

    def _pattern(self, sketch: Sketch, path: Array | None) -> Pattern:
        """Return one direction, without dwell."""
        if self.router is None:
            return self._over_links(sketch)
        if sketch.mode in BUS_MODES:
            pattern = self.router.drive(sketch.stops, loop=sketch.loop, via=sketch.via)
            return (
                pattern
                if np.isnan(sketch.speed_kmh)
                else replace(pattern, minutes=60 * pattern.km / sketch.speed_kmh)
            )
        pattern = along_path(sketch.stops, path, self.xy, loop=sketch.loop)
        return replace(
            pattern, minutes=60 * pattern.km / np.nan_to_num(sketch.speed_kmh, nan=_RAIL_KMH)
        )

    def _over_links(self, sketch: Sketch) -> Pattern:
        stops, way = self.instance.stops, sketch.via or sketch.stops
        calls, hops = (
            way + way[:1] * sketch.loop,
            hops_along(self.instance.links.at_speed(DEFAULT_KMH), way, sketch.loop),
        )
        if sketch.speed_kmh > 0 and stops.located:
            km = lengths(stops.xy[list(calls)]) / 1000
            hops = 60 * km / sketch.speed_kmh, km
        if hops is None:
            a, b = next(pair for pair in pairwise(calls) if self.instance.links.find(*pair) < 0)
            raise InputError(
                f"{sketch.source}: no link joins {stops.ids[a]!r} and {stops.ids[b]!r}. "
                "List the stops between them too."
            )
        pattern = Pattern(way, *hops, np.inf, sketch.loop)
        return pattern.calling_at(sketch.stops) if sketch.via else pattern

    def _is_unedited(self, sketch: Sketch, path: Array) -> bool:
        """Tell whether a path is still the one that its list of stops gives."""
        if not sketch.stops:
            return False
        way = sketch.via or sketch.stops
        ours = self.xy[list(way + way[:1] * sketch.loop)]
        if self.router and sketch.mode not in BUS_MODES:
            beside = shapely.distance(shapely.points(ours), shapely.LineString(path))
            return bool(
                max(
                    beside.max(), *np.hypot(*(ours - path[[0] + [-1] * (len(ours) - 1)])[[0, -1]].T)
                )
                < _STATION_M
            )
        if self.router:
            ours = self._pattern(sketch, None).path
        return bool(
            shapely.hausdorff_distance(shapely.LineString(ours), shapely.LineString(path))
            < _UNEDITED_M
        )

    def _snapped(self, sketch: Sketch, path: Array) -> Sketch:
        on_streets = self.router is not None and sketch.mode in BUS_MODES
        usable = (
            np.flatnonzero(np.diff(self.router.city.points.start))
            if self.router and on_streets
            else np.arange(len(self.xy))
        )
        metres, nearest = cKDTree(self.xy[usable]).query(path)
        stops: tuple[int, ...] = ()
        if lengths(path).sum() > 0:
            reach = np.full(len(path), _CLICK_M if self.router else np.inf)
            reach[1:-1] *= (
                lengths(path).mean() > _CLICKED_SPACING_M or not on_streets or not self.router
            )
            reach[[0, -1]] = np.maximum(reach[0], _END_M)
            stops = self._in_order(
                path, np.flatnonzero(metres <= reach), usable[nearest], on_streets=on_streets
            )
        if len(set(stops)) < 2:
            raise InputError(
                f"{sketch.source}: the line passes fewer than two stops. Draw it through the stops."
            )
        loop = len(stops) > 3 and stops[0] == stops[-1]
        return replace(sketch, stops=stops[: len(stops) - loop], via=(), loop=loop)

    def _in_order(
        self, path: Array, corners: Array, nearest: Array, *, on_streets: bool
    ) -> tuple[int, ...]:
        """Merge the stops at the path's corners with those that a bus passes between them."""
        if not (on_streets and self.router):
            return without_stutter(nearest[corners].tolist())
        points, _ = sampled(path)
        at = np.searchsorted(
            np.cumsum(lengths(points)), np.append(0, np.cumsum(lengths(path)))[corners]
        )
        passed = self.router.passings(path, _BESIDE_M)
        clicked = at, nearest[corners], np.zeros(len(at))
        return in_passing_order(*(np.append(a, b) for a, b in zip(passed, clicked, strict=True)))
