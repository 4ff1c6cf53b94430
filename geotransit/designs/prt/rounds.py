"""Search in a city: design for those who would ride, count them again, and design again."""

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
    share = 1.0 if first.settings.method == "exact" else params.first_round
    problem, outcome = first, solve(first, weight, search.part(0, share), share=share)
    network = outcome.chains[0].networks[BEST]

    def again(problem: PrtProblem, start: Array | None, part: Search) -> Outcome[Any]:
        found = solve(problem, weight, part, start, 1 - params.first_round)
        return replace(found, effort=replace(outcome.effort, history=()).then(found.effort))

    if share < 1 and not search.cancelled.is_set():
        service = _ridden(site, PodService(first, network), brief.instance)
        built = {
            (min(a, b), max(a, b)): first.path(min(a, b), max(a, b))
            for a, b in zip(*service.ends, strict=True)
        }
        problem = prt_problem(site, built).with_trips(_recounted(first, service))
        outcome = again(problem, network if built else None, search.part(share, 1))
    service = _ridden(
        site, PodService(problem, outcome.chains[0].networks[BEST]), brief.area.instance
    )
    for _ in range(params.repairs):
        if service.fullness <= 1 + 1e-6 or search.cancelled.is_set():
            break
        tighter = problem.worth._replace(
            capacity=_SPARE * problem.worth.capacity / service.fullness
        )
        problem = replace(problem, worth=tighter)
        outcome = again(
            problem, None, replace(search.part(0, 1 - params.first_round), report=lambda _: None)
        )
        found = PodService(service.problem, outcome.chains[0].networks[BEST])
        service = _ridden(site, found, brief.area.instance)
    return service, outcome


def _ridden(site: PrtSite, service: PodService, instance: Instance) -> PodService:
    riders = riders_between(service.problem, service.minutes, instance, site.brief.base)
    return PodService(service.problem.with_trips(riders), service.network)


def _recounted(first: PrtProblem, service: PodService) -> Array:
    """Return the mean of the likely riders and a network's own, for the rides that it offers."""
    likely, own = first.worth.trips, service.problem.worth.trips
    return np.where(np.isfinite(service.minutes), (likely + own) / 2, likely)
