"""The PRT kind from end to end: from its settings to a result."""

from geotransit.designs.kind import Kind
from geotransit.designs.lines import numbered
from geotransit.designs.prt.annealing import BEST, Enumerator
from geotransit.designs.prt.appraisal import Appraisal
from geotransit.designs.prt.brief import PrtBrief, prt_problem
from geotransit.designs.prt.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.solve import solve
from geotransit.model import Result, Variant
from geotransit.model.result import Effort
from geotransit.runtime.notes import note
from geotransit.search.chains import Search


def design(brief: PrtBrief, search: Search) -> Result:
    """Design for the cost weight, and for each weight of a sweep."""
    settings = brief.settings
    problem = prt_problem(brief)
    weights = sorted({settings.cost_weight, *settings.cost_weights})
    outcomes = search.each(lambda weight, part: solve(problem, weight, part), weights)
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
    ids, chain = brief.instance.stops.ids, own.chains[0]
    return Result(
        method=settings.method,
        objective=settings.cost_weight * best.cost - best.benefit,
        network=numbered(best.rides("").lines, "P", brief.base),
        kept=brief.base,
        guideways=best.guideways(),
        details={
            "stations": tuple(ids[stop] for stop in problem.stops),
            "proven_optimal": isinstance(chain, Enumerator) and chain.tried == chain.total,
        },
        after=best.figures(),
        variants={"sweep": sweep} if sweep else {},
        trade_off=("cost", "benefit"),
        effort=Effort.at_once([outcome.effort for outcome in outcomes], own.effort),
    )


PRT = Kind(PrtSettings, design, "Weighted cost less benefit", IN_CITY, IN_FOLDER)
