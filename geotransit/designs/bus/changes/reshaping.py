"""Changes to where a line runs: extend, shorten, straighten, join, split, or add one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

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
from geotransit.designs.ends import SAME_PLACE_KM, Drive, LineEnds
from geotransit.designs.lines import free_ids
from geotransit.model import Line, Network, Pattern

# A detour is worth cutting if it is this much longer than the straight line, and no longer in all.
_DETOUR, _LEAST_DETOUR_KM, _LONGEST_DETOUR_KM = 1.35, 0.5, 5.0
_CUTS = (0.15, 0.35)
_SAME_ROUTE_SHARE = 0.5
_NEW_HEADWAYS = (6.0, 10.0, 15.0, 30.0)
_EXTENSIONS_TRIED = 40


class Reshaper:
    """Proposes changes to lines that have their paths. `drive` runs a bus through some stops."""

    def __init__(self, problem: BusProblem, drive: Drive, taken: Iterable[str]) -> None:
        self._problem = problem
        self._model = problem.instance.model
        self._xy = problem.rules.xy_km
        self._ends = LineEnds(self._xy, cache(drive))
        self._taken = set(taken)

    def propose(self, network: Network, lines: Sequence[Line]) -> list[Change]:
        """Return the changes to some lines of a network, and a few new lines, likeliest first."""
        self._taken |= {line.id for line in network}
        scout = Scout(self._problem, network)
        changes = [*self._additions(scout), *retimings(self._problem, lines, 2)]
        for line in lines:
            if self._ends.km(line.main.calls[0], line.main.calls[-1]) > SAME_PLACE_KM:
                changes += [
                    *self._cuts(line),
                    *self._extensions(line, scout),
                    *self._joins(line, network),
                ]
            changes += self._straightenings(line)
        return changes

    def _line(self, line: Line, patterns: Sequence[Pattern]) -> Line:
        return with_patterns(line, patterns, self._model)

    def _ending(self, line: Line, old_end: int, new_end: int | None) -> Line:
        """Return a line that no longer turns at one stop, but at another if there is one."""
        turn_min = self._problem.rules.turn_min
        rest = max(line.turn_min - turn_min[old_end], 0.0)
        return replace(line, turn_min=float(rest + (0.0 if new_end is None else turn_min[new_end])))

    def _additions(self, scout: Scout) -> Iterator[Change]:
        problem, name = self._problem, next(free_ids("N", self._taken))
        listed = problem.rules.headways if len(problem.rules.headways) else np.array(_NEW_HEADWAYS)
        headways = sorted(
            {float(listed[np.abs(listed - usual).argmin()]) for usual in _NEW_HEADWAYS}
        )
        for stops in scout.best_routes(problem.defaults.changes.new_lines, _SAME_ROUTE_SHARE):
            there, back = self._ends.drive(stops), self._ends.drive(stops[::-1])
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

    def _cuts(self, line: Line) -> Iterator[Change]:
        """Shorten a line at either end, or make that end a line of its own that runs less often."""
        rules, calls = self._problem.rules, line.main.calls
        terminals = np.flatnonzero(rules.terminal[list(calls[1:-1])]) + 1
        for share in (*_CUTS, *(1 - cut for cut in _CUTS)) if len(terminals) else ():
            stop = calls[terminals[np.abs(terminals - share * len(calls)).argmin()]]
            end, other = (calls[0], calls[-1]) if share < 0.5 else (calls[-1], calls[0])
            inner = self._ends.without_end(line, end, stop)
            outer = self._ends.without_end(line, other, stop)
            if not inner or max(p.km.sum() for p in inner) < rules.limits.min_km / 2:
                continue
            shorter = self._line(self._ending(line, end, stop), inner)
            yield Change("shorten", (line,), (shorter,), (stop, end))
            outer = [p for p in outer if not any(p is own for own in line.patterns)]
            longer = [h for h in other_headways(self._problem, line, 2) if h > line.headway_min]
            if outer and longer and min(share, 1 - share) > _CUTS[0] + 1e-9:
                name = next(free_ids(f"{line.id}/", self._taken))
                branch = self._line(
                    replace(self._ending(line, other, stop), id=name, name=""), outer
                )
                yield Change(
                    "split",
                    (line,),
                    (shorter, at_headway(branch, longer[-1], self._model)),
                    (stop, end),
                )

    def _extensions(self, line: Line, scout: Scout) -> Iterator[Change]:
        for calls in (line.main.calls, line.main.calls[::-1]):
            stops = scout.best_extension(line, calls, _EXTENSIONS_TRIED)
            if stops and (patterns := self._ends.extended(line, stops)):
                longer = self._line(self._ending(line, stops[0], stops[-1]), patterns)
                yield Change("extend", (line,), (longer,), (stops[0], stops[-1]))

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
                if self._ends.km(end, onward.calls[0]) <= SAME_PLACE_KM
                and not onward.loop
                and self._ends.km(far, onward.calls[-1]) > self._ends.km(far, end)
                and not inward.km.sum() + onward.km.sum() > 1.5 * self._problem.rules.limits.max_km
            ]
            if not options:
                continue
            other, onward, back = min(
                options, key=lambda o: abs(np.log(o[0].headway_min / line.headway_min))
            )
            there, home = self._ends.linked(inward, onward), self._ends.linked(back, outward)
            if there and home:
                ends = self._ending(line, end, None), self._ending(other, onward.calls[0], None)
                joined = self._line(
                    replace(line, name="", turn_min=sum(part.turn_min for part in ends)),
                    [there, replace(home, headway_min=there.headway_min)],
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
        if excess.max() < _LEAST_DETOUR_KM or self._ends.km(first, last) <= SAME_PLACE_KM:
            return
        patterns = [self._straightened(pattern, first, last) for pattern in line.patterns]
        if any(new is not old for new, old in zip(patterns, line.patterns, strict=True)):
            yield Change("straighten", (line,), (self._line(line, patterns),), (first, last))

    def _straightened(self, pattern: Pattern, one: int, other: int) -> Pattern:
        places = {
            at for stop in (one, other) if (at := self._ends.call_at(pattern, stop)) is not None
        }
        direct = self._ends.rerouted(pattern, min(places), max(places)) if len(places) > 1 else None
        return direct if direct and direct.minutes.sum() <= pattern.minutes.sum() - 1 else pattern
