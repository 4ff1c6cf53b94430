"""The PRT kind from end to end: from its settings to a result."""

from functools import partial
from typing import Any

from geotransit.designs.kind import Kind
from geotransit.designs.lines import numbered
from geotransit.designs.prt.annealing import BEST, Enumerator
from geotransit.designs.prt.brief import prt_problem, prt_site
from geotransit.designs.prt.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.rounds import solve_in_rounds, with_likely_riders
from geotransit.designs.prt.rules import empty_network
from geotransit.designs.prt.service import PodService
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.site import PrtBrief
from geotransit.designs.prt.solve import solve
from geotransit.model import Result, Variant
from geotransit.model.result import Effort, Investment
from geotransit.runtime.notes import DESIGN, note
from geotransit.search.chains import Outcome, Search
from geotransit.study.impacts.appraisal import works_of_hourly
from geotransit.words import tr

_USUAL_CAPACITY = 1200


def design(brief: PrtBrief, search: Search) -> Result:
    """Design for the cost weight, and for each weight of a sweep."""
    settings, site = brief.settings, prt_site(brief)
    problem, weights = prt_problem(site), sorted({settings.cost_weight, *settings.cost_weights})
    if brief.defaults.riders_choose:
        solve_for = partial(solve_in_rounds, site, with_likely_riders(site, problem))
    else:
        solve_for = partial(_solve_once, problem)
    found, outcomes = zip(*search.each(solve_for, weights), strict=True)
    nothing = PodService(problem.with_trips(0 * problem.km), empty_network(len(site.stops)))

    def best_at(weight: float) -> PodService:
        return min([*found, nothing], key=lambda option: option.objective(weight))

    best, own = best_at(settings.cost_weight), outcomes[weights.index(settings.cost_weight)]
    _explain(best)
    sweep = tuple(
        Variant(option.figures() | {"cost_weight": weight}, guideways=option.guideways())
        for weight, option in zip(weights, map(best_at, weights), strict=True)
        if len(weights) > 1 and not search.cancelled.is_set()
    )
    ids, chain = brief.instance.stops.ids, own.chains[0]
    return Result(
        method=settings.method,
        objective=best.objective(settings.cost_weight),
        searched_objective=chain.best if brief.defaults.riders_choose else None,
        network=numbered(best.rides().lines, "P", brief.base),
        kept=brief.base,
        guideways=best.guideways(),
        details={
            "stations": tuple(ids[stop] for stop in problem.stops),
            "proven_optimal": isinstance(chain, Enumerator) and chain.tried == chain.total,
        },
        after=best.figures(),
        investment=Investment(_works(brief, best)),
        used={"on_streets": site.router is not None},
        variants={"sweep": sweep} if sweep else {},
        trade_off=("cost", "benefit"),
        effort=Effort.at_once([outcome.effort for outcome in outcomes], own.effort),
    )


def _solve_once(
    problem: PrtProblem, weight: float, search: Search
) -> tuple[PodService, Outcome[Any]]:
    outcome = solve(problem, weight, search)
    return PodService(problem, outcome.chains[0].networks[BEST]), outcome


def _works(brief: PrtBrief, best: PodService) -> float:
    """Return the millions for the guideway, for its power and control, and for the stations."""
    settings, figures = brief.area.settings, best.figures()
    prices = settings.appraisal.prices("prt")
    fittings = (
        prices.per_km * figures["guideway_km"] + prices.per_station * figures["stations_served"]
    )
    return works_of_hourly(settings, best.cost) + float(fittings)


def _explain(best: PodService) -> None:
    if not len(best.ends[0]):
        note(
            DESIGN,
            tr(
                "No guideway is worth its cost. Lower cost_per_km or cost_weight, or raise "
                "trip_value."
            ),
        )
    elif best.fullness > 1 + 1e-6:
        note(
            DESIGN,
            tr(
                "The riders that this network wins fill its busiest guideway to {share:.0%} of "
                "capacity_per_hour. Raise party_size, or the search effort.",
                share=best.fullness,
            ),
        )
    elif (
        best.problem.defaults.riders_choose
        and not best.problem.settings.capacity_per_hour
        and best.busiest > _USUAL_CAPACITY
    ):
        note(
            DESIGN,
            tr(
                "The busiest guideway carries {busiest:,.0f} vehicles an hour, and one every three "
                "seconds is {usual_capacity:,}. Set capacity_per_hour or party_size.",
                busiest=best.busiest,
                usual_capacity=_USUAL_CAPACITY,
            ),
        )


PRT = Kind(PrtSettings, design, tr("Weighted cost less benefit"), IN_CITY, IN_FOLDER)
