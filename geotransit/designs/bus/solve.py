"""The default bus method from end to end: anneal, share out the fleet, and say what falls short."""

from dataclasses import replace

import numpy as np

from geotransit.designs.bus.chain import BusChain, prepare, run_chains
from geotransit.designs.bus.coverage import empty_reach, tally
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.vehicles import allocate
from geotransit.designs.lines import numbered
from geotransit.errors import InputError, some
from geotransit.model import Network, Result
from geotransit.runtime.notes import note
from geotransit.scoring.grid import build_runs
from geotransit.scoring.metrics import route_time_min
from geotransit.search.chains import Outcome, Search


def default_evaluations(problem: BusProblem) -> int:
    """Return an effort that takes about a minute on two cores in a large city."""
    params = problem.defaults.search
    wanted = len(problem.instance.stops) * params.evaluations_per_stop
    return int(np.clip(wanted, *params.evaluations_range))


def solve_by_annealing(problem: BusProblem, search: Search) -> Result:
    """Find one network."""
    annealing = prepare(problem, by_travel_time=problem.settings.objective == "travel_time")
    budget = float(problem.fleet) if problem.fleet and annealing.task.goal.has_fleet else np.inf
    return finish(
        problem,
        run_chains(annealing, search, default_evaluations(problem), (budget, budget)),
        search,
    )


def finish(problem: BusProblem, outcome: Outcome[BusChain], search: Search) -> Result:
    """Turn the best plan of a search into a result."""
    interrupted = search.cancelled.is_set()
    allocation = allocate(problem, problem.network(outcome.chains[0].state.best), hurry=interrupted)
    network, score = allocation.network, allocation.score
    if not interrupted:
        _check_duties(problem, network)
    shortfall = allocation.shortfall * problem.calibrated
    if shortfall:
        note(
            f"The fleet is too small: these lines need {shortfall:,} more buses to "
            "carry "
            "everyone. Raise fleet or model.bus_capacity, or lower min_headway_min."
        )
    busiest_first = [
        network.lines[line]
        for line in np.argsort(-score.line_boardings[: len(network)], kind="stable")
    ]
    by_time = problem.settings.objective == "travel_time"
    within_rules = tuple(point for point in outcome.effort.history if point[1] < 1e5)
    return Result(
        method="annealing",
        objective=None if by_time else route_time_min(network),
        network=numbered(busiest_first, "", problem.kept),
        kept=problem.kept,
        details={
            "fleet": problem.used.get("fleet"),
            "fleet_shortfall": shortfall,
            "people_near_stop_floor": problem.duties.floor,
        },
        used=problem.used,
        effort=replace(outcome.effort, history=within_rules),
    )


def _check_duties(problem: BusProblem, network: Network) -> None:
    instance, duties = problem.instance, problem.duties
    reach, whole = empty_reach(duties), network + problem.kept
    people, faults = tally(duties, build_runs(whole.patterns, 0, problem.clock), reach)
    remedy = "Raise the fleet, lines, max_stops or the search effort"
    if faults > 0:
        missed = np.flatnonzero(duties.required & (reach.group < 0))
        what = (
            f"serves {some(map(instance.stops.label, missed.tolist()))}"
            if len(missed)
            else "connects all its lines"
        )
        raise InputError(f"No network was found that {what}. {remedy}.")
    if problem.fleet and network.vehicles > problem.fleet:
        raise InputError(
            f"These lines need {network.vehicles:g} buses. Raise the fleet or max_headway_min."
        )
    if people < duties.floor - 1e-9:
        note(
            f"Only {people:.1%} of people are near a stop, short of the floor of "
            f"{duties.floor:.1%}. {remedy}."
        )
