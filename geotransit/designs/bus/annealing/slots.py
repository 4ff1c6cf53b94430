"""Put a line into a slot of the plan, with its buses, its headway and its cost."""

import numpy as np

from geotransit.compute.compiled import inlined, inner
from geotransit.designs.bus.annealing.state import BusTask, State, Workspace
from geotransit.designs.bus.model.loading import added_crowding_min
from geotransit.designs.bus.model.rules import (
    HEADWAY,
    INVALID,
    SIZE,
    VEHICLES,
    copy_line,
    lay_out,
    set_headway,
    signature,
    total_of,
    turning_min,
)
from geotransit.model import Array
from geotransit.search.chance import uniform

# What rounding up to whole buses adds to a line, once it has been fitted to its headway.
_USUAL_ROUNDING = 0.25
# The chance that a change to a line's path comes with the next headway.
_ALSO_RETIMED = 0.1


@inlined
def lift(work: Workspace, slot: int) -> None:
    """Take a slot's line out of the runs."""
    work.runs.size[2 * slot] = work.runs.size[2 * slot + 1] = 0


@inner
def adopt(task: BusTask, state: State, work: Workspace, source: int, slot: int) -> None:
    """Put a valid line into a slot, and lay it out there."""
    line = state.plan[slot]
    copy_line(state.plan[source], line)
    _measure(task, work, line, slot)
    work.signatures[slot] = signature(line) if line[SIZE] else 0
    _run(task, state, work, slot, slot)


@inner
def admit(
    task: BusTask, state: State, work: Workspace, trial: int, slot: int, retime: bool
) -> bool:
    """Check the line on trial for a slot, and give it vehicles for about that slot's headway."""
    line, old = state.plan[trial], state.plan[slot]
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
    if _measure(task, work, line, trial) == INVALID:
        return False
    if task.goal.has_fleet:
        if len(task.rules.headways):
            allowed = _choose_headway(task, state, work, trial, slot, retime)
        else:
            allowed = _choose_vehicles(task, state, work, trial, slot, retime)
        if not allowed:
            return False
    _run(task, state, work, trial, slot)
    return True


@inner
def _measure(task: BusTask, work: Workspace, line: Array, slot: int) -> float:
    rules, goal = task.rules, task.goal
    minutes = work.minutes[slot] = lay_out(rules, line, work.scratch, work.runs, slot)
    work.cycle[slot] = minutes * (1 + rules.limits.layover_share) + turning_min(rules, line)
    work.charges[slot] = work.km[slot] = 0.0
    if goal.per_line and minutes > 0:
        awkward_min = total_of(rules.links.ways.awkward_min, line, work.scratch)
        work.charges[slot] = goal.per_line + goal.per_awkward_min * awkward_min
    if goal.cost_per_km and minutes > 0:
        work.km[slot] = total_of(rules.links.ways.km, line, work.scratch)
    return minutes


@inner
def _run(task: BusTask, state: State, work: Workspace, slot: int, riders_of: int) -> None:
    """Work out the wait, buses and cost of a measured line, which has the riders of some slot."""
    goal, line, cycle = task.goal, state.plan[slot], work.cycle[slot]
    headway, buses = goal.headway_min, float(line[VEHICLES])
    if goal.has_fleet and len(task.rules.headways):
        headway = task.rules.headways[line[HEADWAY]]
        buses += (1 - state.status[0].wholeness) * (cycle / headway + _USUAL_ROUNDING - buses)
    elif goal.has_fleet:
        headway = cycle / max(buses, 1.0)
    set_headway(task.rules.limits, work.runs, slot, headway)
    work.buses[slot] = work.cost[slot] = 0.0
    if line[SIZE]:
        work.buses[slot] = buses
        if goal.crowding_weight:
            work.charges[slot] += added_crowding_min(
                state.crowding, riders_of, headway, goal.crowding_weight
            )
        work.cost[slot] = (
            goal.cost_per_hour * cycle + 60 * goal.cost_per_km * work.km[slot]
        ) / headway


@inlined
def _choose_vehicles(
    task: BusTask, state: State, work: Workspace, trial: int, slot: int, retime: bool
) -> bool:
    line, old, limits = state.plan[trial], state.plan[slot], task.rules.limits
    cycle, chance = work.cycle[trial], uniform(state.rng)
    if retime:
        wanted = old[VEHICLES] + (1.0 if chance < 0.5 else -1.0)
    elif old[SIZE]:
        wanted = (
            old[VEHICLES] * work.minutes[trial] / max(work.minutes[slot], 1e-9) + 0.25 + chance / 2
        )
    else:
        wanted = cycle / task.goal.headway_min * (0.3 + chance)
    fewest, most = np.ceil(cycle / state.longest_headway[slot] - 1e-9), cycle // limits.min_headway
    line[VEHICLES] = min(max(wanted, fewest, 1.0), most)
    too_few = line[VEHICLES] * limits.max_headway < cycle - 1e-9
    return not (too_few or (retime and line[VEHICLES] == old[VEHICLES]))


@inlined
def _choose_headway(
    task: BusTask, state: State, work: Workspace, trial: int, slot: int, retime: bool
) -> bool:
    line, old, headways = state.plan[trial], state.plan[slot], task.rules.headways
    at, chance = int(old[HEADWAY]), uniform(state.rng)
    if not old[SIZE]:
        at = int(len(headways) * (1 + chance) / 2)
    elif retime or uniform(state.rng) < _ALSO_RETIMED:
        at += 1 if chance < 0.5 else -1
    at = min(max(at, 0), len(headways) - 1)
    while at > 0 and headways[at] > state.longest_headway[slot]:
        at -= 1
    line[HEADWAY], line[VEHICLES] = at, np.ceil(work.cycle[trial] / headways[at] - 1e-6)
    return not (retime and at == old[HEADWAY])
