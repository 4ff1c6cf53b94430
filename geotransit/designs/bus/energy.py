"""Judge a bus plan. The budget and the duties are prices, which rise while they are broken."""

import numpy as np

from geotransit.compute.compiled import inlined, inner
from geotransit.designs.bus.rules import copy_line
from geotransit.designs.bus.state import BusTask, Goal, Standing, State
from geotransit.model import Array

# Spending this share more than the budget doubles the price of spending more still.
_STIFFNESS = 0.1


@inlined
def objective_of(goal: Goal, plan: Standing) -> float:
    """Return what is minimised."""
    return plan.trip_min + plan.charges if goal.by_travel_time else plan.route_min


@inlined
def spending(goal: Goal, plan: Standing) -> float:
    """Return what the budget limits."""
    return float(plan.vehicles) if goal.has_fleet else plan.route_min


@inlined
def _people_short(task: BusTask, plan: Standing) -> float:
    return max(task.duties.floor - plan.people - 1e-12, 0.0)


@inlined
def energy_of(task: BusTask, state: State, plan: Standing) -> float:
    """Return the objective, plus the price of all that the plan spends or lacks."""
    dials = state.dials[0]
    energy: float = objective_of(task.goal, plan) + dials.fault_price * max(plan.faults, 0)
    if dials.budget < np.inf:
        spent = plan.buses if task.goal.has_fleet else plan.route_min
        energy += dials.price * _pressure(spent / dials.budget - 1)
    if dials.cost_budget < np.inf:
        energy += dials.cost_price * _pressure(plan.cost / dials.cost_budget - 1)
    energy += losing_price(state) * plan.losing
    return float(energy + dials.people_price * _people_short(task, plan))


@inlined
def losing_price(state: State) -> float:
    """Return the price of making every rider lose."""
    dials = state.dials[0]
    return float(dials.losing_price) if dials.losing_limit < np.inf else 0.0


@inlined
def _pressure(over: float) -> float:
    return over + max(over, -_STIFFNESS) ** 2 / (2 * _STIFFNESS)


@inlined
def reprice(task: BusTask, state: State, plan: Standing) -> None:
    """Raise the price of each limit that is broken, and lower the others."""
    dials = state.dials[0]
    spent = plan.buses if task.goal.has_fleet else plan.route_min
    dials.price = _nudged(state, dials.price, spent > dials.budget)
    dials.cost_price = _nudged(state, dials.cost_price, plan.cost > dials.cost_budget)
    nudged = _nudged(state, dials.losing_price, plan.losing > dials.losing_limit)
    dials.losing_price = min(nudged, dials.dearest_losing)
    dials.people_price = _nudged(state, dials.people_price, _people_short(task, plan) > 0)
    dials.fault_price = _nudged(state, dials.fault_price, plan.faults > 0)


@inlined
def _nudged(state: State, price: float, broken: bool) -> float:
    dials = state.dials[0]
    factor = 1 + dials.price_step if broken else 1 / (1 + dials.price_step)
    return float(min(max(price * factor, dials.cheapest), dials.dearest))


@inner
def remember(task: BusTask, state: State, plan: Standing) -> None:
    """Keep the plan if it is the best: first by how little it breaches, then by its objective."""
    dials, front = state.dials[0], state.front
    spent, objective = spending(task.goal, plan), objective_of(task.goal, plan)
    unmet = max(plan.faults, 0) + _people_short(task, plan)
    breach = unmet + 1000 * (
        max(spent - dials.budget, 0.0) + max(plan.cost / dials.cost_budget - 1, 0.0)
    )
    if plan.losing > dials.losing_limit:
        objective += dials.dearest_losing * (plan.losing - dials.losing_limit)
    if breach < dials.best_breach or (
        breach == dials.best_breach and objective < dials.best_objective - 1e-9
    ):
        dials.best_breach, dials.best_objective = breach, objective
        _copy_plan(state.plan, state.best)
    row = int(np.ceil((spent - front.lowest) / front.step - 1e-9))
    if not unmet and 0 <= row < len(front.trip_min) and objective < front.trip_min[row]:
        front.trip_min[row] = objective
        _copy_plan(state.plan, front.plans[row])


@inlined
def _copy_plan(source: Array, target: Array) -> None:
    for slot in range(len(target)):
        copy_line(source[slot], target[slot])
