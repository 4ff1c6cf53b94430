"""The rapid kind from end to end: from its settings to a result."""

from dataclasses import replace

from geotransit.designs.base import Kind, Site
from geotransit.designs.rapid.methods import solve
from geotransit.designs.rapid.problem import rapid_problem
from geotransit.designs.rapid.results import rapid_result
from geotransit.designs.rapid.settings import RapidSettings
from geotransit.model import Result
from geotransit.search.chains import Search


def design(site: Site, settings: RapidSettings, search: Search) -> Result:
    """Design for the budget, and for each budget of a sweep."""
    problem = rapid_problem(site, settings)
    budgets = sorted({problem.pool.budget, *settings.budgets})
    found = search.each(
        lambda budget, part: solve(
            settings.method, problem, replace(problem.pool, budget=budget), part
        ),
        budgets,
    )
    return rapid_result(
        problem,
        settings.method,
        dict(zip(budgets, found, strict=True)),
        hurry=search.cancelled.is_set(),
    )


RAPID = Kind(RapidSettings, design, "Trips covered", maximises=True)
