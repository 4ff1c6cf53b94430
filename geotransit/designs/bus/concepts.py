"""Plans at one cost, from most riders to most coverage."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Result, Variant
from geotransit.model.result import CONCEPTS
from geotransit.study.proposal import Proposal

MOST_RIDERS, SAME_REACH, MOST_COVERAGE = CONCEPTS
# A network designed from scratch for coverage reaches this share of those whom the plan does not.
_WIDER = 0.4


def for_most_riders(problem: BusProblem) -> BusProblem:
    """Return a problem without its floor, and with only the limits on harm that the user set."""
    settings = problem.settings
    return replace(
        problem,
        coverage=problem.coverage._replace(floor=0.0),
        most_losing=1.0 if settings.max_riders_losing is None else problem.most_losing,
        most_stranded=1.0 if settings.max_riders_stranded is None else problem.most_stranded,
    )


def from_scratch(
    problem: BusProblem, plan: Result, solve: Callable[[BusProblem], Result]
) -> dict[str, Result]:
    """Design each other concept afresh, with a floor of its own."""
    instance, free = problem.instance, for_most_riders(problem)
    reach = instance.people_near((plan.network + plan.kept).served(len(instance.stops)))
    left = max(instance.people_near(np.diff(problem.rules.links.start) > 0) - reach, 0)

    def reaching(share: float) -> Result:
        return solve(replace(free, coverage=free.coverage._replace(floor=reach + share * left)))

    if problem.coverage.floor:
        return {MOST_RIDERS: solve(free), SAME_REACH: plan, MOST_COVERAGE: reaching(_WIDER)}
    return {MOST_RIDERS: plan, SAME_REACH: reaching(_WIDER), MOST_COVERAGE: reaching(2 * _WIDER)}


def with_concepts(
    plan: Result, concepts: Mapping[str, Result], propose: Callable[[Result], Proposal]
) -> Result:
    """Return a plan with some concepts as its variants, each judged as a design of its own."""
    variants = tuple(_variant(name, propose(result)) for name, result in concepts.items())
    return replace(plan, variants=plan.variants | {"concepts": variants})


def _variant(name: str, proposal: Proposal) -> Variant:
    after, cautious, week = proposal.after.figures(), proposal.cautious, proposal.week
    assert cautious is not None
    assert week is not None
    year = week.after.year.figures()
    figures = {
        "name": name,
        "people_near_stop": after["people_near_stop"],
        "people_near_frequent_stop": after["people_near_frequent_stop"],
        "gain": cautious.shift.gain,
        "generalised_gain": proposal.comparison.generalised_gain,
        "riders_losing": max(cautious.shift.losing, proposal.comparison.riders.losing),
        "riders_stranded": cautious.stranded,
        "operating_cost": after["operating_cost"],
        "operating_cost_per_year": year["operating_cost_per_year"],
        "peak_fleet": year["peak_fleet"],
    }
    return Variant(figures, proposal.after.network.buses)
