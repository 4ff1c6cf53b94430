"""The arrays of the bus search, grouped for compiled code."""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference
from geotransit.designs.bus.model.coverage import CoverageLimits, Reach
from geotransit.designs.bus.model.loading import Crowding
from geotransit.designs.bus.model.rules import (
    LineRules,
    Scratch,
)
from geotransit.model import Array
from geotransit.scoring.grid import Grid, Labels, Runs
from geotransit.scoring.insertion import Exits
from geotransit.scoring.savings import Losses, SavingsWorkspace

STATUS = np.dtype((np.record, [
    (name, np.float64)
    for name in (
        "price_step", "cheapest", "best_objective", "best_breach", "objective", "energy", "scored",
        "losing", "wholeness",
    )
]))  # fmt: skip


class Goal(NamedTuple):
    """What is minimised, and what is spent: vehicles with a fleet, and else route minutes.

    `per_line` and `per_awkward_min` are small charges that keep a city's network legible.
    """

    per_tick: float
    by_travel_time: bool
    has_fleet: bool
    fixed_count: bool
    symmetric: bool
    headway_min: float
    per_line: float
    per_awkward_min: float
    batch: int
    exchanges: float
    move_weights: Array
    prunes_exits: bool
    cost_per_hour: float
    cost_per_km: float
    per_lost_tick: float
    crowding_weight: float


class PlanFigures(NamedTuple):
    """A plan's figures, or those of a plan without one line.

    `buses` counts the fractions of a bus that `vehicles` rounds up only in part, which smooths the
    early search. `losing` is the kernel's own share of trips that lose.
    """

    trip_min: float
    losing: float
    charges: float
    route_min: float
    vehicles: int
    buses: float
    cost: float
    people: float
    faults: int


class Front(NamedTuple):
    """The quickest plan seen for each step of spending. It has no rows outside Pareto mode."""

    lowest: float
    step: float
    trip_min: Array
    plans: Array


@by_reference
class State(NamedTuple):
    """One chain. `plan` has two spare slots at its end, for the lines on trial.

    `bounds`, `prices` and `dearest` have a place for each `Figure`, of which `energy` limits five.

    `plan` and `best` have a row for each slot, as `rules` describes it. `longest_headway` is what
    each slot's load allows, and `need` rates each stop. `status` is one record of `STATUS`.
    """

    plan: Array
    best: Array
    longest_headway: Array
    crowding: Crowding
    need: Array
    bounds: Array
    prices: Array
    dearest: Array
    status: Array
    thermostat: Array
    rng: Array
    front: Front


@by_reference
class Workspace(NamedTuple):
    """What follows from a chain's plan, and room to score it.

    By slot: the `minutes` that its line runs, its `cycle` with layover and turns, its `km`, `buses`
    and `cost` an hour, the `charges` that it adds to the objective, and `signatures` that tell
    equal lines. `times` holds each pair's ticks, by block, destination and lane.
    """

    runs: Runs
    minutes: Array
    cycle: Array
    km: Array
    buses: Array
    cost: Array
    charges: Array
    signatures: Array
    forward: Labels
    backward: Labels
    times: Array
    exits: Exits
    savings: SavingsWorkspace
    reach: Reach
    scratch: Scratch


@by_reference
class BusTask(NamedTuple):
    """All that the chains share."""

    rules: LineRules
    coverage: CoverageLimits
    goal: Goal
    grid: Grid
    losses: Losses
