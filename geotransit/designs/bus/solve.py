"""The default bus method from end to end: anneal, settle the headways, and say what falls short."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geotransit.designs.bus.annealing.chain import BusChain
from geotransit.designs.bus.annealing.layout import prepare
from geotransit.designs.bus.evaluation.shortfall import noted_shortfall
from geotransit.designs.bus.headways import allocate
from geotransit.designs.bus.problem import BusProblem, fleet_in_all, reached
from geotransit.designs.bus.searching import run_chains
from geotransit.designs.lines import numbered
from geotransit.errors import InputError, some
from geotransit.model import Network, Result
from geotransit.scoring.metrics import route_time_min
from geotransit.search.chains import Outcome, Search

Finisher = Callable[[Network], Network]


def default_evaluations(problem: BusProblem) -> int:
    """Return an effort that takes a minute or two on two cores in a large city."""
    params = problem.defaults.search
    wanted = len(problem.instance.stops) * params.evaluations_per_stop
    return int(np.clip(wanted, *params.evaluations_range))


def solve_by_annealing(problem: BusProblem, search: Search, finisher: Finisher) -> Result:
    """Find one network. `finisher` adds to its lines what the search does not see."""
    annealing = prepare(problem, by_travel_time=problem.settings.objective == "travel_time")
    budget = float(problem.fleet) if problem.fleet and annealing.task.goal.has_fleet else np.inf
    outcome = run_chains(annealing, search, default_evaluations(problem), (budget, budget))
    return finish(problem, outcome, search, finisher)


def finish(
    problem: BusProblem, outcome: Outcome[BusChain], search: Search, finisher: Finisher
) -> Result:
    """Turn the best plan of a search into a result."""
    interrupted = search.cancelled.is_set()
    lines = numbered(
        finisher(problem.network(outcome.chains[0].state.best)).lines, "", problem.kept
    )
    allocation = allocate(problem, lines, search)
    network, score = allocation.network, allocation.score
    if not interrupted:
        _check_duties(problem, network)
    busiest_first = np.argsort(-score.line_boardings[: len(network)], kind="stable")
    within_rules = tuple(point for point in outcome.effort.history if point[1] < 1e5)
    return Result(
        method="annealing",
        objective=None if problem.settings.objective == "travel_time" else route_time_min(network),
        network=numbered([network.lines[line] for line in busiest_first], "", problem.kept),
        kept=problem.kept,
        details={
            "fleet": fleet_in_all(problem),
            "fleet_shortfall": noted_shortfall(allocation.shortfall),
            "people_near_stop_floor": problem.coverage.floor,
        },
        used=problem.used,
        effort=replace(outcome.effort, history=within_rules),
    )


def _check_duties(problem: BusProblem, network: Network) -> None:
    instance, coverage = problem.instance, problem.coverage
    faults, label = reached(problem, network)[1], instance.stops.label
    missed = np.flatnonzero(
        coverage.required * ~(network + problem.kept).served(len(instance.stops))
    )
    named = np.setdiff1d(missed, problem.landmarks).tolist()
    remedy = "Raise the fleet, lines, max_stops or the search effort"
    if named or faults > coverage.required[missed].sum():
        what = f"serves {some(map(label, named))}" if named else "connects all its lines"
        raise InputError(f"No network was found that {what}. {remedy}.")
    if problem.fleet and network.vehicles > problem.fleet:
        raise InputError(
            f"These lines need {network.vehicles:g} buses. Raise the fleet or max_headway_min."
        )
    if problem.budget.cost(network, instance.model) > problem.budget.most * (1 + 1e-6):
        raise InputError("No network was found within the budget. Raise it, or max_headway_min.")
