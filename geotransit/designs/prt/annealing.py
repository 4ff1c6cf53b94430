"""Annealing of a guideway network, and the exhaustive search for a handful of stations.

Each move changes a few guideways, and is drawn again until the network keeps every rule. Rides are
then timed for many origins at once. Where guideways were only added, the known times are the start.
Capacity and congestion are dear to work out, so they are charged only to a move that could still be
taken.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.designs.prt.moves import change, nearby
from geotransit.designs.prt.parameters import PrtParams
from geotransit.designs.prt.rules import (
    OUT,
    Plan,
    VisitMarks,
    build,
    degree,
    empty_marks,
    empty_network,
    has,
    is_sound,
)
from geotransit.designs.prt.value import (
    TripValues,
    Workspace,
    carry_passengers,
    congestion,
    empty_room,
    objective,
    overload,
)
from geotransit.model import Array
from geotransit.search.chains import Step
from geotransit.search.chance import below, new_rng, pick, uniform
from geotransit.search.cooling import accepts, allowance, new_thermostat, set_thermostat

# The report's rule takes a worse move with chance c1 (1 - tanh(c2 k)) after k moves taken.
_TANH_C1, _TANH_RUN = 0.1, 300.0
_TRIES = 200
# A vehicle above capacity costs so many of the best trips, and any excess at least this share.
_EXCESS_PRICE, _LEAST_EXCESS = 3, 0.05
_COST, _BEST, _TAKEN, _C2 = range(4)
NOW, TRIAL, BEST = range(3)


@by_reference
class Method(NamedTuple):
    """The weight of each move, the chance of chaining another to it, and the rule of acceptance."""

    weights: Array
    chaining: float
    tanh: bool


@dataclass(frozen=True)
class PrtTask:
    """All that a search needs."""

    plan: Plan
    worth: TripValues
    method: Method
    params: PrtParams


class PrtAnnealer:
    """One chain. Building nothing, at objective 0, is the best until something beats it."""

    def __init__(self, task: PrtTask, start: Array, seed: tuple[int, int]) -> None:
        self.networks = np.stack([start, start, empty_network(len(start))])
        self.figures, self.rng = np.zeros(4), new_rng(*seed)
        prices = task.plan.cost[np.isfinite(task.plan.cost)]
        self.thermostat = new_thermostat(
            task.params.first_temperature * float(np.median(prices)) * task.worth.cost_weight
            if len(prices)
            else 1
        )

    @property
    def best(self) -> float:
        """The least objective."""
        return float(self.figures[_BEST])

    @property
    def standing(self) -> float:
        """The current network's objective."""
        return float(self.figures[_COST])

    def follow(self, leader: "PrtAnnealer") -> None:
        """Go on from another chain's network."""
        self.networks[NOW] = leader.networks[NOW]

    def advance(self, problem: PrtTask, step: Step) -> int:
        """Anneal for a moment. A small network is reheated many times over."""
        count = len(problem.plan.cost)
        runs = max(int(step.planned / (problem.params.moves_per_pair * count**2)), 1)
        set_thermostat(
            self.thermostat,
            min(step.progress, 0.999) * runs % 1,
            problem.params.cooling,
            step.planned / runs,
        )
        self.figures[_C2] = _TANH_RUN / step.planned
        state = self.networks, self.figures, self.thermostat, self.rng
        _anneal(
            problem.plan,
            problem.worth,
            problem.method,
            state,
            (empty_room(problem.worth), empty_marks(count + 1)),
            step.evaluations,
        )
        return step.evaluations


@hot
def _anneal(
    plan: Plan,
    worth: TripValues,
    method: Method,
    state: tuple[Array, Array, Array, Array],
    rooms: tuple[Workspace, VisitMarks],
    moves: int,
) -> None:
    (networks, figures, thermostat, rng), (room, marks) = state, rooms
    now, trial, current = networks[NOW], networks[TRIAL], 0
    cost = objective(plan, worth, now, worth.start, room.times[current], room)
    cost += _penalty(plan, worth, now, cost, networks, figures, room)
    for _ in range(moves):
        if not _propose(plan, method, now, trial, marks, rng):
            continue
        # Guideways that are only added can only shorten rides, so the known times are a head start.
        start = room.times[current] if _contains(trial, now) else worth.start
        new = objective(plan, worth, trial, start, room.times[1 - current], room)
        allowed = allowance(thermostat, rng)
        if method.tanh:
            allowed = (
                np.inf
                if uniform(rng) < _TANH_C1 * (1 - np.tanh(figures[_C2] * figures[_TAKEN]))
                else 0.0
            )
        if new - cost <= allowed:
            new += _penalty(plan, worth, trial, new, networks, figures, room)
        if accepts(thermostat, new - cost, allowed):
            _copy(trial, now)
            cost, current, figures[_TAKEN] = new, 1 - current, figures[_TAKEN] + 1
    figures[_COST] = cost


@inner
def _penalty(
    plan: Plan,
    worth: TripValues,
    network: Array,
    cost: float,
    networks: Array,
    figures: Array,
    room: Workspace,
) -> float:
    """Charge for congestion and overloads, and keep the best network that has no overload."""
    delay = excess = 0.0
    if worth.congestion or worth.capacity < np.inf:
        carry_passengers(plan, worth, network, room)
        delay = congestion(plan, worth, network, room)
        excess = overload(plan, worth, network, room) if worth.capacity < np.inf else 0.0
    if excess > 1e-9:
        best_trip = worth.at_horizon + worth.per_tick * worth.horizon[0, 0, 0]
        riders = (excess + _LEAST_EXCESS * worth.capacity) * worth.party_size
        return float(delay + riders * best_trip * _EXCESS_PRICE)
    if cost + delay < figures[_BEST] - 1e-9:
        figures[_BEST] = cost + delay
        _copy(network, networks[BEST])
    return delay


@inner
def _propose(
    plan: Plan, method: Method, now: Array, trial: Array, marks: VisitMarks, rng: Array
) -> bool:
    """Draw moves until one gives a sound network that is new."""
    for _ in range(_TRIES):
        _copy(now, trial)
        station = below(rng, len(now))
        applied = change(plan, pick(rng, method.weights), trial, station, marks.stack, rng)
        while applied and uniform(rng) < method.chaining:
            station = max(nearby(plan, station, rng), 0) if uniform(rng) < 0.7 else station
            applied = change(plan, pick(rng, method.weights), trial, station, marks.stack, rng)
        if (
            applied
            and is_sound(plan, trial, now, marks)
            and not (_contains(trial, now) and _contains(now, trial))
        ):
            return True
    return False


@inlined
def _copy(source: Array, target: Array) -> None:
    for station in range(len(source)):
        for slot in range(4):
            target[station, slot] = source[station, slot]


@inlined
def _contains(network: Array, part: Array) -> bool:
    for tail in range(len(part)):
        for slot in range(degree(part, tail, OUT)):
            if not has(network, tail, part[tail, slot]):
                return False
    return True


class Enumerator:
    """Tries every choice of up to two guideways out of each station."""

    def __init__(self, task: PrtTask) -> None:
        count = len(task.plan.cost)
        heads = [(-1, -1), *combinations([*range(count), -1], 2)]
        options = [[pair for pair in heads if station not in pair] for station in range(count)]
        self.options, self.tried = np.array(options, np.int32), 0
        self.networks, self.figures = np.stack([empty_network(count)] * 3), np.zeros(4)

    @property
    def best(self) -> float:
        """The least objective."""
        return float(self.figures[_BEST])

    @property
    def total(self) -> int:
        """How many choices there are."""
        return int(self.options.shape[1] ** len(self.options))

    def advance(self, problem: PrtTask, step: Step) -> int:
        """Try the next choices."""
        first, self.tried = self.tried, min(self.tried + step.evaluations, self.total)
        rooms = empty_room(problem.worth), empty_marks(len(self.options))
        _enumerate(
            problem.plan,
            problem.worth,
            self.options,
            (self.networks, self.figures),
            rooms,
            first,
            self.tried,
        )
        return self.tried - first


@hot
def _enumerate(
    plan: Plan,
    worth: TripValues,
    options: Array,
    state: tuple[Array, Array],
    rooms: tuple[Workspace, VisitMarks],
    first: int,
    end: int,
) -> None:
    (networks, figures), (room, marks) = state, rooms
    nothing, trial = networks[NOW], networks[TRIAL]
    for number in range(first, end):
        _copy(nothing, trial)
        possible, rest = True, number
        for station in range(len(trial)):
            rest, choice = divmod(rest, options.shape[1])
            for head in options[station, choice]:
                possible = possible and (head < 0 or build(plan, trial, station, head))
        if possible and is_sound(plan, trial, nothing, marks):
            cost = objective(plan, worth, trial, worth.start, room.times[0], room)
            _penalty(plan, worth, trial, cost, networks, figures, room)
