"""What a planner can do to one line.

A bus that runs one path is planned through a few stops, and is driven afresh after each edit. Any
other line is edited pattern by pattern, so that what is not touched keeps its times.
"""

from collections.abc import Sequence, Set
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from geotransit.city.service.shaping import from_parts, without_stutter
from geotransit.city.streets.frame import polylines
from geotransit.designs.bus.changes.retiming import at_headway, with_patterns
from geotransit.designs.ends import SAME_PLACE_KM, LineEnds
from geotransit.errors import InputError
from geotransit.model import Array, Line, Pattern
from geotransit.model.network import BUS_MODES, split_loop
from geotransit.study.area import StudyArea
from geotransit.study.drawing import bus_along, calling_everywhere, skipping

_REACH_M = 600.0
# A pull frees the line for this share of its length on each side of where it was taken.
_FREED = 1.2
_HEADWAY_MIN = 10.0
_SPEED_KMH = {"brt": 28.0, "tram": 25.0, "subway": 40.0, "train": 55.0}


class LineEditor:
    """Edits lines in a city. Points are in metres."""

    def __init__(self, area: StudyArea) -> None:
        assert area.router is not None
        self._area = area
        self._model = area.instance.model
        self._on_street = area.router.city.on_street

    def draw(self, line_id: str, points: Array) -> Line:
        """Return a bus line through the stops nearest some points."""
        stops, loop = split_loop(without_stutter([self.stop_at(point) for point in points]))
        empty = Pattern((), np.zeros(0), np.zeros(0), _HEADWAY_MIN, loop)
        return self._planned(Line(line_id, "bus", (empty, empty), 0), stops, set())

    def pull(self, line: Line, grab: Array, to: Array, *, keep_stops: bool = False) -> Line:
        """Lead a line through the stop at `to`, instead of by `grab`."""
        stop = self.stop_at(to, line)
        freed_m = 0 if keep_stops else _FREED * float(np.hypot(*(to - grab)))
        if self._is_planned(line):
            way, whole, skipped = self._plan(line)
            first, last = self._stretch(whole, grab, freed_m, np.inf) or (0, 1)
            places = _places(way, whole.calls)
            stops = [s for s, at in zip(way, places, strict=True) if at <= first]
            stops += [stop, *(s for s, at in zip(way, places, strict=True) if at >= last)]
            return self._planned(line, without_stutter(stops), skipped - {stop})
        patterns = []
        for pattern in line.patterns:
            stretch = self._stretch(pattern, grab, freed_m, 1000 * SAME_PLACE_KM)
            patterns.append(
                (stretch and self._ends(line).rerouted(pattern, *stretch, (stop,))) or pattern
            )
        return self._patterned(line, patterns)

    def call(self, line: Line, point: Array) -> Line:
        """Let a line call at one more stop."""
        nearest = shapely.shortest_line(shapely.LineString(line.main.path), shapely.Point(point))
        return self.pull(line, shapely.get_coordinates(nearest)[0], point, keep_stops=True)

    def skip(self, line: Line, point: Array) -> Line:
        """Let a line pass a stop."""
        stop = self._own_stop(line, point)
        if stop in {line.main.calls[0], line.main.calls[-1]}:
            raise InputError("A line must call where it ends. Drag that end instead.")
        if self._is_planned(line):
            way, _, skipped = self._plan(line)
            return self._planned(line, way, skipped | {stop})
        dwell = self._model.dwell_min if line.dwell_min is None else line.dwell_min
        return self._patterned(line, [skipping(p, {stop}, dwell) for p in line.patterns])

    def move_end(self, line: Line, grab: Array, to: Array) -> Line:
        """Shorten a line if its end is dropped on it, and else extend it."""
        ends = self._two_ends(line)
        end = min(ends, key=lambda stop: np.hypot(*(self._area.xy[stop] - grab)))
        stop = self.stop_at(to, line)
        if (
            stop in line.stops
            or shapely.LineString(line.main.path).distance(shapely.Point(to)) < 60
        ):
            return self._cut(line, end, self._own_stop(line, to))
        if self._is_planned(line):
            way, _, skipped = self._plan(line)
            return self._planned(line, (stop, *way) if end == ends[0] else (*way, stop), skipped)
        return self._patterned(line, self._ends(line).extended(line, (end, stop)) or line.patterns)

    def split(self, line: Line, point: Array, other_id: str) -> tuple[Line, Line]:
        """Return the two parts of a line on either side of a stop."""
        stop, (first, last) = self._own_stop(line, point), self._two_ends(line)
        if stop in {first, last}:
            raise InputError("A line cannot be split at its end. Choose a stop along it.")
        one, other = (replace(self._cut(line, end, stop), name="") for end in (last, first))
        return one, replace(other, id=other_id)

    def at_headway(self, line: Line, headway_min: float) -> Line:
        """Return a line at another headway."""
        return at_headway(line, headway_min, self._model)

    def in_mode(self, line: Line, mode: str) -> Line:
        """Return a line's main path in another mode, at that mode's usual speed."""
        main = replace(line.main, headway_min=line.headway_min)
        other = Line(line.id, mode, (main, main), 0, line.name, speed_kmh=_SPEED_KMH.get(mode))
        if mode in BUS_MODES:
            return self._planned(other, tuple(s for s in main.stops if self._on_street[s]), set())
        return other.with_headway(line.headway_min, self._model.layover_share)

    def _is_planned(self, line: Line) -> bool:
        return line.mode in BUS_MODES and not (line.timetabled or line.speed_kmh or line.main.via)

    def _plan(self, line: Line) -> tuple[tuple[int, ...], Pattern, set[int]]:
        """Return the stops that a line is planned through, its whole run, and its skips."""
        way = line.through or line.stops
        whole = calling_everywhere(self._area, way, self._model.dwell_min, loop=line.main.loop)[0]
        return way, whole, set(whole.stops) - set(line.stops)

    def _planned(self, line: Line, way: Sequence[int], skipped: Set[int]) -> Line:
        if len(set(way)) < 2:
            raise InputError("A line needs two different stops. Choose places further apart.")
        dwell, through = max(self._model.dwell_min, line.dwell_min or 0), tuple(way)
        patterns = calling_everywhere(self._area, through, dwell, loop=line.main.loop)
        patterns = tuple(
            replace(skipping(p, skipped, dwell), service=line.main.service)
            for p in patterns[: len(line.patterns)]
        )
        planned = replace(line, patterns=patterns, through=through, dwell_min=dwell, speed_kmh=None)
        return planned.with_headway(line.headway_min, self._model.layover_share)

    def _patterned(self, line: Line, patterns: Sequence[Pattern]) -> Line:
        if not patterns:
            raise InputError("That would leave the line no way there or back. Choose another stop.")
        if list(map(id, patterns)) == list(map(id, line.patterns)):
            raise InputError("The line cannot be led there. Try a stop further from its others.")
        if line.timetabled or line.mode in BUS_MODES:
            return with_patterns(line, patterns, self._model)
        return replace(line, patterns=tuple(patterns)).with_headway(
            line.headway_min, self._model.layover_share
        )

    def _cut(self, line: Line, end: int, stop: int) -> Line:
        if not self._is_planned(line):
            return self._patterned(line, self._ends(line).without_end(line, end, stop))
        way, whole, skipped = self._plan(line)
        cut = whole.calls.index(stop)
        places = list(zip(way, _places(way, whole.calls), strict=True))
        if end == whole.calls[0]:
            return self._planned(line, [stop, *(s for s, at in places if at > cut)], skipped)
        return self._planned(line, [*(s for s, at in places if at < cut), stop], skipped)

    def _two_ends(self, line: Line) -> tuple[int, int]:
        if line.main.loop:
            raise InputError("A loop has no ends. Drag its middle instead.")
        return line.stops[0], line.stops[-1]

    def stop_at(self, point: Array, line: Line | None = None) -> int:
        """Return the nearest stop that a line, by default a bus, could call at."""
        metres = np.hypot(*(self._area.xy - point).T)
        if line is None or line.mode in BUS_MODES:
            metres[~self._on_street] = np.inf
        if not metres.min() <= _REACH_M:
            raise InputError(
                f"No stop that this line could reach lies within {_REACH_M:g} m of there. Choose "
                "a place nearer a street with stops."
            )
        return int(metres.argmin())

    def _own_stop(self, line: Line, point: Array) -> int:
        return line.stops[int(np.hypot(*(self._area.xy[list(line.stops)] - point).T).argmin())]

    def _stretch(
        self, pattern: Pattern, grab: Array, freed_m: float, reach_m: float
    ) -> tuple[int, int] | None:
        """Return the calls on each side of a point that are far enough from it to stay."""
        metres = shapely.distance(polylines(pattern.parts), shapely.Point(grab))
        if metres.min() > reach_m:
            return None
        far = np.hypot(*(self._area.xy[list(pattern.calls)] - grab).T) >= freed_m
        far[[0, -1]] = True
        staying = np.flatnonzero(far)
        return int(staying[staying <= metres.argmin()][-1]), int(
            staying[staying > metres.argmin()][0]
        )

    def _ends(self, line: Line) -> LineEnds:
        def straight(stops: tuple[int, ...]) -> Pattern:
            run = from_parts(
                stops, [self._area.xy[list(hop)] for hop in pairwise(stops)], loop=False
            )
            return replace(run, minutes=run.km * line.main.minutes.sum() / line.main.km.sum())

        drive = partial(bus_along, self._area) if line.mode in BUS_MODES else straight
        return LineEnds(
            self._area.xy / 1000, lambda stops: drive(stops) if len(stops) > 1 else None
        )


def _places(way: Sequence[int], calls: tuple[int, ...]) -> list[int]:
    """Return where each of some stops comes among the calls that include them."""
    places = [0]
    for stop in way[1:]:
        places.append(calls.index(stop, places[-1] + 1))
    return places
