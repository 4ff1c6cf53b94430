"""One chain of the bus search, and how chains are set up and share what they find."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from geotransit.compute.threads import using_cores
from geotransit.designs.bus import moves
from geotransit.designs.bus.annealing import anneal
from geotransit.designs.bus.coverage import empty_reach
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.rules import SIZE, VEHICLES, empty_scratch
from geotransit.designs.bus.start import first_plan, given_lines
from geotransit.designs.bus.state import DIALS, BusTask, Front, Goal, State, Work
from geotransit.model import Array
from geotransit.scoring.grid import build_grid, build_runs, empty_labels, from_blocks
from geotransit.scoring.insertion import empty_exits
from geotransit.scoring.lanes import aligned
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Outcome, Search, Step
from geotransit.search.chance import new_rng
from geotransit.search.cooling import new_thermostat, set_thermostat

# The share of worse moves that are accepted, at the start and at the end.
COOLING = (0.3, 0.002)
_GENTLE_COOLING = (0.05, 0.002)
_MOVE_WEIGHTS = {
    moves.REGROW: 20, moves.SLIDE: 10, moves.REROUTE: 45, moves.REVERSE: 20, moves.SPLICE: 20,
    moves.REPLACE: 2, moves.RETIME: 3, moves.DROP: 0.5, moves.CLOSE: 8, moves.SKIP: 0.5,
}  # fmt: skip
# By whether it is a city, where walks make routing everyone dearer beside scoring one line.
_BATCH = {False: 32, True: 64}
_EXCHANGES = {False: 2.0, True: 0.7}
# One more line, and side streets and corners, are charged as if they took so many buses. The last
# bus of a fleet saves about this many minutes of the mean trip, divided by the fleet.
_BUSES_PER_LINE, _BUSES_PER_AWKWARD_MIN, _MINUTES_PER_FLEET = 1.0, 0.1, 6.0
_LOAD_CHECKS = (0.5, 0.65, 0.8, 0.9)
_DRIFT_FROM = 0.6
_SHARE_FROM = 0.4
_VECTOR_STEPS_PER_STRIDE = 3e7


@dataclass(frozen=True)
class Annealing:
    """A problem, with its arrays laid out for the search."""

    problem: BusProblem
    task: BusTask
    slots: int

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
    weights = np.array([_MOVE_WEIGHTS[move] for move in range(moves.MOVE_COUNT)], float)
    weights[[moves.RETIME, moves.DROP]] *= has_fleet, not settings.lines
    weights[[moves.CLOSE, moves.SKIP]] *= settings.loops, settings.express
    bus_worth = _MINUTES_PER_FLEET / problem.fleet if instance.is_city and problem.fleet else 0.0
    goal = Goal(
        per_tick=1 / (problem.clock.per_min * float(instance.trips.sum())),
        by_travel_time=by_travel_time,
        has_fleet=has_fleet,
        fixed_count=bool(settings.lines),
        symmetric=not (instance.is_city or problem.kept)
        and (links.minutes == links.minutes[links.reverse]).all().item(),
        headway_min=problem.usual_headway_min,
        per_line=_BUSES_PER_LINE * bus_worth,
        per_awkward_min=_BUSES_PER_AWKWARD_MIN * bus_worth,
        batch=_BATCH[instance.is_city],
        exchanges=_EXCHANGES[instance.is_city],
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
        dials["price"], dials["people_price"], dials["fault_price"] = (
            0.5 * scale,
            2 * scale,
            0.05 * scale,
        )
        dials["cheapest"], dials["dearest"] = 1e-4 * scale, 100 * scale
        dials["best_objective"] = dials["best_breach"] = np.inf
        self.budgets, self.cooling, self.loads_checked = budgets, cooling, 0
        self.state = State(
            plan=np.vstack([plan, np.zeros((2, plan.shape[1]), np.int32)]),
            best=plan.copy(),
            longest_headway=np.full(len(plan), limits.max_headway),
            need=np.ones(len(instance.stops)),
            dials=dials,
            thermostat=new_thermostat(0.01 * scale / len(plan)),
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
        return self.dial("best_objective") + 1e9 * self.dial("best_breach")

    def advance(self, problem: Annealing, step: Step) -> int:
        """Anneal for a moment."""
        state, work = self.state, self._work or _empty_work(problem, self.state.plan)
        self._work = work
        first, last = self.budgets
        state.dials["budget"] = (
            first if first == last else np.interp(step.progress, (_DRIFT_FROM, 1), self.budgets)
        )
        state.dials["price_step"] = min(150 * problem.task.goal.batch / step.planned, 0.05)
        set_thermostat(state.thermostat, step.progress, self.cooling, step.planned)
        if self.loads_checked < np.searchsorted(_LOAD_CHECKS, step.progress):
            self.loads_checked += 1
            self._make_room(problem)
        made = anneal(problem.task, state, work, step.evaluations)
        state.need[:] = _need(problem, work)
        return made

    def _make_room(self, annealing: Annealing) -> None:
        """Hold each line to the headway that its riders need, if the fleet suffices."""
        problem, state = annealing.problem, self.state
        capacity, limits = problem.instance.model.bus_capacity, problem.rules.limits
        used = np.flatnonzero(state.plan[: annealing.slots, SIZE])
        if not (annealing.task.goal.has_fleet and np.isfinite(capacity) and len(used)):
            return
        network = problem.network(state.plan[used])
        with using_cores(1):
            loads = Score.of(problem.instance, network + problem.kept).peak_loads[: len(used)]
        headway = np.clip(
            60 * capacity / np.maximum(1.05 * loads, 1e-9), limits.min_headway, limits.max_headway
        )
        cycle = np.array([line.running_min for line in network]) * (1 + limits.layover_share)
        needed = np.minimum(np.ceil(cycle / headway), cycle // limits.min_headway)
        state.longest_headway[:] = limits.max_headway
        if needed.sum() <= self.dial("budget"):
            state.longest_headway[used] = headway
            if (needed > state.plan[used, VEHICLES]).any():
                state.plan[used, VEHICLES] = np.maximum(needed, state.plan[used, VEHICLES])
                # The best plan so far ignored loads. It now yields to any that is within the rules.
                state.dials["best_objective"] *= 2

    def follow(self, leader: "BusChain") -> None:
        """Go on from another chain's plan, with our own chance."""
        for name in ("plan", "longest_headway", "thermostat"):
            getattr(self.state, name)[:] = getattr(leader.state, name)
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
    cooling = _GENTLE_COOLING if given or start is not None else COOLING
    chains = [
        BusChain(plan, rng, annealing, budgets, cooling, front)
        for plan, rng in zip(plans, rngs, strict=True)
    ]
    return search.run(
        annealing, chains, default=default, stride=annealing.stride, between=_share_best
    )


def _share_best(chains: list[BusChain], progress: float) -> None:
    """Let the worse half of the chains go on from the plans of the better half."""
    if progress > _SHARE_FROM:
        ranked = sorted(chains, key=lambda chain: chain.dial("energy"))
        for rank in range(len(ranked) // 2):
            ranked[-1 - rank].follow(ranked[rank])


def _empty_work(annealing: Annealing, plan: Array) -> Work:
    problem, grid, (slots, width) = annealing.problem, annealing.task.grid, plan.shape
    forward = empty_labels(grid.access)
    return Work(
        runs=build_runs(
            problem.kept.patterns,
            problem.instance.model.wait_factor,
            problem.clock,
            2 * slots,
            width,
        ),
        minutes=np.zeros(slots),
        charges=np.zeros(slots),
        signatures=np.zeros(slots, np.int64),
        forward=forward,
        backward=forward if annealing.task.goal.symmetric else empty_labels(grid.access),
        times=aligned(grid.direct.shape, grid.direct.dtype),
        exits=empty_exits(grid.access, width),
        reach=empty_reach(problem.duties),
        scratch=empty_scratch(len(problem.instance.stops), width),
    )


def _need(annealing: Annealing, work: Work) -> Array:
    """Rate each stop by the time that trips around it lose, and the duties that it meets."""
    instance, duties = annealing.problem.instance, annealing.problem.duties
    stops = len(instance.stops)
    need = 1 + 5.0 * (duties.required & (work.reach.group < 0))
    if annealing.task.goal.by_travel_time:
        minutes = from_blocks(work.times, len(instance.zones)) / annealing.problem.clock.per_min
        lost = (instance.trips * np.maximum(minutes - instance.car_min, 0)).sum(axis=1)
        around = np.bincount(
            instance.access.to,
            lost[instance.access.rows()] * np.exp(-instance.access.value / 3),
            stops,
        )
        need += around / max(around.mean(), 1e-12)
    if duties.floor:
        unreached = np.bincount(
            duties.near.rows(), (duties.people * ~work.reach.covered)[duties.near.to], stops
        )
        need += 3 * unreached / max(unreached.max(), 1e-12)
    return np.asarray(need)
