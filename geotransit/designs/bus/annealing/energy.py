"""What the annealing minimises: the terms of a plan, plus a price for each of its limits.

This is `objective` for compiled code. A price rises while its limit is broken, and falls otherwise.
"""

import numpy as np

from geotransit.compute.compiled import inlined, inner
from geotransit.designs.bus.annealing.state import BusTask, Goal, PlanFigures, State
from geotransit.designs.bus.model.objective import Figure
from geotransit.designs.bus.model.rules import copy_line
from geotransit.model import Array

# Without a fleet, the limit on buses is one on route time.
LIMITS = _BUSES, _COST, _REACH, _UNSERVED, _LOSING = tuple(
    map(int, (Figure.BUSES, Figure.COST, Figure.REACH, Figure.UNSERVED, Figure.LOSING))
)
# Spending this share more than a budget doubles the price of spending more still.
_STIFFNESS = 0.1


@inlined
def objective_of(goal: Goal, plan: PlanFigures) -> float:
    """Return the sum of the terms."""
    return plan.trip_min + plan.charges if goal.by_travel_time else plan.route_min


@inlined
def excess(task: BusTask, state: State, plan: PlanFigures, limit: int) -> float:
    """Return by how much a plan breaks a limit. For a budget, that is a share of it."""
    bound: float = state.bounds[limit]
    if limit == _BUSES:
        return (plan.buses if task.goal.has_fleet else plan.route_min) / bound - 1
    if limit == _COST:
        return plan.cost / bound - 1
    if limit == _REACH:
        return max(bound - plan.people - 1e-12, 0.0)
    if limit == _UNSERVED:
        return max(plan.faults - bound, 0.0)
    return plan.losing - bound


@inlined
def energy_of(task: BusTask, state: State, plan: PlanFigures) -> float:
    """Return the terms, plus the price of all that the plan spends or lacks."""
    energy: float = objective_of(task.goal, plan)
    for limit in LIMITS:
        if state.bounds[limit] < np.inf:
            over = excess(task, state, plan, limit)
            if limit in (_BUSES, _COST):
                over += max(over, -_STIFFNESS) ** 2 / (2 * _STIFFNESS)
            # Losers are priced from the first, so that a new bound leaves chains comparable.
            energy += state.prices[limit] * (plan.losing if limit == _LOSING else over)
    return energy


@inlined
def losing_price(state: State) -> float:
    """Return the price of making every rider lose."""
    return float(state.prices[_LOSING]) if state.bounds[_LOSING] < np.inf else 0.0


@inlined
def reprice(task: BusTask, state: State, plan: PlanFigures) -> None:
    """Raise the price of each limit that is broken, and lower the others."""
    status = state.status[0]
    for limit in LIMITS:
        is_broken = excess(task, state, plan, limit) > 0
        factor = 1 + status.price_step if is_broken else 1 / (1 + status.price_step)
        price = max(state.prices[limit] * factor, status.cheapest)
        state.prices[limit] = min(price, state.dearest[limit])


@inner
def remember(task: BusTask, state: State, plan: PlanFigures) -> None:
    """Keep the plan if it is the best: first by how little it breaches, then by its objective."""
    status, front = state.status[0], state.front
    spent = float(plan.vehicles) if task.goal.has_fleet else plan.route_min
    unmet = excess(task, state, plan, _UNSERVED) + excess(task, state, plan, _REACH)
    overspent = max(spent - state.bounds[_BUSES], 0.0) + max(excess(task, state, plan, _COST), 0.0)
    breach, objective = unmet + 1000 * overspent, objective_of(task.goal, plan)
    objective += state.dearest[_LOSING] * max(excess(task, state, plan, _LOSING), 0.0)
    if breach < status.best_breach or (
        breach == status.best_breach and objective < status.best_objective - 1e-9
    ):
        status.best_breach, status.best_objective = breach, objective
        _copy_plan(state.plan, state.best)
    row = int(np.ceil((spent - front.lowest) / front.step - 1e-9))
    if not unmet and 0 <= row < len(front.trip_min) and objective < front.trip_min[row]:
        front.trip_min[row] = objective
        _copy_plan(state.plan, front.plans[row])


@inlined
def _copy_plan(source: Array, target: Array) -> None:
    for slot in range(len(target)):
        copy_line(source[slot], target[slot])
