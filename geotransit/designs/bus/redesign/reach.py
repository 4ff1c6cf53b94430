"""Whom a redesign must reach. A school trip is no service for anyone else."""

from typing import NamedTuple

from geotransit.designs.bus.model.coverage import CoverageLimits, reach_of
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array, Network
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import school_lines


class PublicReach(NamedTuple):
    """The `coverage` that lines for all must meet, and a mask of the stops of such lines that stay.

    The share of people `by_school` have nothing but school trips today, and keep them. `beyond`
    holds the people whom no line that stays is near.
    """

    coverage: CoverageLimits
    kept_stops: Array
    by_school: float
    beyond: Array

    def near(self, covered: Array) -> float:
        """Return the share of people near any stop, if lines for all cover some places."""
        return float(1 - self.beyond[~covered].sum())


def public_reach(area: StudyArea, problem: BusProblem) -> PublicReach:
    """Return a problem's limits on coverage, in which no school trip stands in for a line."""
    school, count = school_lines(area), len(area.xy)
    kept, today = (
        Network(tuple(line for line in network if line.id not in school)).served(count)
        for network in (problem.kept, area.today)
    )
    # Places are tallied only under a floor, and the concepts need them without one too.
    coverage, staying = problem.coverage._replace(floor=1.0), problem.kept.served(count)
    near_kept = reach_of(coverage, staying)[0].covered
    by_school = near_kept & ~reach_of(coverage, today)[0].covered
    coverage = coverage._replace(
        people=coverage.people * ~by_school, required=coverage.required * (today | ~staying)
    )
    people = problem.coverage.people
    return PublicReach(coverage, kept, float(people[by_school].sum()), people * ~near_kept)
