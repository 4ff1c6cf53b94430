"""The measures by which any cohort of people is compared with another."""

from typing import Literal, NamedTuple

import numpy as np

from geotransit.export.pages.figures import Number
from geotransit.export.pages.report.blocks import Cell
from geotransit.settings.clock import clock_text
from geotransit.study.area import StudyArea
from geotransit.study.findings.accessibility import LONGEST_MIN, WITHIN_MIN
from geotransit.study.findings.cohorts import Cohort
from geotransit.study.findings.frequency import HEADWAYS_MIN, NONE, OTHER_TIMES
from geotransit.study.findings.landmarks import needed_places
from geotransit.study.findings.reach import Reach
from geotransit.words import Text, joined, tr

CLASSES = (*(tr("{minutes} min", minutes=most) for most in HEADWAYS_MIN), tr("Any"), tr("None"))
TIMES = tr("Peak"), tr("Midday"), tr("Evening"), tr("Sunday")


class Measure(NamedTuple):
    """A figure. More of a share or of jobs is better, and more of a harm or of minutes is worse."""

    label: Text
    value: float
    kind: Literal["share", "harm", "jobs", "minutes"]

    @property
    def shown(self) -> Cell:
        """Its cell."""
        if self.kind == "minutes" and self.value >= LONGEST_MIN - 1:
            return tr("over {minutes:.0f}", minutes=LONGEST_MIN)
        return Number(self.value, {"jobs": ",.0f", "minutes": ".1f"}.get(self.kind, ".1%"))

    @property
    def direction(self) -> int:
        """1 if more is better, and else -1."""
        return 1 if self.kind in {"share", "jobs"} else -1


def change_of(before: Measure, after: Measure) -> Number:
    """Return a share's change in points, and any other in proportion."""
    if before.kind in {"share", "harm"}:
        return Number(after.value - before.value, "+.1%")
    return Number(after.value / (before.value or np.nan) - 1, "+.1%")


def hours_of(area: StudyArea) -> Text:
    """Say when each of the `TIMES` is."""
    others = ((clock_text(60 * first), clock_text(60 * last)) for _, first, last in OTHER_TIMES)
    hours = zip(TIMES, (area.hours, *others), strict=True)
    return joined(
        [joined((joined([name, "\u2013".join(own)]) for name, own in hours), "; "), "."], ""
    )


def near_measures(reach: Reach, cohort: Cohort) -> list[Measure]:
    """Return the share near each class of service, time by time."""
    classes = [tr("near service every {minutes} min", minutes=most) for most in HEADWAYS_MIN]
    return [
        Measure(joined([time, words], ": "), share, "share")
        for time, shares in zip(TIMES, reach.near(cohort.by_place), strict=True)
        for words, share in zip([*classes, tr("near any service")], shares[:NONE], strict=True)
    ]


def access_measures(reach: Reach, cohort: Cohort) -> list[Measure]:
    """Return the jobs within reach, and the times to the nearest places."""
    jobs = zip(WITHIN_MIN, reach.jobs(cohort), strict=True)
    places = zip(needed_places(reach.area), reach.to_nearest(cohort), strict=True)
    return [
        *(
            Measure(tr("Jobs within {minutes} min", minutes=most), own, "jobs")
            for most, own in jobs
        ),
        *(
            Measure(tr("Minutes to the nearest: {kind}", kind=kind), own, "minutes")
            for kind, own in places
        ),
    ]
