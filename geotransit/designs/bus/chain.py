"""One chain of the bus search, and how chains are set up and share what they find."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from geotransit.compute.threads import using_cores
from geotransit.designs.bus import moves
from geotransit.designs.bus.annealing import anneal
from geotransit.designs.bus.coverage import empty_reach
from geotransit.designs.bus.parameters import BusParams
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.rules import SIZE, VEHICLES, empty_scratch
from geotransit.designs.bus.start import first_plan, given_lines
from geotransit.designs.bus.state import DIALS, BusTask, Front, Goal, State, Work
from geotransit.model import Array
from geotransit.model.travel import nearness
from geotransit.scoring.grid import build_grid, build_runs, empty_labels, from_blocks, trips_table
from geotransit.scoring.insertion import empty_exits
from geotransit.scoring.lanes import aligned
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Outcome, Search, Step
from geotransit.search.chance import new_rng
from geotransit.search.cooling import new_thermostat, set_thermostat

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
    weights[[moves.CLOSE, moves.SKIP]] *= settings.loops, settings.express
    bus_worth = params.fleet_worth_min / problem.fleet if problem.fleet else 0.0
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
    )
    task = BusTask(problem.rules, problem.duties, goal, build_grid(instance, problem.clock))
    stops = len(instance.stops)
    slots = settings.lines or max(min(problem.fleet or stops, stops // 5 + 10), len(problem.start))
    return Annealing(problem, task, slots)


class BusChain:
    """A plan being annealed. Once cool, its budget drifts from one of `budgets` to the other."""

    def __init__(
        self,
        plan: Array,
        rng: Array,
        annealing: Annealing,
        budgets: tuple[float, float],
        cooling: tuple[float, float],
        front: Front,
    ) -> None:
        instance, limits = annealing.problem.instance, annealing.problem.rules.limits
        ideal = np.minimum(instance.car_min, instance.model.max_trip_min)
        scale = float((instance.trips * ideal).sum() / instance.trips.sum()) + 1e-6
        if not annealing.task.goal.by_travel_time:
            scale *= len(plan)
        dials = np.zeros(1, DIALS)
        prices = annealing.params.prices
        dials["price"] = prices.budget * scale
        dials["people_price"] = prices.people * scale
        dials["fault_price"] = prices.fault * scale
        dials["cheapest"] = prices.cheapest * scale
        dials["dearest"] = prices.dearest * scale
        dials["best_objective"] = dials["best_breach"] = np.inf
        self.budgets = budgets
        self.cooling = cooling
        self.loads_checked = 0
        self.trips = annealing.task.grid.trips
        self.offset = 0.0
        self.state = State(
            plan=np.vstack([plan, np.zeros((2, plan.shape[1]), np.int32)]),
            best=plan.copy(),
            longest_headway=np.full(len(plan), limits.max_headway),
            need=np.ones(len(instance.stops)),
            dials=dials,
            thermostat=new_thermostat(annealing.params.first_temperature * scale / len(plan)),
            rng=rng,
            front=copy.deepcopy(front),
        )
        self._work: Work | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_work": None}

    def dial(self, name: str) -> float:
        """Read one of the chain's numbers."""
        return float(self.state.dials[name][0])

    @property
    def best(self) -> float:
        """The best objective, far outweighed by any breach of the duties."""
        return self.dial("best_objective") - self.offset + 1e9 * self.dial("best_breach")

    def advance(self, problem: Annealing, step: Step) -> int:
        """Anneal for a moment."""
        state, work = self.state, self._work or _empty_work(problem, self.state.plan)
        self._work = work
        (first, last), params = self.budgets, problem.params
        state.dials["budget"] = (
            first
            if first == last
            else np.interp(step.progress, (params.drift_from, 1), self.budgets)
        )
        state.dials["price_step"] = min(
            params.prices.range * params.batch / step.planned, params.prices.largest_step
        )
        set_thermostat(state.thermostat, step.progress, self.cooling, step.planned)
        if self.loads_checked < np.searchsorted(params.load_checks, step.progress):
            self.loads_checked += 1
            self._take_stock(problem)
        task = problem.task._replace(grid=problem.task.grid._replace(trips=self.trips))
        made = anneal(task, state, work, step.evaluations)
        state.need[:] = _need(problem, work)
        return made

    def _take_stock(self, annealing: Annealing) -> None:
        """Assign the riders to the present plan, and heed how many they are."""
        problem, goal = annealing.problem, annealing.task.goal
        used = np.flatnonzero(self.state.plan[: annealing.slots, SIZE])
        reweighs = problem.before is not None and problem.instance.market.any()
        makes_room = goal.has_fleet and np.isfinite(problem.instance.model.bus_capacity)
        if len(used) and goal.by_travel_time and (reweighs or makes_room):
            with using_cores(1):
                score = Score.of(
                    problem.instance, problem.network(self.state.plan[used]) + problem.kept
                )
            if reweighs:
                self._reweigh(annealing, score)
            if makes_room:
                self._make_room(annealing, score, used)

    def _reweigh(self, annealing: Annealing, score: Score) -> None:
        """Count half the riders who come or go, so that the time saved is the riders' benefit.

        `offset` is what the new weights add to the time before, and keeps chains comparable.
        """
        problem = annealing.problem
        assert problem.before is not None
        change = (score.assignment.riders - problem.before.riders) / 2
        trips = np.maximum(problem.instance.trips + change, 0)
        self.trips = trips_table(trips, problem.clock)
        added = np.vdot(trips - problem.instance.trips, problem.before.felt)
        self.offset = float(added / problem.instance.trips.sum())
        self.state.dials["best_objective"] *= annealing.params.outdated_best

    def _make_room(self, annealing: Annealing, score: Score, used: Array) -> None:
        """Hold each line to the headway that its riders need, if the fleet suffices."""
        problem, state = annealing.problem, self.state
        capacity, limits = problem.instance.model.bus_capacity, problem.rules.limits
        network, loads = score.network.lines[: len(used)], score.peak_loads[: len(used)]
        headway = np.clip(
            60 * capacity / np.maximum(annealing.params.load_margin * loads, 1e-9),
            limits.min_headway,
            limits.max_headway,
        )
        cycle = np.array([line.running_min for line in network]) * (1 + limits.layover_share)
        needed = np.minimum(np.ceil(cycle / headway), cycle // limits.min_headway)
        state.longest_headway[:] = limits.max_headway
        if needed.sum() <= self.dial("budget"):
            state.longest_headway[used] = headway
            if (needed > state.plan[used, VEHICLES]).any():
                state.plan[used, VEHICLES] = np.maximum(needed, state.plan[used, VEHICLES])
                state.dials["best_objective"] *= annealing.params.outdated_best

    @property
    def standing(self) -> float:
        """The present plan's energy."""
        return self.dial("energy") - self.offset

    def follow(self, leader: "BusChain") -> None:
        """Go on from another chain's plan, with our own chance."""
        for name in ("plan", "longest_headway", "thermostat"):
            getattr(self.state, name)[:] = getattr(leader.state, name)
        if self.offset != leader.offset:
            self.state.dials["best_objective"] += leader.offset - self.offset
        self.trips, self.offset = leader.trips, leader.offset
        for name in ("price", "people_price", "fault_price"):
            self.state.dials[name] = leader.state.dials[name]


NO_FRONT = Front(0.0, 1.0, np.zeros(0), np.zeros((0, 1, 1), np.int32))


def run_chains(
    annealing: Annealing,
    search: Search,
    default: int,
    budgets: tuple[float, float],
    *,
    start: Array | None = None,
    front: Front = NO_FRONT,
) -> Outcome[BusChain]:
    """Anneal from a plan, from the user's lines, or from scratch."""
    given = given_lines(annealing.problem, annealing.slots) if start is None else []
    rngs = [new_rng(search.seed, chain) for chain in range(search.chain_count)]
    plans = [
        first_plan(annealing.problem, given, annealing.slots, rng) if start is None else start
        for rng in rngs
    ]
    params = annealing.params
    cooling = params.gentle_cooling if given or start is not None else params.cooling
    chains = [
        BusChain(plan, rng, annealing, budgets, cooling, front)
        for plan, rng in zip(plans, rngs, strict=True)
    ]
    return search.run(
        annealing, chains, default=default, stride=annealing.stride, sharing=params.sharing
    )


def _empty_work(annealing: Annealing, plan: Array) -> Work:
    problem, grid, (slots, width) = annealing.problem, annealing.task.grid, plan.shape
    forward = empty_labels(grid.access)
    return Work(
        runs=build_runs(
            problem.kept.patterns,
            problem.instance.model.felt_wait,
            problem.clock,
            2 * slots,
            width,
        ),
        minutes=np.zeros(slots),
        charges=np.zeros(slots),
        signatures=np.zeros(slots, np.int64),
        forward=forward,
        backward=forward if annealing.task.goal.symmetric else empty_labels(grid.arrival),
        times=aligned(grid.direct.shape, grid.direct.dtype),
        exits=empty_exits(grid.access, width),
        reach=empty_reach(problem.duties),
        scratch=empty_scratch(len(problem.instance.stops), width),
    )


def _need(annealing: Annealing, work: Work) -> Array:
    """Rate each stop by the time that trips around it lose, and the duties that it meets."""
    instance, duties = annealing.problem.instance, annealing.problem.duties
    stops = len(instance.stops)
    need = 1 + annealing.params.need.required * (duties.required & (work.reach.group < 0))
    if annealing.task.goal.by_travel_time:
        minutes = from_blocks(work.times, len(instance.origins)) / annealing.problem.clock.per_min
        lost = (instance.trips * np.maximum(minutes - instance.car_min, 0)).sum(axis=1)
        around = np.bincount(
            instance.access.to,
            lost[instance.access.rows()] * nearness(instance.access),
            stops,
        )
        need += around / max(around.mean(), 1e-12)
    if duties.floor:
        unreached = np.bincount(
            duties.near.rows(), (duties.people * ~work.reach.covered)[duties.near.to], stops
        )
        need += annealing.params.need.unreached * unreached / max(unreached.max(), 1e-12)
    return np.asarray(need)
