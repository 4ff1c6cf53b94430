"""The bus kind from end to end: from its settings to a result."""

from geotransit.designs.base import Kind, Site
from geotransit.designs.bus.front import solve_front
from geotransit.designs.bus.problem import bus_problem
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.solve import solve_by_annealing
from geotransit.designs.bus.thesis.solve import solve_by_thesis
from geotransit.model import Result
from geotransit.search.chains import Search


def design(site: Site, settings: BusSettings, search: Search) -> Result:
    """Design a bus network."""
    problem = bus_problem(site, settings)
    if settings.method == "thesis":
        return solve_by_thesis(site, problem, search)
    return (solve_front if settings.pareto else solve_by_annealing)(problem, search)


BUS = Kind(BusSettings, design, "Mean trip or route time (min)")
