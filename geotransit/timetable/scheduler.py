"""Give a schedule its vehicles, and count what they do in the day."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial import distance

from geotransit.compute.threads import on_cores
from geotransit.model import Array, Row
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Course, Schedule
from geotransit.runtime.notes import DESIGN, note
from geotransit.study.area import StudyArea
from geotransit.study.routing.drawing import rides
from geotransit.study.service.year import Vehicle, Vehicles, vehicle_for
from geotransit.study.stops.names import find_stop
from geotransit.timetable.blocks import ROUNDING_MIN, BlockProblem, chain, fewest_vehicles
from geotransit.words import tr

# A vehicle that waits longer than this is parked, and its driver is off.
_PARKED_MIN = 60.0
# The flow's time grows with about the square of its trips, so a larger day is cut into districts.
_MOST_TRIPS, _DISTRICT_TRIPS = 12_000, 6000


class BlockScheduler:
    """Chains one day's trips. `vehicles` gives each line's type.

    A bus may run any line of its operator and type, and any other vehicle only its own.
    """

    def __init__(self, area: StudyArea, courses: Iterable[Course], vehicles: Vehicles) -> None:
        self._area, self._vehicles = area, vehicles
        depot = area.settings.timetable.depot
        self._depot = None if depot is None else find_stop(area, depot)
        ends = [course.stops[end] for course in courses for end in (0, -1)]
        self._terminals = np.unique([*ends, self._depot or 0])
        self._drives = _drives(area, self._terminals)

    def fleets(self, day: Schedule) -> dict[Vehicle, float]:
        """Return how many vehicles of each type a day takes."""
        groups, found = [day.where(group) for group in self._groups(day)], Counter[Vehicle]()
        for trips in groups:
            vehicle = self._vehicles[trips.courses[0].line]
            found[vehicle] += fewest_vehicles(self.problem(trips)[0])
        return dict(found)

    def blocked(self, schedule: Schedule) -> tuple[Schedule, Array]:
        """Chain a day's trips, and return the minutes and km of deadhead to reach each."""
        block, deadhead = np.full(len(schedule), -1), np.zeros((len(schedule), 2))
        groups = self._groups(schedule)
        parts = on_cores(lambda own: self._blocks(schedule.where(own)), groups)
        for own, (found, drives) in zip(groups, parts, strict=True):
            block[own], deadhead[own] = block.max() + 1 + found, drives
        return replace(schedule, block=block), deadhead

    def _groups(self, day: Schedule) -> list[Array]:
        """Return a mask of the trips of each pool of vehicles, buses first."""
        pools = [
            (c.mode not in BUS_MODES, c.mode, c.line * (c.mode not in BUS_MODES), c.operator,
             self._vehicles[c.line].name)
            for c in day.courses
        ]  # fmt: skip
        numbers = {pool: number for number, pool in enumerate(sorted(set(pools)))}
        pool = np.array([numbers[own] for own in pools], int)[day.course]
        line, xy = day.each("line"), self._area.xy[np.array(day.ends)].mean(axis=0)
        most = _DISTRICT_TRIPS if day.is_bus.sum() > _MOST_TRIPS else _MOST_TRIPS
        groups = [
            part for own in np.unique(pool) for part in districts(pool == own, line, xy, most)
        ]
        if len(groups) > len(numbers):
            note(
                DESIGN,
                tr(
                    "Where a day, today's or the plan's, has over {most_trips:,} trips, its lines "
                    "are grouped by district, and no vehicle changes its group.",
                    most_trips=_MOST_TRIPS,
                ),
            )
        return groups

    def _blocks(self, trips: Schedule) -> tuple[Array, Array]:
        problem, drives = self.problem(trips)
        before = predecessors(found := chain(problem), problem.leaves)
        origin = np.where(before < 0, problem.first, problem.last[before])
        return found, drives[origin, problem.first]

    def problem(self, trips: Schedule) -> tuple[BlockProblem, Array]:
        """Return the trips of one fleet as a problem, and the minutes and km between terminals.

        A trip that the agency has in a block rests no longer than the agency lets it.
        """
        first, last = (np.searchsorted(self._terminals, stops) for stops in trips.ends)
        drives, depot_min = self._drives, np.zeros((2, len(self._terminals)))
        if not trips.is_bus.all():
            drives = np.where(np.eye(len(drives))[..., None], 0, np.full_like(drives, np.inf))
            own = np.column_stack([trips.arrives - trips.leaves, trips.each("km")])
            drives[first, last] = drives[last, first] = own * (first != last)[:, None]
        elif self._depot is not None:
            depot_min = self._depot_drives[..., 0]
        rest = np.maximum(
            trips.rest_min(self._area.instance.model.layover_share) - ROUNDING_MIN - 1 / 60, 0
        )
        before = predecessors(trips.block, trips.leaves)
        then = np.flatnonzero(before >= 0)
        gap = (
            trips.leaves[then]
            - trips.arrives[before[then]]
            - drives[last[before[then]], first[then], 0]
        )
        rest[before[then]] = np.clip(gap, 0, rest[before[then]])
        return BlockProblem(
            first, last, trips.leaves, trips.arrives + rest, drives[..., 0], depot_min
        ), drives

    def out_of_service(self, trips: Schedule, deadhead: Array) -> Row:
        """Return the km of deadhead in a day's blocks, and all the hours that they are out."""
        before, deadhead = predecessors(trips.block, trips.leaves), deadhead.copy()
        gap = np.where(before < 0, 0, trips.leaves - trips.arrives[before] - deadhead[:, 0])
        if self._depot is not None:
            first, last = (np.searchsorted(self._terminals, stops) for stops in trips.ends)
            is_last = ~np.isin(np.arange(len(trips)), before)
            for way, at, ends in ((0, first, before < 0), (1, last, is_last)):
                deadhead += self._depot_drives[way, at] * (ends & trips.is_bus)[:, None]
        minutes = trips.arrives - trips.leaves + deadhead[:, 0] + gap * (gap <= _PARKED_MIN)
        return {"empty_km": float(deadhead[:, 1].sum()), "hours_out": float(minutes.sum() / 60)}

    @property
    def _depot_drives(self) -> Array:
        at = np.searchsorted(self._terminals, self._depot or 0)
        return np.stack([self._drives[at], self._drives[:, at]])


def buses_between(area: StudyArea, trips: Schedule, first: float, last: float) -> float:
    """Return the fewest buses that run those of a day's trips which leave between two minutes.

    Parameters
    ----------
    area
        The study area.
    trips
        Those of one day.
    first
        The first minute after midnight.
    last
        The minute after the last.
    """
    trips = trips.where(trips.is_bus & (first <= trips.leaves) & (trips.leaves < last))
    if not len(trips):
        return 0.0
    bus = vehicle_for(area.settings, area.today_score, "bus", 0.0)
    scheduler = BlockScheduler(area, trips.courses, dict.fromkeys(trips.each("line").tolist(), bus))
    return float(sum(scheduler.fleets(trips).values()))


def districts(chosen: Array, line: Array, xy: Array, most: int) -> list[Array]:
    """Halve some trips across the map, with each line whole, until no part has too many."""
    if chosen.sum() <= most:
        return [chosen]
    _, member, sizes = np.unique(line[chosen], return_inverse=True, return_counts=True)
    if len(sizes) == 1:
        return [chosen]
    along = np.bincount(member, xy[chosen, xy[chosen].std(axis=0).argmax()]) / sizes
    order = np.argsort(along, kind="stable")
    cut = np.abs(sizes[order].cumsum()[:-1] - sizes.sum() / 2).argmin() + 1
    first = chosen.copy()
    first[chosen] = np.isin(member, order[:cut])
    return districts(first, line, xy, most) + districts(chosen & ~first, line, xy, most)


def predecessors(block: Array, leaves: Array) -> Array:
    """Return the trip that each trip's vehicle ran before, or -1."""
    order, before = np.lexsort((leaves, block)), np.full(len(block), -1)
    same = (np.diff(block[order]) == 0) & (block[order[1:]] >= 0)
    before[order[1:][same]] = order[:-1][same]
    return before


def _drives(area: StudyArea, stops: Array) -> Array:
    """Return the minutes and the km of deadhead between each two of some stops."""
    km = distance.cdist(area.xy[stops], area.xy[stops]) / 1000
    pace = area.router.speeds.off_street_min_per_km if area.router else 60 / DEFAULT_KMH
    drives = np.stack([pace * km, km], axis=-1)
    reached = area.router.city.on_street[stops] if area.router else np.ones(len(stops), bool)
    pairs, found = np.ix_(reached, reached), np.stack(rides(area, stops[reached]), axis=-1)
    drives[pairs] = np.where(np.isfinite(found), found, drives[pairs])
    return np.asarray(drives * (1 - np.eye(len(stops)))[..., None])
