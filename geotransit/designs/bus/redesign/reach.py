"""Whom a redesign must reach. A school trip is no service for anyone else."""

from typing import NamedTuple

from geotransit.designs.bus.coverage import Duties, reach_of
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array, Network
from geotransit.study.area import StudyArea
from geotransit.study.service import school_lines


class PublicReach(NamedTuple):
    """The `duties` that lines for all must meet, and a mask of the stops of such lines that stay.

    The share of people `by_school` have nothing but school trips today, and keep them. `beyond`
    holds the people whom no line that stays is near.
    """

    duties: Duties
    kept_stops: Array
    by_school: float
    beyond: Array

    def near(self, covered: Array) -> float:
        """Return the share of people near any stop, if lines for all cover some places."""
        return float(1 - self.beyond[~covered].sum())


def public_reach(area: StudyArea, problem: BusProblem) -> PublicReach:
    """Return a problem's duties, such that no school trip can stand in for a line that goes."""
    school, count = school_lines(area), len(area.xy)
    kept, today = (
        Network(tuple(line for line in network if line.id not in school)).served(count)
        for network in (problem.kept, area.today)
    )
    # Places are tallied only under a floor, and the concepts need them without one too.
    duties, staying = problem.duties._replace(floor=1.0), problem.kept.served(count)
    near_kept = reach_of(duties, staying)[0].covered
    by_school = near_kept & ~reach_of(duties, today)[0].covered
    duties = duties._replace(
        people=duties.people * ~by_school, required=duties.required * (today | ~staying)
    )
    people = problem.duties.people
    return PublicReach(duties, kept, float(people[by_school].sum()), people * ~near_kept)
