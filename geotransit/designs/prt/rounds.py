"""Search in a city: design for those who would ride, count them again, and design again.

Two stations have one path, and paths may not cross. So after each round the others are laid again
around those that were built, which opens guideways that the round could not have. What that
gains depends on the first network, so several are tried.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from geotransit.designs.prt.annealing import BEST
from geotransit.designs.prt.brief import prt_problem
from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.riders import riders_between
from geotransit.designs.prt.service import PodService
from geotransit.designs.prt.site import PrtSite
from geotransit.designs.prt.solve import solve
from geotransit.model import Array, Instance
from geotransit.model.result import Effort
from geotransit.search.chains import Outcome, Search

# A repair aims this far below the capacity, as its riders will shift again.
_SPARE = 0.97


def with_likely_riders(site: PrtSite, problem: PrtProblem) -> PrtProblem:
    """Return the problem with the riders of a network that serves every station well."""
    plan, brief = problem.plan, site.brief
    direct = shortest_path(np.where(np.isfinite(plan.cost), plan.minutes, np.inf))
    minutes = problem.defaults.search.likely_detour * direct
    return problem.with_trips(riders_between(problem, minutes, brief.instance, brief.base))


def solve_in_rounds(
    site: PrtSite, first: PrtProblem, weight: float, search: Search
) -> tuple[PodService, Outcome[Any]]:
    """Return the best network, with the riders on whom every figure is judged."""
    params, brief = first.defaults.search, site.brief
    if first.settings.method == "exact":
        problem, outcome = first, solve(first, weight, search)
    else:
        problem, outcome = _best_start(site, first, weight, search)

    def again(problem: PrtProblem, start: Array | None, part: Search) -> Outcome[Any]:
        found = solve(problem, weight, part, start, params.last_round)
        return replace(found, effort=replace(outcome.effort, history=()).then(found.effort))

    if first.settings.method != "exact" and not search.cancelled.is_set():
        service = _ridden(site, PodService(problem, _best(outcome)), brief.instance)
        problem = _laid_around(site, service).with_trips(_recounted(first, service))
        start = service.network if len(service.ends[0]) else None
        outcome = again(problem, start, search.part(1 - params.last_round, 1))
    service = _ridden(site, PodService(problem, _best(outcome)), brief.area.instance)
    for _ in range(params.repairs):
        if service.fullness <= 1 + 1e-6 or search.cancelled.is_set():
            break
        tighter = problem.worth._replace(
            capacity=_SPARE * problem.worth.capacity / service.fullness
        )
        problem = replace(problem, worth=tighter)
        part = replace(search.part(0, params.last_round), report=lambda _: None)
        outcome = again(problem, None, part)
        found = PodService(service.problem, _best(outcome))
        service = _ridden(site, found, brief.area.instance)
    return service, outcome


def _best_start(
    site: PrtSite, first: PrtProblem, weight: float, search: Search
) -> tuple[PrtProblem, Outcome[Any]]:
    """Give each start two rounds, and return the best with its own paths and the effort of all."""
    params = first.defaults.search
    share, effort, found = (1 - params.last_round) / (2 * params.starts), Effort(), []
    for number in range(params.starts):
        own = replace(search, seed=params.starts * search.seed + number)
        problem, start = first, None
        for at in (2 * number, 2 * number + 1):
            outcome = solve(problem, weight, own.part(at * share, (at + 1) * share), start, share)
            effort = effort.then(outcome.effort)
            found.append((problem, outcome))
            service = PodService(problem, _best(outcome))
            if at % 2 or search.cancelled.is_set() or not len(service.ends[0]):
                break
            problem = _laid_around(site, service).with_trips(first.worth.trips)
            start = service.network
        if search.cancelled.is_set():
            break
    problem, outcome = min(found, key=lambda option: option[1].chains[0].best)
    return problem, replace(outcome, effort=effort)


def _best(outcome: Outcome[Any]) -> Array:
    return np.asarray(outcome.chains[0].networks[BEST])


def _laid_around(site: PrtSite, service: PodService) -> PrtProblem:
    pairs = ((min(a, b), max(a, b)) for a, b in zip(*service.ends, strict=True))
    return prt_problem(site, {pair: service.problem.path(*pair) for pair in pairs})


def _ridden(site: PrtSite, service: PodService, instance: Instance) -> PodService:
    riders = riders_between(service.problem, service.minutes, instance, site.brief.base)
    return PodService(service.problem.with_trips(riders), service.network)


def _recounted(first: PrtProblem, service: PodService) -> Array:
    """Return the mean of the likely riders and a network's own, for the rides that it offers."""
    likely, own = first.worth.trips, service.problem.worth.trips
    return np.where(np.isfinite(service.minutes), (likely + own) / 2, likely)
