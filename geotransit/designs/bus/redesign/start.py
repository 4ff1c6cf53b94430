"""Set out today's network as a plan, with all that a search from it needs."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from geotransit.designs.bus.model.loading import Loading, loaded, loadings
from geotransit.designs.bus.model.objective import figures
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.redesign.audit import Auditor
from geotransit.designs.bus.redesign.lines import Context, TodaysLine
from geotransit.designs.bus.redesign.offers import Offers
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.reach import public_reach
from geotransit.designs.bus.redesign.riders import RiderTrials
from geotransit.designs.bus.redesign.routes import SAME_END_KM, routes_of
from geotransit.model import Array
from geotransit.model.schedule import Schedule
from geotransit.study.area import StudyArea
from geotransit.study.routing.hop_graph import HopGraph
from geotransit.timetable.departures import departures
from geotransit.timetable.scheduler import buses_between
from geotransit.timetable.weeks import todays_week

# Trips that left so long before the study hours may still be under way in them.
_UNDER_WAY_MIN = 100.0
# The bus of a trip that ended so long before them may not be back in time for another.
_DEADHEAD_MIN = 40.0


class Start:
    """The audit of `today`, and the `riders`, `offers` and `auditor` of any search from it."""

    def __init__(self, area: StudyArea, problem: BusProblem) -> None:
        (first, last), model = area.study_minutes, area.instance.model
        trips = todays_week(area).trips.on(area.study_day)
        trips = trips.where(
            (trips.arrives > first - _DEADHEAD_MIN) & (trips.leaves < last + model.max_trip_min)
        )
        free = {line.id for line in area.today.buses} - {line.id for line in problem.kept}
        kept = trips.where(~np.isin(trips.each("line"), sorted(free)))
        self.riders = RiderTrials(problem, area.study_minutes, trips, kept)
        worth = problem.defaults.redesign.fleet_worth * self.riders.mean_min
        context = Context(
            problem, public_reach(area, problem), HopGraph(area), _departures(area, problem),
            _stands(area), worth / area.today.buses.vehicles,
        )  # fmt: skip
        todays = _todays_lines(area, context, trips, free)
        held = 0.0 if problem.dwell_in_pace is None else float(np.median(problem.dwell_in_pace))
        self.offers = Offers(context, todays, Loading(model, held_min=held))
        self.auditor = Auditor(area, context, trips, kept)
        self.today = self.auditor.audit(Plan(context, tuple(todays)))
        self.peak_fleet = todays_week(area).year.figures()["peak_fleet"]


def _todays_lines(
    area: StudyArea, context: Context, trips: Schedule, free: set[str]
) -> list[TodaysLine]:
    """Return the lines that may change. Their buses stand idle as much as today's do on average."""
    problem, names = context.problem, trips.each("line")
    loads = loadings(loaded(problem.instance, area.today), limited=problem.calibrated)
    every, staying = (
        buses_between(area, own, *area.study_minutes)
        for own in (trips, trips.where(~np.isin(names, sorted(free))))
    )
    per_hour = (every - staying) / (sum(x.vehicles for x in area.today if x.id in free) or 1)
    return [
        TodaysLine(
            context,
            line,
            trips.where(names == line.id),
            routes_of(line, context.graph, problem.rules.xy_km),
            figures(
                legibility=context.bus_min * problem.defaults.redesign.buses_per_line,
                hours=line.vehicles,
                cost=problem.budget.cost([line], problem.instance.model),
                buses=per_hour * line.vehicles,
            ),
            load,
        )
        for line, load in zip(area.today, loads, strict=True)
        if line.id in free
    ]


def _departures(area: StudyArea, problem: BusProblem) -> Callable[[float, int], Array]:
    """Around the study hours, a line thins out as today's service does, within its standard."""
    periods, listed = todays_week(area).profile.days[area.study_day], problem.rules.headways
    (first, last), keys = area.study_minutes, area.settings.timetable
    edges = np.array([first - _UNDER_WAY_MIN, first, last, last + area.instance.model.max_trip_min])
    service = np.clip(periods.service[periods.of(np.array([first - 1, first, last]))], 1e-3, 1)

    @cache
    def starts(headway_min: float, phase: int) -> Array:
        longest = keys.standard(headway_min).max_headway_min or keys.max_headway_min
        wanted = np.minimum(headway_min / service, max(longest, headway_min))
        nearest = np.abs(np.log(listed / wanted[:, None])).argmin(axis=1)
        return departures(edges, listed[nearest], phase, study=1)

    return starts


def _stands(area: StudyArea) -> Array:
    """Give each stop the busiest of today's terminals beside it, or else itself."""
    ends = np.zeros(len(area.xy))
    for pattern in area.today.buses.patterns:
        ends[[pattern.calls[0], pattern.calls[-1]]] += 1 / pattern.headway_min
    stands, tree = np.full(len(ends), -1), cKDTree(area.xy)
    for stop in np.argsort(-ends, kind="stable")[: np.count_nonzero(ends)]:
        near = np.array(tree.query_ball_point(area.xy[stop], 1000 * SAME_END_KM))
        stands[near[(stands[near] < 0) & (stands[stop] < 0)]] = stop
    return np.where(stands < 0, np.arange(len(ends)), stands)
