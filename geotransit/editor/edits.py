"""What a planner can do to a line's route. What an edit does not touch keeps its times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from geotransit.city.service.detours import Detour, Detours
from geotransit.city.service.shaping import from_parts, without_stutter
from geotransit.city.streets.frame import polylines
from geotransit.designs.bus.changes.retiming import with_patterns
from geotransit.designs.ends import SAME_PLACE_KM, LineEnds, spliced
from geotransit.editor.requests import refusal
from geotransit.model import Array, Line, Pattern
from geotransit.model.network import BUS_MODES, split_loop
from geotransit.study.area import StudyArea
from geotransit.study.routing.drawing import bus_along, calling_everywhere, skipping
from geotransit.words import tr

_REACH_M = 600.0
# What is dropped this near a stop or a path is dropped on it.
_ON_M = 60.0
# Patterns that are this much further from the pointer than the nearest are on another street.
_SAME_STREET_M = 40.0
_HEADWAY_MIN = 10.0
_SPEED_KMH = {"brt": 28.0, "tram": 25.0, "subway": 40.0, "train": 55.0}


class LineEditor:
    """Edits lines in a city. Points are in metres, and a `part` lists the patterns to edit."""

    def __init__(self, area: StudyArea) -> None:
        assert area.router is not None
        self._area, self._model = area, area.instance.model
        self._on_street = area.router.city.on_street
        self._detours = Detours(area.router, self._model.dwell_min)

    def draw(self, line_id: str, points: Array) -> Line:
        """Return a bus line through the stops nearest some points."""
        stops, loop = split_loop(without_stutter([self.stop_at(point) for point in points]))
        return self._bus(Line(line_id, "bus", (), 0), stops, _HEADWAY_MIN, loop=loop)

    def pull(self, line: Line, part: Sequence[int], grab: Array, to: Array) -> Line:
        """Lead the patterns that pass `grab` by `to` instead."""
        taken = self._passing(line, part, grab)
        if line.mode not in BUS_MODES:
            return self._by_station(line, taken, grab, self.stop_at(to, line), to - grab)
        if self._detours.metres_to_street(to) > _REACH_M:
            raise refusal(tr("No street for buses lies within {reach:m} of there.", reach=_REACH_M))
        metres = self._metres_to_stops(to, line)
        metres[[stop for pattern in taken.values() for stop in pattern.stops]] = np.inf
        stop = int(metres.argmin()) if metres.min() <= _ON_M else None
        found = {at: self._detours.dragged(own, grab, to, stop) for at, own in taken.items()}
        if not any(found.values()):
            raise refusal(tr("A bus cannot run that way there. Try another street."))
        return self._with_detours(line, found)

    def call(self, line: Line, part: Sequence[int], point: Array) -> Line:
        """Let the patterns that pass nearest call at one more stop."""
        stop = self.stop_at(point, line)
        taken = {n: p for n, p in self._passing(line, part, point).items() if stop not in p.stops}
        if line.mode not in BUS_MODES:
            return self._by_station(line, taken, point, stop, 0 * point)
        return self._with_detours(
            line, {at: self._detours.calling(own, stop) for at, own in taken.items()}
        )

    def skip(self, line: Line, part: Sequence[int], point: Array) -> Line:
        """Let a part pass a stop."""
        stop = self._own_stop(line, part, point)
        passing = [at for at in part if stop in line.patterns[at].calls[1:-1]]
        if not passing:
            raise refusal(tr("A line must call where it ends. Drag that end instead."))
        dwell = self._model.dwell_min if line.dwell_min is None else line.dwell_min
        return self._with(line, {n: skipping(line.patterns[n], {stop}, dwell) for n in passing})

    def move_end(self, line: Line, part: Sequence[int], grab: Array, to: Array) -> Line:
        """Shorten a branch if its end is dropped on it, and else extend it."""
        ends = self._ends_of(line, part)
        end = min(ends, key=lambda stop: np.hypot(*(self._area.xy[stop] - grab)))
        ending, stop = self._ending(line, part, [end]), self.stop_at(to, line)
        paths = polylines([line.patterns[at].path for at in ending])
        is_own = any(stop in line.patterns[at].stops for at in ending)
        if is_own or shapely.distance(paths, shapely.Point(to)).min() < _ON_M:
            stop = self._own_stop(line, ending, to)
            # A short turn that ends on the stretch that goes is cut too, but no other branch is.
            gone = self._between(line, ending, end, stop)
            return self._cut(line, self._ending(line, part, gone), end, stop)
        longer = self._ends(line).extended(_only(line, ending), (end, stop)) or ()
        return self._with(line, dict(zip(ending, longer, strict=False)))

    def split(self, line: Line, point: Array, other_id: str) -> tuple[Line, Line]:
        """Return the two parts of a line on either side of a stop."""
        whole = range(len(line.patterns))
        stop, (first, last) = self._own_stop(line, whole, point), self._ends_of(line, [0])
        if stop in {first, last}:
            raise refusal(tr("A line cannot be split at its end. Choose a stop along it."))
        one, other = (replace(self._cut(line, whole, end, stop), name="") for end in (last, first))
        return one, replace(other, id=other_id)

    def without(self, line: Line, part: Sequence[int]) -> Line:
        """Return a line without some of its patterns."""
        return self._with(line, dict.fromkeys(part))

    def in_mode(self, line: Line, mode: str) -> Line:
        """Return a line's main path in another mode, at that mode's usual speed."""
        main = replace(line.main, headway_min=line.headway_min)
        other = Line(line.id, mode, (main, main), 0, line.name, speed_kmh=_SPEED_KMH.get(mode))
        if mode not in BUS_MODES:
            return other.with_headway(line.headway_min, self._model.layover_share)
        stops = tuple(stop for stop in main.stops if self._on_street[stop])
        bus = self._bus(other, stops, line.headway_min, loop=main.loop)
        return replace(bus, patterns=tuple(replace(p, service=main.service) for p in bus.patterns))

    def stop_at(self, point: Array, line: Line | None = None) -> int:
        """Return the nearest stop that a line, by default a bus, could call at."""
        metres = self._metres_to_stops(point, line)
        if not metres.min() <= _REACH_M:
            text = tr("No stop for this line lies within {reach:m} of there. Choose another place.")
            raise refusal(text(reach=_REACH_M))
        return int(metres.argmin())

    def _metres_to_stops(self, point: Array, line: Line | None) -> Array:
        usable = self._on_street | (line is not None and line.mode not in BUS_MODES)
        return np.where(usable, np.hypot(*(self._area.xy - point).T), np.inf)

    def _bus(self, line: Line, stops: tuple[int, ...], headway_min: float, *, loop: bool) -> Line:
        if len(set(stops)) < 2:
            raise refusal(tr("A line needs two different stops. Choose places further apart."))
        dwell = self._model.dwell_min
        patterns = calling_everywhere(self._area, stops, dwell, loop=loop)
        line = replace(line, patterns=patterns, through=stops, dwell_min=dwell)
        return line.with_headway(headway_min, self._model.layover_share)

    def _with(self, line: Line, changed: Mapping[int, Pattern | None]) -> Line:
        """Return a line with other patterns in some places, and without those that are None."""
        if all(pattern is line.patterns[at] for at, pattern in changed.items()):
            raise refusal(tr("The line cannot be led there. Try a place further from its stops."))
        patterns = (changed.get(at, pattern) for at, pattern in enumerate(line.patterns))
        return with_patterns(line, [*filter(None, patterns)], self._model)

    def _with_detours(self, line: Line, detours: Mapping[int, Detour | None]) -> Line:
        found = {at: spliced(line.patterns[at], *own) for at, own in detours.items() if own}
        return self._with(line, found)

    def _by_station(
        self, line: Line, taken: Mapping[int, Pattern], grab: Array, stop: int, drag: Array
    ) -> Line:
        """Lead a line that needs no streets straight to a stop, past those within the drag."""
        changed = {}
        for at, pattern in taken.items():
            hop = shapely.distance(polylines(pattern.parts), shapely.Point(grab)).argmin()
            far = np.hypot(*(self._area.xy[list(pattern.calls)] - grab).T) >= np.hypot(*drag)
            far[[0, -1]] = True
            staying = np.flatnonzero(far)
            first, last = int(staying[staying <= hop][-1]), int(staying[staying > hop][0])
            changed[at] = self._ends(line).rerouted(pattern, first, last, (stop,)) or pattern
        return self._with(line, changed)

    def _cut(self, line: Line, part: Sequence[int], end: int, stop: int) -> Line:
        ends = self._ends(line)
        if not ends.without_end(_only(line, part), end, stop):
            raise refusal(tr("That would leave the line no way there or back."))
        rests = {at: ends.without_end(_only(line, [at]), end, stop) for at in part}
        return self._with(line, {at: rest[0] if rest else None for at, rest in rests.items()})

    def _between(self, line: Line, part: Sequence[int], end: int, stop: int) -> list[int]:
        """Return the stops that some patterns lose if one end is cut back to a stop."""
        ends = self._ends(line)
        left = {s for p in ends.without_end(_only(line, part), end, stop) for s in p.stops}
        return [end, *{s for at in part for s in line.patterns[at].stops} - left - {stop}]

    def _ending(self, line: Line, part: Sequence[int], stops: Sequence[int]) -> list[int]:
        """Return the patterns that begin or end beside the first of some stops, or at another."""
        km = partial(self._ends(line).km, stops[0])
        ends = {at: line.patterns[at].calls[:: len(line.patterns[at].minutes)] for at in part}
        return [at for at in part if any(s in stops or km(s) <= SAME_PLACE_KM for s in ends[at])]

    def _passing(self, line: Line, part: Sequence[int], point: Array) -> dict[int, Pattern]:
        paths = polylines([line.patterns[at].path for at in part])
        metres = shapely.distance(paths, shapely.Point(point))
        near = np.array(part)[metres <= metres.min() + _SAME_STREET_M]
        return {at: line.patterns[at] for at in near.tolist()}

    def _ends_of(self, line: Line, part: Sequence[int]) -> list[int]:
        runs = [line.patterns[at].calls for at in part if not line.patterns[at].loop]
        if not runs:
            raise refusal(tr("A loop has no ends. Drag its middle instead."))
        return [stop for calls in runs for stop in (calls[0], calls[-1])]

    def _own_stop(self, line: Line, part: Sequence[int], point: Array) -> int:
        stops = [stop for at in part for stop in line.patterns[at].stops]
        return stops[int(np.hypot(*(self._area.xy[stops] - point).T).argmin())]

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


def _only(line: Line, part: Sequence[int]) -> Line:
    return replace(line, patterns=tuple(line.patterns[at] for at in part))
