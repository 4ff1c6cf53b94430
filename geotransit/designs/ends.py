"""Cut and extend the patterns of a line, whose two directions often call at different stops."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geotransit.model import Array, Line, Pattern

# Stops this close are one place.
SAME_PLACE_KM = 0.25

Drive = Callable[[tuple[int, ...]], Pattern | None]


@dataclass(frozen=True)
class LineEnds:
    """Where the stops are, and how a vehicle runs through some of them, if it can."""

    xy_km: Array
    drive: Drive

    def km(self, stop: int, other: int) -> float:
        """Return the straight distance, which is infinite where it is unknown.

        Parameters
        ----------
        stop
            A stop's number.
        other
            Another's.
        """
        apart = np.nan_to_num(np.hypot(*(self.xy_km[stop] - self.xy_km[other])), nan=np.inf)
        return 0.0 if stop == other else float(apart)

    def call_at(self, pattern: Pattern, stop: int) -> int | None:
        """Return the call of a pattern that is nearest a stop, if it is at the same place."""
        km = [self.km(stop, call) for call in pattern.calls]
        return int(np.argmin(km)) if min(km) <= SAME_PLACE_KM else None

    def without_end(self, line: Line, end: int, stop: int) -> list[Pattern]:
        """Cut each pattern at a stop, and keep its part that leads away from the stop `end`.

        One that reaches that end by other streets is cut at its nearest call. Nothing is left if
        the cut would leave a line that runs both ways with one.

        Parameters
        ----------
        line
            The line.
        end
            The stop at the end that goes.
        stop
            The stop to cut at.

        Returns
        -------
        list[Pattern]
            The patterns that remain.
        """
        patterns, ways = [], []
        for pattern in line.patterns:
            at, last = self.call_at(pattern, stop), len(pattern.minutes)
            from_end, to_end = (self.km(pattern.calls[call], end) for call in (0, -1))
            if at is None and min(from_end, to_end) <= SAME_PLACE_KM:
                at = int(np.argmin([self.km(stop, call) for call in pattern.calls]))
            towards = to_end < from_end
            if at is None or pattern.loop:
                kept = [pattern]
            else:
                first, final = (0, at) if towards else (at, last)
                kept = [pattern.part(first, final)] if final > first else []
            patterns += kept
            ways.append((towards, bool(kept)))
        return patterns if {way for way, _ in ways} == {way for way, kept in ways if kept} else []

    def linked(self, one: Pattern, other: Pattern) -> Pattern | None:
        """Return one run and then another, driving between them if need be."""
        if one.calls[-1] == other.calls[0]:
            return one.then(other)
        gap = self.drive((one.calls[-1], other.calls[0]))
        return one.then(gap).then(other) if gap and gap.km.sum() <= 4 * SAME_PLACE_KM else None

    def extended(self, line: Line, stops: tuple[int, ...]) -> list[Pattern] | None:
        """Let the patterns that end at the first of some stops go on through them.

        Parameters
        ----------
        line
            The line.
        stops
            The way onward, from today's end.

        Returns
        -------
        list[Pattern] | None
            All its patterns, or None if a bus cannot drive so.
        """
        out, back = self.drive(stops), self.drive(stops[::-1])
        if not (out and back):
            return None
        patterns = []
        for pattern in line.patterns:
            longer = None
            if self.km(pattern.calls[-1], stops[0]) <= SAME_PLACE_KM:
                longer = self.linked(pattern, out)
            elif self.km(pattern.calls[0], stops[0]) <= SAME_PLACE_KM:
                longer = self.linked(back, pattern)
            patterns.append(replace(longer, headway_min=pattern.headway_min) if longer else pattern)
        return patterns

    def rerouted(
        self, pattern: Pattern, first: int, last: int, via: tuple[int, ...] = ()
    ) -> Pattern | None:
        """Return a pattern that drives afresh from one of its calls to a later one.

        Parameters
        ----------
        pattern
            One direction or branch of a line.
        first
            The place of the call at which it leaves its way.
        last
            That of the call at which it returns.
        via
            The stops between.
        """
        way = self.drive(tuple(dict.fromkeys((pattern.calls[first], *via, pattern.calls[last]))))
        if not way or way.calls[-1] != pattern.calls[last]:
            return None
        return spliced(pattern, first, last, way)


def spliced(pattern: Pattern, first: int, last: int, way: Pattern) -> Pattern:
    """Return a pattern that takes another way from one of its calls to a later one.

    Parameters
    ----------
    pattern
        One direction or branch of a line.
    first
        The place of the call at which it leaves its way.
    last
        That of the call at which it returns.
    way
        The run between those.
    """
    whole = pattern.part(0, first).then(way).then(pattern.part(last, len(pattern.minutes)))
    return replace(whole, stops=whole.stops[: len(whole.stops) - pattern.loop], loop=pattern.loop)
