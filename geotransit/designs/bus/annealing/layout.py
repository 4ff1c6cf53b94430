"""A bus problem, laid out for the annealing."""

from dataclasses import dataclass

import numpy as np

from geotransit.designs.bus.annealing.state import BusTask, Goal, Workspace
from geotransit.designs.bus.model import moves
from geotransit.designs.bus.model.coverage import empty_reach
from geotransit.designs.bus.model.rules import empty_scratch
from geotransit.designs.bus.parameters.annealing import BusParams
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array
from geotransit.model.travel import nearness
from geotransit.scoring.grid import build_grid, build_runs, empty_labels, from_blocks
from geotransit.scoring.insertion import empty_exits
from geotransit.scoring.lanes import aligned
from geotransit.scoring.savings import Losses, empty_savings_room

_VECTOR_STEPS_PER_STRIDE = 3e7


@dataclass(frozen=True)
class Annealing:
    """A problem, with its arrays laid out for the search."""

    problem: BusProblem
    task: BusTask
    slots: int

    @property
    def params(self) -> BusParams:
        """The parameters of the search."""
        return self.problem.defaults.search

    @property
    def stride(self) -> int:
        """The evaluations that take some tens of milliseconds."""
        blocks, zones, _ = self.task.grid.direct.shape
        line = min(self.problem.rules.limits.max_stops, 40)
        steps = (blocks * zones * line if self.task.goal.by_travel_time else 0) + 2000
        return max(int(_VECTOR_STEPS_PER_STRIDE / steps), 4 * self.task.goal.batch)


def prepare(problem: BusProblem, *, by_travel_time: bool) -> Annealing:
    """Lay out a problem for the search."""
    instance, settings, links = problem.instance, problem.settings, problem.rules.links
    has_fleet = bool(problem.fleet) and by_travel_time
    params = problem.defaults.search
    weights = np.array([weight for _, weight in sorted(params.move_weights)], float)
    weights[[moves.RETIME, moves.DROP]] *= has_fleet, not settings.lines
    weights[moves.RETIME] *= params.listed_retiming if len(problem.rules.headways) else 1
    weights[[moves.CLOSE, moves.SKIP]] *= settings.loops, settings.express
    bus_worth = params.fleet_worth_min / problem.fleet if problem.fleet else 0.0
    grid = build_grid(instance, problem.clock, params.most_rides)
    losses = Losses(grid.direct, 0)
    if has_fleet and problem.before and problem.most_losing < 1:
        first, last = params.losing_from_min
        losses = Losses(
            problem.clock.table(problem.before[0] + first), int(problem.clock.ticks(last - first))
        )
    goal = Goal(
        per_tick=1 / (problem.clock.per_min * float(instance.trips.sum())),
        by_travel_time=by_travel_time,
        has_fleet=has_fleet,
        fixed_count=bool(settings.lines),
        symmetric=not (instance.has_walks or problem.kept)
        and (links.minutes == links.minutes[links.reverse]).all().item(),
        headway_min=problem.usual_headway_min,
        per_line=params.buses_per_line * bus_worth,
        per_awkward_min=params.buses_per_awkward_min * bus_worth,
        batch=params.batch,
        exchanges=params.exchanges,
        move_weights=weights,
        prunes_exits=instance.has_walks or bool(losses.width),
        cost_per_hour=float(problem.budget.per_hour),
        cost_per_km=float(problem.budget.per_km),
        per_lost_tick=1 / (max(losses.width, 1) * float(instance.trips.sum())),
        crowding_weight=float(instance.model.crowding_weight * has_fleet),
    )
    task = BusTask(problem.rules, problem.coverage, goal, grid, losses)
    stops = len(instance.stops)
    slots = settings.lines or max(min(problem.fleet or stops, stops // 5 + 10), len(problem.start))
    return Annealing(problem, task, slots)


def empty_work(annealing: Annealing, plan: Array) -> Workspace:
    """Make room to score a chain's plan."""
    problem, grid, (slots, width) = annealing.problem, annealing.task.grid, plan.shape
    forward = empty_labels(grid.access)
    return Workspace(
        runs=build_runs(
            problem.kept.patterns,
            problem.instance.model,
            problem.clock,
            2 * slots,
            width,
        ),
        minutes=np.zeros(slots),
        cycle=np.zeros(slots),
        km=np.zeros(slots),
        buses=np.zeros(slots),
        cost=np.zeros(slots),
        charges=np.zeros(slots),
        signatures=np.zeros(slots, np.int64),
        forward=forward,
        backward=forward if annealing.task.goal.symmetric else empty_labels(grid.arrival),
        times=aligned(grid.direct.shape, grid.direct.dtype),
        exits=empty_exits(grid.access, width),
        savings=empty_savings_room(grid.arrival, width),
        reach=empty_reach(problem.coverage),
        scratch=empty_scratch(len(problem.instance.stops), width),
    )


def stop_need(annealing: Annealing, work: Workspace) -> Array:
    """Rate each stop by the time that trips around it lose, and the coverage that it adds."""
    instance, coverage = annealing.problem.instance, annealing.problem.coverage
    stops = len(instance.stops)
    need = 1 + annealing.params.need.required * ((coverage.required > 0) & (work.reach.group < 0))
    if annealing.task.goal.by_travel_time:
        minutes = from_blocks(work.times, len(instance.origins)) / annealing.problem.clock.per_min
        lost = (instance.trips * np.maximum(minutes - instance.car_min, 0)).sum(axis=1)
        around = np.bincount(
            instance.access.to,
            lost[instance.access.rows()] * nearness(instance.access),
            stops,
        )
        need += around / max(around.mean(), 1e-12)
    if coverage.floor:
        unreached = np.bincount(
            coverage.near.rows(), (coverage.people * ~work.reach.covered)[coverage.near.to], stops
        )
        need += annealing.params.need.unreached * unreached / max(unreached.max(), 1e-12)
    return np.asarray(need)
