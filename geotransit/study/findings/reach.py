"""One week's service as people have it, in figures for any cohort."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geotransit.model import Array
from geotransit.model.schedule import Schedule
from geotransit.study.area import StudyArea
from geotransit.study.findings.accessibility import Accessibility
from geotransit.study.findings.cohorts import Cohort
from geotransit.study.findings.frequency import NONE, Segment, classes_near, streets_of
from geotransit.study.service.week import Week


class Reach:
    """A week, with the `departures` of its study day. A figure is NaN for a cohort of nobody.

    Parameters
    ----------
    area
        The study area.
    week
        A network's week.
    departures
        The trips of its study day.
    """

    def __init__(self, area: StudyArea, week: Week, departures: Schedule) -> None:
        self.area, self.week, self.accessibility = area, week, Accessibility(area, departures)

    @cached_property
    def classes(self) -> Array:
        """The best class of service near each place, at each time."""
        return classes_near(self.area, self.week)

    @cached_property
    def streets(self) -> list[Segment]:
        """Its hops in the study hours."""
        return streets_of(self.area, self.week.network)

    def near(self, by_place: Array) -> Array:
        """Return by time the share of some people or jobs near each class of service or a better.

        The last column is the share near none.

        Parameters
        ----------
        by_place
            The people or jobs at each place.
        """
        shares = np.array([np.bincount(own, by_place, NONE + 1) for own in self.classes])
        shares = shares / (by_place.sum() or np.nan)
        return np.column_stack([shares[:, :NONE].cumsum(axis=1), shares[:, NONE]])

    def jobs(self, cohort: Cohort) -> Array:
        """Return the jobs that its mean member reaches within each time.

        Parameters
        ----------
        cohort
            Some of the people.
        """
        people = cohort.by_origin
        return np.asarray(self.accessibility.jobs @ people / (people.sum() or np.nan))

    def to_nearest(self, cohort: Cohort) -> Array:
        """Return the median of its members' minutes to the nearest place of each kind.

        Parameters
        ----------
        cohort
            Some of the people.
        """
        minutes, people = self.accessibility.to_nearest, cohort.by_origin
        if not (people.any() and len(minutes)):
            return np.full(len(minutes), np.nan)
        return np.asarray(np.quantile(minutes, 0.5, 1, method="inverted_cdf", weights=people))


class Findings(NamedTuple):
    """Today's network, and by name each design's: what it is compared with, if any, and its own."""

    today: Reach | None
    designs: dict[str, tuple[Reach | None, Reach]]
