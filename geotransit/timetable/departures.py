"""Turn one day's headways, and each pattern's minute past the hour, into trips."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotransit.model import Array
from geotransit.model.periods import Periods
from geotransit.model.schedule import Course, Trip
from geotransit.timetable.levels import OpenLine, ServiceLevel
from geotransit.timetable.trunks import place_of, trunks, turns

# Running times change gradually, over so long on each side of a period's edge.
_RAMP_MIN = 30.0
# An odd gap between two periods is shared out among at most so many.
_MOST_EASED = 6


@dataclass(frozen=True)
class Frequencies:
    """Lines with their levels of service on one day. Their patterns' courses follow each other."""

    lines: Sequence[OpenLine]
    levels: Sequence[ServiceLevel]
    periods: Periods
    day: int

    @cached_property
    def courses(self) -> list[Course]:
        """The courses of all lines."""
        return [course for line in self.lines for course in line.courses]

    @cached_property
    def headways(self) -> Array:
        """Each course's headway in each period."""
        pairs = zip(self.lines, self.levels, strict=True)
        return np.vstack(
            [np.transpose([own.headways(h) for h in level.headways]) for own, level in pairs]
        )

    @cached_property
    def running(self) -> Array:
        """Each course's minutes in each period."""
        return np.vstack([line.running for line in self.lines])

    @cached_property
    def progress(self) -> list[Array]:
        """The share of its minutes that each course has run at each call."""
        minutes = [p.minutes for own in self.lines for p in own.line.patterns]
        return [np.append(0, np.cumsum(hops)) / max(hops.sum(), 1e-9) for hops in minutes]

    @cached_property
    def owner(self) -> Array:
        """The line of each course."""
        return np.repeat(np.arange(len(self.lines)), [len(line.courses) for line in self.lines])

    @property
    def most_vehicles(self) -> float:
        """The whole vehicles that the busiest period takes, leaving out the study hours."""
        used = [
            [line.use(headway)[0][period] for period, headway in enumerate(level.headways)]
            for line, level in zip(self.lines, self.levels, strict=True)
        ]
        whole = np.ceil(np.array(used) - 1e-6).sum(axis=0)
        return float(whole[np.arange(len(whole)) != self.periods.study].max(initial=0))

    @cached_property
    def _trunks(self) -> list[tuple[list[int], Array]]:
        """The courses that share each trunk of each line, with their shares of time up to it."""
        found = []
        for number in range(len(self.lines)):
            runs = {
                at: self.courses[at].stops for at in np.flatnonzero(self.owner == number).tolist()
            }
            # Each pattern of a regular line keeps its own minute.
            apart = (
                [{at: run} for at, run in runs.items()]
                if self.lines[number].line.is_regular
                else [runs]
            )
            for hop, group in (trunk for own in apart for trunk in trunks(own)):
                found.append(
                    (group, np.array([self.progress[at][place_of(hop, runs[at])] for at in group]))
                )
        return found

    def trips(self, phases: Array) -> list[Trip]:
        """Return the trips, when each course leaves so many minutes past the hour.

        Branches take turns at one even headway on their trunk, from the minute of the first.
        """
        edges, study, trips = self.periods.edges, self.periods.study, []
        for group, lags in self._trunks:
            level, often = self.levels[self.owner[group[0]]], 1 / self.headways[group]
            if level.opens >= level.closes:
                continue
            with np.errstate(divide="ignore"):
                together = 1 / often.sum(axis=0) if len(group) > 1 else self.headways[group[0]]
            slots = departures(
                np.clip(edges, level.opens, level.closes), together, phases[group[0]], study
            )
            # An eased departure may lie just inside a period in which nothing runs.
            shares = often[:, self.periods.of(slots)] + 1e-12
            minutes = np.array([self._minutes(at, slots) for at in group])
            starts = np.maximum(slots + lags[0] * minutes[0] - lags[:, None] * minutes, 0)
            for slot, own in enumerate(turns((shares / shares.sum(axis=0)).T)):
                times = starts[own, slot] + minutes[own, slot] * self.progress[group[own]]
                trips.append(Trip(self.courses[group[own]], times, self.day))
        return trips

    def _minutes(self, course: int, starts: Array) -> Array:
        """Return the running times of some trips. The study hours keep theirs to their edges."""
        edges = self.periods.edges
        ramp = np.minimum(_RAMP_MIN, np.diff(edges) / 2) * (
            np.arange(len(self.periods)) != self.periods.study
        )
        knots = np.column_stack([edges[:-1] + ramp, edges[1:] - ramp]).ravel()
        return np.asarray(np.interp(starts, knots, np.repeat(self.running[course], 2)))


def departures(edges: Array, headways: Array, phase: float, study: int = -1) -> Array:
    """Return one course's departures, which in each period are a number of headways from `phase`.

    Where two periods meet with a gap that is longer or shorter than both their headways, the
    nearest departures of one of them move to share it. Those of `study` never do.

    Parameters
    ----------
    edges
        The minutes at which periods begin and end.
    headways
        That of each period.
    phase
        A minute at which one leaves.
    study
        The number of the study's period.
    """
    steps = np.ceil((np.column_stack([edges[:-1], edges[1:]]) - phase) / headways[:, None] - 1e-9)
    parts = [phase + np.arange(*ends) * h for ends, h in zip(steps, headways, strict=True)]
    times, joins = np.concatenate(parts), np.cumsum([len(part) for part in parts])
    for period, join in enumerate(joins[:-1]):
        if not (len(parts[period]) and len(parts[period + 1])):
            continue
        least, most = np.sort(headways[period : period + 2])
        options = [(join - 1, join)]
        for count in range(2, _MOST_EASED + 1):
            options += [(join - 1, join - 1 + count)] * (
                period + 1 != study and count <= len(parts[period + 1])
            )
            options += [(join - count, join)] * (period != study and count <= len(parts[period]))
        gaps = np.array([(times[last] - times[first]) / (last - first) for first, last in options])
        first, last = options[np.abs(gaps - gaps.clip(least, most)).round(6).argmin()]
        even = np.linspace(times[first], times[last], last - first + 1)[1:-1]
        even = even if least % 1 or most % 1 else np.floor(even + 0.5)
        if period == study:
            even = np.maximum(even, edges[period + 1])
        elif period + 1 == study:
            even = np.minimum(even, np.maximum(times[first + 1 : last], edges[period + 1] - 1))
        times[first + 1 : last] = even
    return times
