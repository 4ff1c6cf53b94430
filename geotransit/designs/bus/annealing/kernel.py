"""Simulated annealing of a bus plan.

The search takes one line out, routes everyone over the rest, and then tries a batch of changes to
that line, each scored by insertion. Exchanges between two lines are scored in full.
"""

from geotransit.compute.compiled import hot, inlined, inner
from geotransit.designs.bus.annealing.energy import (
    energy_of,
    losing_price,
    objective_of,
    remember,
    reprice,
)
from geotransit.designs.bus.annealing.slots import admit, adopt, lift
from geotransit.designs.bus.annealing.state import BusTask, Goal, PlanFigures, State, Workspace
from geotransit.designs.bus.model.coverage import added_by, tally
from geotransit.designs.bus.model.moves import RETIME, propose, swap_tails
from geotransit.designs.bus.model.rules import SIZE, VEHICLES, copy_line
from geotransit.scoring.grid import Runs
from geotransit.scoring.insertion import Base, ticks_saved
from geotransit.scoring.kernel import propagate, score
from geotransit.scoring.racing import NO_BAR, Threshold, keep_as_rival
from geotransit.scoring.savings import savings, ticks_lost
from geotransit.search.chance import below, pick, uniform
from geotransit.search.cooling import accepts, allowance


@hot
def anneal(task: BusTask, state: State, work: Workspace, evaluations: int) -> int:
    """Try about so many moves, and return how many were judged."""
    slots, status = len(state.best), state.status[0]
    for slot in range(slots):
        adopt(task, state, work, slot, slot)
    made = idle = 0
    while made < evaluations and idle < 200:
        slot = _choose_slot(task, state)
        now, judged = _rework(task, state, work, slot, min(task.goal.batch, evaluations - made))
        exchanges = int(task.goal.exchanges + uniform(state.rng))
        for _ in range(min(exchanges, evaluations - made - judged)):
            now, more = _exchange(task, state, work, now)
            judged += more
        reprice(task, state, now)
        made, idle = made + judged, 0 if judged else idle + 1
    now = stand(task, state, work)
    status.objective = objective_of(task.goal, now)
    status.energy, status.losing = energy_of(task, state, now), now.losing
    return made


@inner
def stand(task: BusTask, state: State, work: Workspace) -> PlanFigures:
    """Score whichever lines are laid out."""
    charges, route_min, vehicles, buses, cost = 0.0, 0.0, 0, 0.0, 0.0
    for slot in range(len(state.plan)):
        if work.runs.size[2 * slot]:
            charges += work.charges[slot]
            route_min += work.minutes[slot] / 2
            vehicles += state.plan[slot, VEHICLES]
            buses += work.buses[slot]
            cost += work.cost[slot]
    people, faults = tally(task.coverage, work.runs, work.reach)
    goal, ticks, lost = task.goal, 0.0, 0.0
    if goal.by_travel_time:
        ticks = score(task.grid, work.runs, work.forward, work.times)
        lost = ticks_lost(work.times, task.grid.trips, task.losses) if task.losses.width else 0.0
    return PlanFigures(
        ticks * goal.per_tick,
        lost * goal.per_lost_tick,
        charges,
        route_min,
        vehicles,
        buses,
        cost,
        people,
        faults,
    )


@inlined
def _choose_slot(task: BusTask, state: State) -> int:
    """Choose a line, or now and then a free slot."""
    wants_line, slot = task.goal.fixed_count or uniform(state.rng) < 0.92, 0
    for _ in range(30):
        slot = below(state.rng, len(state.best))
        if (state.plan[slot, SIZE] > 0) == wants_line:
            break
    return slot


@inner
def _rework(
    task: BusTask, state: State, work: Workspace, slot: int, moves: int
) -> tuple[PlanFigures, int]:
    """Try a batch of changes to one line. Return the plan's standing and the moves judged."""
    plan, trial, goal = state.plan, len(state.best), task.goal
    lift(work, slot)
    rest = stand(task, state, work)
    if goal.by_travel_time and not goal.symmetric:
        propagate(task.grid, work.runs, work.backward, -1)
    base = Base(work.forward.ready, work.backward.ready, work.times, task.grid.trips)
    adopt(task, state, work, slot, slot)
    times = _times_with(task, work, base, rest, slot, NO_BAR)
    now = _with_line(task, state, work, rest, slot, times)
    keep_as_rival(work.exits.race)
    remember(task, state, now)
    energy, judged = energy_of(task, state, now), 0
    for _ in range(8 * moves):
        copy_line(plan[slot], plan[trial])
        move = pick(state.rng, goal.move_weights)
        if not propose(
            task.rules, move, plan[trial], plan[:trial], state.need, work.scratch, state.rng
        ):
            continue
        if not admit(task, state, work, trial, slot, move == RETIME):
            continue
        allowed = allowance(state.thermostat, state.rng)
        # Fewer stops at no shorter a wait cannot be quicker, which may settle it unscored.
        bound = (now.trip_min, now.losing) if _is_part_of(work.runs, trial, slot) else (0.0, 0.0)
        new = _with_line(task, state, work, rest, trial, bound)
        if energy_of(task, state, new) - energy <= allowed:
            level = energy_of(task, state, _retimed(new, (now.trip_min, now.losing)))
            bar = _bar(goal, state, level - energy - allowed)
            new = _retimed(new, _times_with(task, work, base, rest, trial, bar))
            state.status[0].scored += 1
        if accepts(state.thermostat, energy_of(task, state, new) - energy, allowed):
            now, energy = new, energy_of(task, state, new)
            adopt(task, state, work, trial, slot)
            keep_as_rival(work.exits.race)
            remember(task, state, now)
        judged += 1
        if judged == moves:
            break
    lift(work, trial)
    return now, judged


@inner
def _exchange(
    task: BusTask, state: State, work: Workspace, now: PlanFigures
) -> tuple[PlanFigures, int]:
    """Try to swap the tails of two lines. Return the plan's standing and the moves judged."""
    plan, trial, judged = state.plan, len(state.best), 0
    for _ in range(20):
        one, other = _choose_slot(task, state), _choose_slot(task, state)
        copy_line(plan[one], plan[trial])
        copy_line(plan[other], plan[trial + 1])
        if one == other or not swap_tails(
            task.rules, plan[trial], plan[trial + 1], state.need, work.scratch, state.rng
        ):
            continue
        if not (
            admit(task, state, work, trial, one, False)
            and admit(task, state, work, trial + 1, other, False)
        ):
            continue
        if work.signatures[trial] == work.signatures[trial + 1]:
            continue
        lift(work, one)
        lift(work, other)
        new, judged = stand(task, state, work), 1
        state.status[0].scored += 1
        change = energy_of(task, state, new) - energy_of(task, state, now)
        accepted = change <= allowance(state.thermostat, state.rng)
        adopt(task, state, work, trial if accepted else one, one)
        adopt(task, state, work, trial + 1 if accepted else other, other)
        if accepted:
            now = new
            remember(task, state, now)
        break
    lift(work, trial)
    lift(work, trial + 1)
    return now, judged


@inlined
def _is_part_of(runs: Runs, slot: int, whole: int) -> bool:
    """Tell whether a line is an end of another, at the same times and no shorter a wait."""
    run, size = 2 * slot, runs.size[2 * slot]
    if size > runs.size[2 * whole] or (size > 0 and runs.wait[run] < runs.wait[2 * whole]):
        return False
    for other in (2 * whole, 2 * whole + 1):
        call = 0
        while (
            call < size
            and runs.stops[run, call] == runs.stops[other, call]
            and runs.ticks[run, call] >= runs.ticks[other, call]
        ):
            call += 1
        if call == size:
            return True
    return False


@inner
def _times_with(
    task: BusTask, work: Workspace, base: Base, rest: PlanFigures, slot: int, bar: Threshold
) -> tuple[float, float]:
    """Return the mean trip, and the share who lose, with one line added to the rest."""
    goal, saved, spared = task.goal, 0.0, 0.0
    if goal.by_travel_time and goal.prunes_exits:
        saved, spared = savings(
            base, task.losses, work.runs, 2 * slot, work.exits, work.savings, bar
        )
    elif goal.by_travel_time and work.runs.size[2 * slot]:
        saved = ticks_saved(base, work.runs, 2 * slot, 2 * slot + 2, work.exits, bar)
    return rest.trip_min - goal.per_tick * saved, rest.losing - goal.per_lost_tick * spared


@inlined
def _with_line(
    task: BusTask,
    state: State,
    work: Workspace,
    rest: PlanFigures,
    slot: int,
    times: tuple[float, float],
) -> PlanFigures:
    people, faults = added_by(task.coverage, work.runs, 2 * slot, work.reach)
    runs = state.plan[slot, SIZE] > 0
    return PlanFigures(
        times[0],
        times[1],
        rest.charges + work.charges[slot],
        rest.route_min + work.minutes[slot] / 2,
        rest.vehicles + state.plan[slot, VEHICLES] * runs,
        rest.buses + work.buses[slot] * runs,
        rest.cost + work.cost[slot] * runs,
        rest.people + people,
        rest.faults + faults,
    )


@inlined
def _retimed(plan: PlanFigures, times: tuple[float, float]) -> PlanFigures:
    return PlanFigures(times[0], times[1], *plan[2:])


@inlined
def _bar(goal: Goal, state: State, energy: float) -> Threshold:
    """Return what a changed line must save, to make up for so much energy."""
    per_spared = losing_price(state) * goal.per_lost_tick / goal.per_tick
    return Threshold(energy / goal.per_tick, per_spared)
