"""The departures of any network around the study hours, and the cautious reading of a design."""

import zlib
from collections.abc import Sequence

import numpy as np

from geotransit.model import Array, Line, Network, Pattern, Sparse
from geotransit.model.schedule import Course, DayPlan, Schedule, barred_calls
from geotransit.scoring.cautious import CautiousReading, read_cautiously
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.timetable.today import NO_TRIPS, staying, todays_schedule

# Lines without a timetable are tried with so many draws of their minutes past the hour.
_DRAWS = 3
_STEP_MIN, _REACH_MIN = 30.0, 240.0
# Vehicles that come on demand are taken to leave this often.
_SHORTEST_HEADWAY_MIN = 1.0


def cautious_reading(proposal: Proposal) -> CautiousReading:
    """Compare a design's departures with those of today, or of the design that it builds on."""
    area, base = proposal.area, proposal.on
    today = todays_schedule(area)
    before = departures_of(area, today, proposal.before.network, base.day if base else None)
    after = departures_of(area, today, proposal.after.network, proposal.day)
    pairs = [
        (before[draw % len(before)], after[draw % len(after)])
        for draw in range(max(len(before), len(after)))
    ]
    return read_cautiously(area.instance, pairs, area.study_minutes, area.riders.plausible)


def departures_of(
    area: StudyArea, today: Schedule, network: Network, day: DayPlan | None
) -> list[Schedule]:
    """Return a network's trips: as its day was planned, or as today where a line is unchanged.

    Other lines run evenly, from a minute drawn by chance, and then there are several schedules.
    """
    known = day.schedule if day else staying(today, area.today, network) if len(today) else NO_TRIPS
    running = set(known.each("line").tolist())
    lines = [line for line in network if line.id not in running and (not day or line.mode == "prt")]
    if not lines:
        return [known]
    clock = _service_clock(today, *area.study_minutes)
    return [known + _evenly(lines, clock, draw) for draw in range(_DRAWS)]


def _service_clock(today: Schedule, first: float, last: float) -> tuple[Array, Array]:
    """Return some minutes, and the service given by each, in minutes of the study hours' service.

    Where today's buses thin out before or after the study hours, so must a design's, or its last
    riders would be paid for with buses that today's do not get.
    """
    steps = np.arange(0, _REACH_MIN + 1, _STEP_MIN)
    edges = np.append(first - steps[::-1], last + steps)
    rates = np.histogram(today.leaves[today.is_bus], edges)[0] / np.diff(edges)
    usual = rates[len(steps) - 1]
    share = np.clip(rates / usual, 1e-6, 1) if usual else 1.0
    return edges, np.append(0, np.cumsum(share * np.diff(edges)))


def _evenly(lines: Sequence[Line], clock: tuple[Array, Array], draw: int) -> Schedule:
    minutes, service = clock
    courses, stops, times = [], [], []
    for line in lines:
        for pattern in line.patterns:
            headway = max(pattern.headway_min, _SHORTEST_HEADWAY_MIN)
            given = np.arange(_chance(pattern, draw) * headway, service[-1], headway)
            starts = np.interp(given, service, minutes)
            times.append(starts[:, None] + np.append(0, np.cumsum(pattern.minutes)))
            stops.append(np.tile(pattern.calls, len(starts)))
            unnamed = line.id, "", line.mode, "", ""
            courses.append(
                Course(*unnamed, pattern.calls, (), np.zeros((0, 2)), 0.0, **barred_calls(pattern))
            )
    trips, calls = np.array([table.shape for table in times]).T
    start = np.append(0, np.cumsum(np.repeat(calls, trips)))
    flat = Sparse(start, np.concatenate(stops).astype(np.int32), np.concatenate(times, axis=None))
    course = np.repeat(np.arange(len(courses)), trips)
    return Schedule(tuple(courses), course, flat, np.full(len(course), -1))


def _chance(pattern: Pattern, draw: int) -> float:
    """Return a share that depends on the service alone, so an unchanged line keeps its times."""
    calls, *figures = pattern.service
    seed = zlib.crc32(np.array([*calls, *figures], float).tobytes())
    return float(np.random.default_rng([seed, draw]).random())
