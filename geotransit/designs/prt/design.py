"""The PRT kind from end to end: from its settings to a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from geotransit.designs.base import Kind, Site
from geotransit.designs.lines import numbered
from geotransit.designs.prt.annealing import BEST, NOW, Enumerator, Method, PrtAnnealer, PrtTask
from geotransit.designs.prt.appraisal import Appraisal
from geotransit.designs.prt.moves import DEFAULT_WEIGHTS, REPORT_WEIGHTS
from geotransit.designs.prt.problem import PrtProblem, prt_problem
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.start import first_network
from geotransit.errors import InputError
from geotransit.model import Result, Variant
from geotransit.runtime.notes import note
from geotransit.search.chains import Outcome, Search, total_effort

_MOST_EXACT = 6
_EVALUATIONS_PER_STATION, _MOST_EVALUATIONS = 40_000, 4_000_000
_SHARE_FROM, _SHARE_ABOVE = 0.3, 30


def design(site: Site, settings: PrtSettings, search: Search) -> Result:
    """Design for the cost weight, and for each weight of a sweep."""
    problem = prt_problem(site, settings)
    weights = sorted({settings.cost_weight, *settings.cost_weights})
    outcomes = search.each(lambda weight, part: _solve(problem, weight, part), weights)
    found = [Appraisal(problem, outcome.chains[0].networks[BEST]) for outcome in outcomes]

    def best_at(weight: float) -> Appraisal:
        return min(found, key=lambda option: weight * option.cost - option.benefit)

    best, own = best_at(settings.cost_weight), outcomes[weights.index(settings.cost_weight)]
    if not len(best.ends[0]):
        note(
            "No guideway is worth its cost. Lower cost_per_km or cost_weight, or raise trip_value."
        )
    sweep = tuple(
        Variant(option.figures() | {"cost_weight": weight}, guideways=option.guideways())
        for weight, option in zip(weights, map(best_at, weights), strict=True)
        if len(weights) > 1 and not search.cancelled.is_set()
    )
    ids, chain = site.instance.stops.ids, own.chains[0]
    return Result(
        method=settings.method,
        objective=settings.cost_weight * best.cost - best.benefit,
        network=numbered(best.rides("").lines, "P", site.base),
        kept=site.base,
        guideways=best.guideways(),
        history=own.history,
        details={
            "stations": tuple(ids[stop] for stop in problem.stops),
            "proven_optimal": isinstance(chain, Enumerator) and chain.tried == chain.total,
        },
        after=best.figures(),
        variants={"sweep": sweep} if sweep else {},
        **total_effort(outcomes),
    )


def _solve(problem: PrtProblem, cost_weight: float, search: Search) -> Outcome[Any]:
    settings, count = problem.settings, len(problem.stops)
    as_report = settings.method == "report"
    method = Method(
        weights=np.array(REPORT_WEIGHTS if as_report else DEFAULT_WEIGHTS, float),
        chaining=0.0 if as_report else 0.3,
        tanh=(settings.acceptance or ("tanh" if as_report else "metropolis")) == "tanh",
    )
    task = PrtTask(problem.plan, problem.worth._replace(cost_weight=float(cost_weight)), method)
    if settings.method == "exact":
        if count > _MOST_EXACT:
            raise InputError(
                f'method = "exact" takes up to {_MOST_EXACT} stations, not {count}. '
                "Use the default method."
            )
        everything = Enumerator(task)
        return replace(search, evaluations=None).run(
            task, [everything], default=everything.total, stride=100_000
        )
    seeds = [(search.seed, chain) for chain in range(search.chain_count)]
    chains = [
        PrtAnnealer(task, first_network(problem.plan, problem.short, seed), seed) for seed in seeds
    ]
    slowness = 1 + (4 if settings.robust or settings.capacity_per_hour else 0)
    default = (
        min(_EVALUATIONS_PER_STATION * count * min(count, 10) // 20, _MOST_EVALUATIONS) // slowness
    )
    between = _share_best if count > _SHARE_ABOVE and not as_report else None
    return search.run(
        task, chains, default=default, stride=60_000 // (count * slowness), between=between
    )


def _share_best(chains: list[PrtAnnealer], progress: float) -> None:
    """Let the worst chain go on from the best one's network."""
    if progress > _SHARE_FROM:
        ranked = sorted(chains, key=lambda chain: chain.now)
        ranked[-1].networks[NOW] = ranked[0].networks[NOW]


PRT = Kind(PrtSettings, design, "Weighted cost less benefit")
