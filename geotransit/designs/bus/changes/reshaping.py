"""Changes to where a line runs: extend, shorten, straighten, join, split, or add one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
from scipy.spatial import distance

from geotransit.designs.bus.changes.retiming import (
    at_headway,
    other_headways,
    retimings,
    with_patterns,
)
from geotransit.designs.bus.changes.scout import Scout
from geotransit.designs.bus.changes.stepping import Change
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Line, Network, Pattern

# Stops this close are one place, as the two directions of a line often call at different ones.
_SAME_PLACE_KM = 0.25
# A detour is worth cutting if it is this much longer than the straight line, and no longer in all.
_DETOUR, _LEAST_DETOUR_KM, _LONGEST_DETOUR_KM = 1.35, 0.5, 5.0
_CUTS = (0.15, 0.35)
_SAME_ROUTE_SHARE = 0.5
_NEW_HEADWAYS = (6.0, 10.0, 15.0, 30.0)
_EXTENSIONS_TRIED = 40

Drive = Callable[[tuple[int, ...]], Pattern | None]


class Reshaper:
    """Proposes changes to lines that have their paths. `drive` runs a bus through some stops."""

    def __init__(self, problem: BusProblem, drive: Drive, taken: Iterable[str]) -> None:
        self._problem = problem
        self._model = problem.instance.model
        self._xy = problem.rules.xy_km
        self._drive = cache(drive)
        self._taken = set(taken)

    def propose(self, network: Network, lines: Sequence[Line]) -> list[Change]:
        """Return the changes to some lines of a network, and a few new lines, likeliest first."""
        self._taken |= {line.id for line in network}
        scout = Scout(self._problem, network)
        changes = [*self._additions(scout), *retimings(self._problem, lines, 2)]
        for line in lines:
            if self._km(line.main.calls[0], line.main.calls[-1]) > _SAME_PLACE_KM:
                changes += [
                    *self._cuts(line),
                    *self._extensions(line, scout),
                    *self._joins(line, network),
                ]
            changes += self._straightenings(line)
        return changes

    def _km(self, stop: int, other: int) -> float:
        return (
            0.0
            if stop == other
            else float(np.nan_to_num(np.hypot(*(self._xy[stop] - self._xy[other])), nan=np.inf))
        )

    def _call_at(self, pattern: Pattern, stop: int) -> int | None:
        """Return the call of a pattern that is nearest a stop, if it is at the same place."""
        km = [self._km(stop, call) for call in pattern.calls]
        return int(np.argmin(km)) if min(km) <= _SAME_PLACE_KM else None

    def _new_id(self, stem: str) -> str:
        return next(name for n in count(1) if (name := f"{stem}{n}") not in self._taken)

    def _line(self, line: Line, patterns: Sequence[Pattern], turn_min: float = 0.0) -> Line:
        return with_patterns(
            replace(line, turn_min=line.turn_min + turn_min), patterns, self._model
        )

    def _additions(self, scout: Scout) -> Iterator[Change]:
        problem, name = self._problem, self._new_id("N")
        listed = problem.rules.headways if len(problem.rules.headways) else np.array(_NEW_HEADWAYS)
        headways = sorted(
            {float(listed[np.abs(listed - usual).argmin()]) for usual in _NEW_HEADWAYS}
        )
        for stops in scout.best_routes(problem.defaults.changes.new_lines, _SAME_ROUTE_SHARE):
            there, back = self._drive(stops), self._drive(stops[::-1])
            if there and back:
                turn_min = float(problem.rules.turn_min[[stops[0], stops[-1]]].sum())
                through = stops if problem.instance.has_walks else ()
                line = replace(
                    problem.bus((there, back)), id=name, through=through, turn_min=turn_min
                )
                for headway in headways:
                    yield Change(
                        "add", (), (line.with_headway(headway, self._model.layover_share),)
                    )

    def _without_end(self, line: Line, end: int, stop: int) -> list[Pattern]:
        """Cut each pattern at a stop, and keep its part that leads away from the stop `end`."""
        patterns = []
        for pattern in line.patterns:
            at, last = self._call_at(pattern, stop), len(pattern.minutes)
            if at is None or pattern.loop:
                patterns.append(pattern)
                continue
            towards = self._km(pattern.calls[-1], end) < self._km(pattern.calls[0], end)
            first, final = (0, at) if towards else (at, last)
            patterns += [pattern.part(first, final)] if final > first else []
        return patterns

    def _cuts(self, line: Line) -> Iterator[Change]:
        """Shorten a line at either end, or make that end a line of its own that runs less often."""
        rules, calls = self._problem.rules, line.main.calls
        terminals = np.flatnonzero(rules.terminal[list(calls[1:-1])]) + 1
        for share in (*_CUTS, *(1 - cut for cut in _CUTS)) if len(terminals) else ():
            stop = calls[terminals[np.abs(terminals - share * len(calls)).argmin()]]
            end, other = (calls[0], calls[-1]) if share < 0.5 else (calls[-1], calls[0])
            inner, outer = self._without_end(line, end, stop), self._without_end(line, other, stop)
            if not inner or max(p.km.sum() for p in inner) < rules.limits.min_km / 2:
                continue
            shorter = self._line(line, inner, rules.turn_min[stop])
            yield Change("shorten", (line,), (shorter,), (stop, end))
            outer = [p for p in outer if not any(p is own for own in line.patterns)]
            longer = [h for h in other_headways(self._problem, line, 2) if h > line.headway_min]
            if outer and longer and min(share, 1 - share) > _CUTS[0] + 1e-9:
                branch = self._line(
                    replace(line, id=self._new_id(f"{line.id}/"), name=""),
                    outer,
                    rules.turn_min[stop],
                )
                yield Change(
                    "split",
                    (line,),
                    (shorter, at_headway(branch, longer[-1], self._model)),
                    (stop, end),
                )

    def _linked(self, one: Pattern, other: Pattern) -> Pattern | None:
        """Return one run and then another, driving between them if need be."""
        if one.calls[-1] == other.calls[0]:
            return one.then(other)
        gap = self._drive((one.calls[-1], other.calls[0]))
        return one.then(gap).then(other) if gap and gap.km.sum() <= 4 * _SAME_PLACE_KM else None

    def _extensions(self, line: Line, scout: Scout) -> Iterator[Change]:
        for calls in (line.main.calls, line.main.calls[::-1]):
            stops = scout.best_extension(line, calls, _EXTENSIONS_TRIED)
            out, back = (self._drive(stops), self._drive(stops[::-1])) if stops else (None, None)
            if not (out and back):
                continue
            patterns = []
            for pattern in line.patterns:
                longer = None
                if self._km(pattern.calls[-1], stops[0]) <= _SAME_PLACE_KM:
                    longer = self._linked(pattern, out)
                elif self._km(pattern.calls[0], stops[0]) <= _SAME_PLACE_KM:
                    longer = self._linked(back, pattern)
                patterns.append(
                    replace(longer, headway_min=pattern.headway_min) if longer else pattern
                )
            turn_min = self._problem.rules.turn_min[stops[-1]]
            yield Change(
                "extend", (line,), (self._line(line, patterns, turn_min),), (stops[0], stops[-1])
            )

    def _joins(self, line: Line, network: Network) -> Iterator[Change]:
        """Run through into the line of the nearest headway that ends at the same place."""
        for inward, outward in (
            (line.patterns, line.patterns[::-1]) if len(line.patterns) == 2 else ()
        ):
            end, far = inward.calls[-1], inward.calls[0]
            options = [
                (other, onward, back)
                for other in network
                if other.id != line.id and len(other.patterns) == 2
                for onward, back in (other.patterns, other.patterns[::-1])
                if self._km(end, onward.calls[0]) <= _SAME_PLACE_KM
                and not onward.loop
                and self._km(far, onward.calls[-1]) > self._km(far, end)
                and not inward.km.sum() + onward.km.sum() > 1.5 * self._problem.rules.limits.max_km
            ]
            if not options:
                continue
            other, onward, back = min(
                options, key=lambda o: abs(np.log(o[0].headway_min / line.headway_min))
            )
            there, home = self._linked(inward, onward), self._linked(back, outward)
            if there and home:
                joined = self._line(
                    replace(line, name=""), [there, replace(home, headway_min=there.headway_min)]
                )
                same_buses = joined.headway_min * joined.vehicles / (line.vehicles + other.vehicles)
                listed = self._problem.rules.headways
                headway = (
                    float(listed[np.abs(np.log(listed / same_buses)).argmin()])
                    if len(listed)
                    else same_buses
                )
                yield Change(
                    "join", (line, other), (at_headway(joined, headway, self._model),), (end,)
                )

    def _straightenings(self, line: Line) -> Iterator[Change]:
        """Cut out the worst detour of a line, in each pattern that makes it."""
        calls = np.array(line.main.calls)
        along = np.append(0, np.cumsum(line.main.km))
        km, crow = along - along[:, None], distance.cdist(self._xy[calls], self._xy[calls])
        excess = np.nan_to_num(
            (km - _DETOUR * crow) * (km <= min(_LONGEST_DETOUR_KM, along[-1] / 2))
        )
        first, last = calls[[*np.unravel_index(excess.argmax(), excess.shape)]].tolist()
        if excess.max() < _LEAST_DETOUR_KM or self._km(first, last) <= _SAME_PLACE_KM:
            return
        patterns = [self._straightened(pattern, first, last) for pattern in line.patterns]
        if any(new is not old for new, old in zip(patterns, line.patterns, strict=True)):
            yield Change("straighten", (line,), (self._line(line, patterns),), (first, last))

    def _straightened(self, pattern: Pattern, one: int, other: int) -> Pattern:
        places = [at for stop in (one, other) if (at := self._call_at(pattern, stop)) is not None]
        if len(set(places)) < 2:
            return pattern
        first, last = sorted(places)
        direct = self._drive((pattern.calls[first], pattern.calls[last]))
        if not direct or direct.minutes.sum() > pattern.minutes[first:last].sum() - 1:
            return pattern
        whole = pattern.part(0, first).then(direct).then(pattern.part(last, len(pattern.minutes)))
        return replace(
            whole, stops=whole.stops[: len(whole.stops) - pattern.loop], loop=pattern.loop
        )
