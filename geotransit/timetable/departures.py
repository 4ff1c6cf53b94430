"""Turn headways and each pattern's minute past the hour into trips."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lcm

import numpy as np

from geotransit.model import Array
from geotransit.model.schedule import Course, Schedule
from geotransit.timetable.levels import Level, Service
from geotransit.timetable.periods import Periods

# Running times change gradually, over so long on each side of a period's edge.
_RAMP_MIN = 30.0


@dataclass(frozen=True)
class Frequencies:
    """Lines with their levels of service. Their patterns' courses follow each other."""

    services: Sequence[Service]
    levels: Sequence[Level]
    courses: Sequence[Course]
    periods: Periods

    @cached_property
    def headways(self) -> Array:
        """Each course's headway in each period."""
        pairs = zip(self.services, self.levels, strict=True)
        return np.vstack(
            [np.transpose([s.headways(h) for h in level.headways]) for s, level in pairs]
        )

    @cached_property
    def running(self) -> Array:
        """Each course's minutes in each period."""
        return np.vstack([service.running for service in self.services])

    @cached_property
    def progress(self) -> list[Array]:
        """The share of its minutes that each course has run at each call."""
        minutes = [p.minutes for service in self.services for p in service.line.patterns]
        return [np.append(0, np.cumsum(hops)) / max(hops.sum(), 1e-9) for hops in minutes]

    @cached_property
    def owner(self) -> Array:
        """The line of each course."""
        return np.repeat(np.arange(len(self.services)), [len(s.running) for s in self.services])

    def schedule(self, phases: Array) -> Schedule:
        """Return the trips, when each course leaves so many minutes past the hour."""
        edges, course, times = self.periods.edges, [], []
        ramp = np.minimum(_RAMP_MIN, np.diff(edges) / 2)
        knots = np.column_stack([edges[:-1] + ramp, edges[1:] - ramp]).ravel()
        for at, phase in enumerate(phases):
            level = self.levels[self.owner[at]]
            starts = departures(np.clip(edges, level.opens, level.closes), self.headways[at], phase)
            middle = starts + self.running[at].mean() / 2
            minutes = np.interp(middle, knots, np.repeat(self.running[at], 2))
            course += [at] * len(starts)
            times += list(starts[:, None] + minutes[:, None] * self.progress[at])
        return Schedule.of(self.courses, course, times)


def departures(edges: Array, headways: Array, phase: float) -> Array:
    """Return one course's departures.

    A headway gives way to the next at a departure that both share, so no gap is longer or shorter
    than theirs.
    """
    cuts = edges.astype(float)
    for at in range(1, len(headways)):
        if np.isfinite(pair := headways[at - 1 : at + 1]).all():
            common = lcm(*(2 * pair).astype(int).tolist()) / 2
            nearest = phase + common * np.floor((edges[at] - phase) / common + 0.5)
            cuts[at] = np.clip(nearest, cuts[at - 1], edges[-1])
    steps = np.ceil((np.column_stack([cuts[:-1], cuts[1:]]) - phase) / headways[:, None] - 1e-9)
    return np.concatenate(
        [phase + np.arange(*ends) * h for ends, h in zip(steps, headways, strict=True)]
    )
