"""The rapid kind from end to end: from its settings to a result."""

from dataclasses import replace

from geotransit.designs.kind import Kind
from geotransit.designs.rapid.brief import rapid_problem, trips_covered
from geotransit.designs.rapid.candidates import RapidBrief
from geotransit.designs.rapid.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.rapid.results import rapid_result
from geotransit.designs.rapid.settings import RapidSettings
from geotransit.designs.rapid.solve import solve
from geotransit.model import Network, Result, Row
from geotransit.search.chains import Search
from geotransit.words import tr


def design(brief: RapidBrief, search: Search) -> Result:
    """Design for the budget, and for each budget of a sweep."""
    settings = brief.settings
    problem = rapid_problem(brief)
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
        trips_covered(brief),
        hurry=search.cancelled.is_set(),
    )


def figures(brief: RapidBrief, network: Network) -> Row:
    """Return the coverage of a whole network."""
    return {"covered_trips": trips_covered(brief)(network)}


RAPID = Kind(
    RapidSettings, design, tr("Trips covered"), IN_CITY, IN_FOLDER, maximises=True, figures=figures
)
