"""Simulated annealing of a bus plan.

The search takes one line out, routes everyone over the rest, and then tries a batch of changes to
that line, each scored by insertion. Exchanges between two lines are scored in full.
"""

import numpy as np

from geotransit.compute.compiled import hot, inlined, inner
from geotransit.designs.bus.coverage import added_by, tally
from geotransit.designs.bus.energy import energy_of, objective_of, remember, reprice, spending
from geotransit.designs.bus.moves import RETIME, propose, swap_tails
from geotransit.designs.bus.rules import (
    INVALID,
    SIZE,
    VEHICLES,
    awkwardness,
    copy_line,
    lay_out,
    set_headway,
    signature,
)
from geotransit.designs.bus.state import BusTask, Standing, State, Work
from geotransit.model import Array
from geotransit.scoring.grid import Runs
from geotransit.scoring.insertion import Base, ticks_saved
from geotransit.scoring.kernel import propagate, score
from geotransit.search.chance import below, pick, uniform
from geotransit.search.cooling import accepts, allowance


@hot
def anneal(task: BusTask, state: State, work: Work, evaluations: int) -> int:
    """Try about so many moves, and return how many were judged."""
    slots, dials = len(state.best), state.dials[0]
    for slot in range(slots):
        _adopt(task, state, work, slot, slot)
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
    dials.objective, dials.spent = objective_of(task.goal, now), spending(task.goal, now)
    dials.energy = energy_of(task, state, now)
    return made


@inner
def stand(task: BusTask, state: State, work: Work) -> Standing:
    """Score whichever lines are laid out."""
    charges, route_min, vehicles = 0.0, 0.0, 0
    for slot in range(len(state.plan)):
        if work.runs.size[2 * slot]:
            charges += work.charges[slot]
            route_min += work.minutes[slot] / 2
            vehicles += state.plan[slot, VEHICLES]
    people, faults = tally(task.duties, work.runs, work.reach)
    ticks = (
        score(task.grid, work.runs, work.forward, work.times) if task.goal.by_travel_time else 0.0
    )
    return Standing(ticks * task.goal.per_tick, charges, route_min, vehicles, people, faults)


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
def _rework(task: BusTask, state: State, work: Work, slot: int, moves: int) -> tuple[Standing, int]:
    """Try a batch of changes to one line. Return the plan's standing and the moves judged."""
    plan, trial, goal = state.plan, len(state.best), task.goal
    _lift(work, slot)
    rest = stand(task, state, work)
    if goal.by_travel_time and not goal.symmetric:
        propagate(task.grid, work.runs, work.backward, -1)
    base = Base(work.forward.ready, work.backward.ready, work.times, task.grid.trips)
    _adopt(task, state, work, slot, slot)
    now = _with_line(task, state, work, rest, slot, _trip_minutes(task, work, base, rest, slot))
    remember(task, state, now)
    energy, judged = energy_of(task, state, now), 0
    for _ in range(8 * moves):
        copy_line(plan[slot], plan[trial])
        move = pick(state.rng, goal.move_weights)
        if not propose(
            task.rules, move, plan[trial], plan[:trial], state.need, work.scratch, state.rng
        ):
            continue
        if not _admit(task, state, work, trial, slot, move == RETIME):
            continue
        allowed = allowance(state.thermostat, state.rng)
        # Fewer stops at no shorter a wait cannot be quicker, which may settle it unscored.
        bound = now.trip_min if _is_part_of(work.runs, trial, slot) else 0.0
        new = _with_line(task, state, work, rest, trial, bound)
        if energy_of(task, state, new) - energy <= allowed:
            trip_min = _trip_minutes(task, work, base, rest, trial)
            new = Standing(
                trip_min, new.charges, new.route_min, new.vehicles, new.people, new.faults
            )
            state.dials[0].scored += 1
        if accepts(state.thermostat, energy_of(task, state, new) - energy, allowed):
            now, energy = new, energy_of(task, state, new)
            _adopt(task, state, work, trial, slot)
            remember(task, state, now)
        judged += 1
        if judged == moves:
            break
    _lift(work, trial)
    return now, judged


@inner
def _exchange(task: BusTask, state: State, work: Work, now: Standing) -> tuple[Standing, int]:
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
            _admit(task, state, work, trial, one, False)
            and _admit(task, state, work, trial + 1, other, False)
        ):
            continue
        if work.signatures[trial] == work.signatures[trial + 1]:
            continue
        _lift(work, one)
        _lift(work, other)
        new, judged = stand(task, state, work), 1
        state.dials[0].scored += 1
        change = energy_of(task, state, new) - energy_of(task, state, now)
        accepted = change <= allowance(state.thermostat, state.rng)
        _adopt(task, state, work, trial if accepted else one, one)
        _adopt(task, state, work, trial + 1 if accepted else other, other)
        if accepted:
            now = new
            remember(task, state, now)
        break
    _lift(work, trial)
    _lift(work, trial + 1)
    return now, judged


@inlined
def _lift(work: Work, slot: int) -> None:
    work.runs.size[2 * slot] = work.runs.size[2 * slot + 1] = 0


@inner
def _adopt(task: BusTask, state: State, work: Work, source: int, slot: int) -> None:
    """Put a valid line into a slot, and lay it out there."""
    line = state.plan[slot]
    copy_line(state.plan[source], line)
    _measure(task, work, line, slot)
    work.signatures[slot] = signature(line) if line[SIZE] else 0
    _wait_for(task, work, slot, line[VEHICLES])


@inner
def _measure(task: BusTask, work: Work, line: Array, slot: int) -> float:
    goal, minutes = task.goal, lay_out(task.rules, line, work.scratch, work.runs, slot)
    work.minutes[slot], work.charges[slot] = minutes, 0.0
    if goal.per_line and minutes > 0:
        work.charges[slot] = goal.per_line + goal.per_awkward_min * awkwardness(
            task.rules, line, work.scratch
        )
    return minutes


@inlined
def _wait_for(task: BusTask, work: Work, slot: int, vehicles: int) -> None:
    cycle = work.minutes[slot] * (1 + task.rules.limits.layover_share)
    headway = cycle / max(vehicles, 1) if task.goal.has_fleet else task.goal.headway_min
    set_headway(task.rules.limits, work.runs, slot, headway)


@inner
def _admit(task: BusTask, state: State, work: Work, trial: int, slot: int, retime: bool) -> bool:
    """Check the line on trial for a slot, and give it vehicles for about that slot's headway."""
    line, old, limits = state.plan[trial], state.plan[slot], task.rules.limits
    if not line[SIZE]:
        _measure(task, work, line, trial)
        line[VEHICLES], work.signatures[trial] = 0, 0
        return bool(old[SIZE]) and not task.goal.fixed_count
    mark = work.signatures[trial] = signature(line)
    twins = 0
    for other in range(len(state.best)):
        twins += work.signatures[other] == mark
    if twins > (retime and work.signatures[slot] == mark):
        return False
    minutes = _measure(task, work, line, trial)
    if minutes == INVALID:
        return False
    if task.goal.has_fleet:
        cycle, chance = minutes * (1 + limits.layover_share), uniform(state.rng)
        if retime:
            wanted = old[VEHICLES] + (1.0 if chance < 0.5 else -1.0)
        elif old[SIZE]:
            wanted = old[VEHICLES] * minutes / max(work.minutes[slot], 1e-9) + 0.25 + chance / 2
        else:
            wanted = cycle / task.goal.headway_min * (0.3 + chance)
        fewest, most = (
            np.ceil(cycle / state.longest_headway[slot] - 1e-9),
            cycle // limits.min_headway,
        )
        line[VEHICLES] = min(max(wanted, fewest, 1.0), most)
        if line[VEHICLES] * limits.max_headway < cycle - 1e-9 or (
            retime and line[VEHICLES] == old[VEHICLES]
        ):
            return False
    _wait_for(task, work, trial, line[VEHICLES])
    return True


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


@inlined
def _trip_minutes(task: BusTask, work: Work, base: Base, rest: Standing, slot: int) -> float:
    if not (task.goal.by_travel_time and work.runs.size[2 * slot]):
        return rest.trip_min
    return rest.trip_min - task.goal.per_tick * ticks_saved(
        base, work.runs, 2 * slot, 2 * slot + 2, work.exits
    )


@inlined
def _with_line(
    task: BusTask, state: State, work: Work, rest: Standing, slot: int, trip_min: float
) -> Standing:
    people, faults = added_by(task.duties, work.runs, 2 * slot, work.reach)
    vehicles = rest.vehicles + (state.plan[slot, VEHICLES] if state.plan[slot, SIZE] else 0)
    return Standing(
        trip_min,
        rest.charges + work.charges[slot],
        rest.route_min + work.minutes[slot] / 2,
        vehicles,
        rest.people + people,
        rest.faults + faults,
    )
