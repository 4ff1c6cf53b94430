"""The bus kind from end to end: from its settings to a result."""

from geotransit.designs.bus.brief import BusBrief, bus_problem
from geotransit.designs.bus.front import solve_front
from geotransit.designs.bus.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.solve import solve_by_annealing
from geotransit.designs.bus.thesis.design import solve_by_thesis
from geotransit.designs.kind import Kind
from geotransit.model import Result
from geotransit.search.chains import Search


def design(brief: BusBrief, search: Search) -> Result:
    """Design a bus network."""
    settings = brief.settings
    problem = bus_problem(brief)
    if settings.method == "thesis":
        return solve_by_thesis(brief, problem, search)
    return (solve_front if settings.pareto else solve_by_annealing)(problem, search)


BUS = Kind(BusSettings, design, "Mean trip or route time (min)", IN_CITY, IN_FOLDER)
