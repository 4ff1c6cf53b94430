"""One chain of the bus search: a plan being annealed."""

import copy
from typing import Any

import numpy as np

from geotransit.compute.threads import using_cores
from geotransit.designs.bus.annealing.kernel import anneal
from geotransit.designs.bus.annealing.layout import Annealing, empty_work, stop_need
from geotransit.designs.bus.annealing.state import STATUS, Front, State, Workspace
from geotransit.designs.bus.evaluation.riders import RiderEvaluator
from geotransit.designs.bus.model.loading import (
    LOAD_CLASSES,
    Crowding,
    added_dwell_min,
    crowding_min,
    load_profiles,
    loaded,
)
from geotransit.designs.bus.model.objective import Figure, figures
from geotransit.designs.bus.model.rules import DWELL, DWELL_STEP_MIN, HEADWAY, SIZE, VEHICLES
from geotransit.model import Array, Network
from geotransit.scoring.grid import trips_table
from geotransit.search.chains import Step
from geotransit.search.cooling import new_thermostat, set_thermostat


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
        status = np.zeros(1, STATUS)
        prices = annealing.params.prices
        dearest = np.full(len(Figure), prices.dearest)
        dearest[Figure.LOSING] = prices.most_losing
        # The other fleets of a front have money in proportion, and the smaller may have losers.
        problem = annealing.problem
        share = (
            budgets[0] / problem.fleet
            if problem.fleet and annealing.task.goal.has_fleet
            else np.inf
        )
        limited = annealing.task.losses.width and share >= 1
        status["cheapest"] = prices.cheapest * scale
        status["best_objective"] = status["best_breach"] = np.inf
        self.budgets = budgets
        self.cooling = cooling
        self.loads_checked = self.riders_checked = 0
        self.trips = annealing.task.grid.trips
        self.offset = 0.0
        self.state = State(
            plan=np.vstack([plan, np.zeros((2, plan.shape[1]), np.int32)]),
            best=plan.copy(),
            longest_headway=np.full(len(plan), limits.max_headway),
            crowding=Crowding(np.zeros((len(plan), 2, LOAD_CLASSES)), np.zeros(len(plan))),
            need=np.ones(len(instance.stops)),
            bounds=figures(
                cost=problem.budget.most * share,
                reach=problem.coverage.floor,
                losing=problem.most_losing if limited else np.inf,
            ),
            prices=scale
            * figures(
                buses=prices.budget,
                cost=prices.cost,
                reach=prices.people,
                unserved=prices.fault,
                losing=prices.losing,
            ),
            dearest=scale * dearest,
            status=status,
            thermostat=new_thermostat(annealing.params.first_temperature * scale / len(plan)),
            rng=rng,
            front=copy.deepcopy(front),
        )
        self._work: Workspace | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_work": None}

    def value_of(self, name: str) -> float:
        """Read one of the chain's numbers."""
        return float(self.state.status[name][0])

    @property
    def best(self) -> float:
        """The best objective, far outweighed by any breach of the limits."""
        return self.value_of("best_objective") - self.offset + 1e9 * self.value_of("best_breach")

    def advance(self, problem: Annealing, step: Step) -> int:
        """Anneal for a moment."""
        state, work = self.state, self._work or empty_work(problem, self.state.plan)
        self._work = work
        (first, last), params = self.budgets, problem.params
        state.bounds[Figure.BUSES] = (
            first
            if first == last
            else np.interp(step.progress, (params.drift_from, 1), self.budgets)
        )
        state.status["price_step"] = min(
            params.prices.range * params.batch / step.planned, params.prices.largest_step
        )
        set_thermostat(state.thermostat, step.progress, self.cooling, step.planned)
        if self.loads_checked < np.searchsorted(params.load_checks, step.progress):
            self.loads_checked += 1
            self._load(problem)
        if self.riders_checked < np.searchsorted(params.rider_checks, step.progress):
            self.riders_checked += 1
            self._count_riders(problem)
        state.status["wholeness"] = np.interp(step.progress, params.whole_buses, (0, 1))
        task = problem.task._replace(grid=problem.task.grid._replace(trips=self.trips))
        made = anneal(task, state, work, step.evaluations)
        state.need[:] = stop_need(problem, work)
        return made

    def _count_riders(self, annealing: Annealing) -> None:
        """Time the present plan as readers will see it, and correct the weights and the limit.

        Half the riders who come or go are counted, so that the time saved is the riders' benefit.
        `offset` is what that adds to the time before, and keeps chains comparable.
        """
        problem, bounds, params = annealing.problem, self.state.bounds, annealing.params
        if not (problem.before and annealing.task.goal.by_travel_time):
            return
        evaluator = RiderEvaluator(problem)
        cost, minutes = evaluator.times(problem.network(self.state.plan[: annealing.slots]))
        trips = evaluator.weights(cost)
        self.trips = trips_table(trips, problem.clock)
        added = np.vdot(trips - problem.instance.trips, problem.before[0])
        self.offset = float(added / problem.instance.trips.sum())
        if np.isfinite(bounds[Figure.LOSING]):
            ratio = (self.value_of("losing") + 1e-3) / (evaluator.losing(minutes) + 1e-3)
            bounds[Figure.LOSING] = params.losing_margin * problem.most_losing * ratio
        self._outdate_best(annealing)

    def _load(self, annealing: Annealing) -> None:
        """Assign the riders, and give each line their crowding, their dwell and room for them."""
        problem, state, model = annealing.problem, self.state, annealing.problem.instance.model
        used = np.flatnonzero(state.plan[: annealing.slots, SIZE])
        limited = problem.calibrated and model.bus_capacity < np.inf
        slowed = problem.dwell_in_pace is not None
        if not (
            annealing.task.goal.has_fleet
            and len(used)
            and (limited or slowed or model.crowding_weight)
        ):
            return
        network = problem.network(state.plan[used])
        with using_cores(1):
            score = loaded(problem.instance, network + problem.kept)
        if model.crowding_weight:
            state.crowding.profile[:] = state.crowding.measured[:] = 0
            state.crowding.profile[used] = load_profiles(score)[: len(used)]
            state.crowding.measured[used] = [
                crowding_min(state.crowding.profile[slot], line.headway_min, model.crowding_weight)
                for slot, line in zip(used, network, strict=True)
            ]
        if problem.dwell_in_pace is not None:
            added = added_dwell_min(score, problem.dwell_in_pace)[: len(used)]
            state.plan[used, DWELL] = np.rint(added / DWELL_STEP_MIN)
            network = problem.network(state.plan[used])
            longest, layover = problem.rules.limits.max_headway, model.layover_share
            state.plan[used, VEHICLES] = [
                max(line.vehicles, np.ceil(line.cycle_min(layover) / longest - 1e-9))
                for line in network
            ]
        if model.crowding_weight or slowed:
            self._outdate_best(annealing)
        if limited:
            self._make_room(annealing, used, network, score.peak_loads[: len(used)])

    def _outdate_best(self, annealing: Annealing) -> None:
        """Let any plan that keeps the limits replace the best, which was judged otherwise."""
        self.state.status["best_objective"] *= annealing.params.outdated_best

    def _make_room(self, annealing: Annealing, used: Array, network: Network, loads: Array) -> None:
        """Hold some slots' lines to the headways that their loads need, if the fleet can."""
        problem, state, rules = annealing.problem, self.state, annealing.problem.rules
        capacity, limits = problem.instance.model.bus_capacity, rules.limits
        roomy = 60 * capacity / np.maximum(annealing.params.load_margin * loads, 1e-9)
        headway = np.clip(roomy, limits.min_headway, limits.max_headway)
        cycle = np.array([line.cycle_min(limits.layover_share) for line in network])
        needed = np.minimum(np.ceil(cycle / headway), cycle // limits.min_headway)
        place = np.zeros(len(used), int)
        if len(rules.headways):
            place = np.maximum(np.searchsorted(rules.headways, headway, "right") - 1, 0)
            needed = np.ceil(cycle / rules.headways[place] - 1e-6)
        state.longest_headway[:] = limits.max_headway
        if needed.sum() <= state.bounds[Figure.BUSES]:
            state.longest_headway[used] = headway
            if (needed > state.plan[used, VEHICLES]).any():
                state.plan[used, HEADWAY] = np.minimum(place, state.plan[used, HEADWAY])
                state.plan[used, VEHICLES] = np.maximum(needed, state.plan[used, VEHICLES])
                self._outdate_best(annealing)

    @property
    def standing(self) -> float:
        """The present plan's energy."""
        return self.value_of("energy") - self.offset

    def follow(self, leader: "BusChain") -> None:
        """Go on from another chain's plan, with our own chance."""
        for name in ("plan", "longest_headway", "thermostat", "prices"):
            getattr(self.state, name)[:] = getattr(leader.state, name)
        for own, theirs in zip(self.state.crowding, leader.state.crowding, strict=True):
            own[:] = theirs
        if self.offset != leader.offset:
            self.state.status["best_objective"] += leader.offset - self.offset
        self.trips, self.offset = leader.trips, leader.offset
        self.state.bounds[Figure.LOSING] = leader.state.bounds[Figure.LOSING]


NO_FRONT = Front(0.0, 1.0, np.zeros(0), np.zeros((0, 1, 1), np.int32))
