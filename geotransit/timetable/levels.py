"""Choose each line's span and its headway in each period, for the least waiting in a budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse import csr_array

from geotransit.model import Array, Line
from geotransit.timetable.periods import Periods

# Each divides two hours, so a line can leave at the same minutes past the hour all day.
HEADWAYS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60, 120])
# Outside the study hours a line may run so many times as often as its riders there warrant.
_MORE_OFTEN = 1.5
# Layover is rounded to the minute, as departures are.
ROUNDING_MIN = 0.5
# A rider whose line does not run loses as much as by waiting so long.
_NO_SERVICE_MIN = 50.0
# Riders thin out towards both ends of the day.
_TAPER = 1.6
# What breaking each wish costs, in multiples of all riders' waiting.
_CROWDED, _NOT_AS_DESIGNED, _BELOW_LEAST = 0.2, 1.0, 3.0


@dataclass(frozen=True)
class Service:
    """A line to plan, with its riders in the study hour and the share of its room that they fill.

    `running` holds each pattern's minutes in each period.
    """

    line: Line
    riders: float
    occupancy: float
    running: Array

    @property
    def designed_min(self) -> float:
        """The clock-face headway of its most frequent pattern that stands for the design's."""
        own = min(pattern.headway_min for pattern in self.line.patterns)
        fits = HEADWAYS[own - 1e-6 <= HEADWAYS]
        return float(fits[0] if len(fits) and not self.line.timetabled else _nearest(own))

    def headways(self, headway_min: float) -> Array:
        """Return each pattern's headway, when the most frequent has this one."""
        own = np.array([pattern.headway_min for pattern in self.line.patterns])
        wanted = headway_min * own / own.min()
        return _nearest(wanted) if headway_min < np.inf else wanted

    def busy_min(self, layover_share: float) -> Array:
        """Return each pattern's minutes in each period, with the rest that follows it."""
        return np.asarray(
            self.running * (1 + layover_share) + self.line.turn_min / len(self.running)
        )

    def in_use(self, period: int, headway_min: float, layover_share: float) -> float:
        """Return the vehicles, in fractions, that a headway takes in one period."""
        return float((self.busy_min(layover_share)[:, period] / self.headways(headway_min)).sum())


class DayLimits(NamedTuple):
    """The day's hours, each period's vehicles, and the least service that a line should have."""

    hours: float
    vehicles: Array
    least_span: tuple[int, int]
    max_headway_min: float
    layover_share: float


class Level(NamedTuple):
    """A line's headway in each period, infinite where it does not run, and when it does."""

    headways: Array
    opens: float
    closes: float


class _Option(NamedTuple):
    headway: float
    first: float
    last: float
    waiting: float
    breach: float
    hours: float
    vehicles: float


def choose_levels(services: Sequence[Service], periods: Periods, limits: DayLimits) -> list[Level]:
    """Pick one option for each line and period. Only the hours and the vehicles never yield."""
    count = len(periods)
    groups = [list(_options(s, periods, p, limits)) for s in services for p in range(count)]
    group = np.repeat(np.arange(len(groups)), [len(options) for options in groups])
    table = np.array([option for options in groups for option in options])
    waiting, breach, hours, vehicles = table[:, 3:].T
    usual = sum(s.riders * s.designed_min / 2 for s in services) * (periods.riders @ periods.hours)
    columns = np.arange(len(group))
    found = scipy.optimize.milp(
        len(groups) * (waiting / max(usual, 1e-9) + breach),
        integrality=1,
        bounds=scipy.optimize.Bounds(0, 1),
        constraints=[
            scipy.optimize.LinearConstraint(
                csr_array((np.ones(len(group)), (group, columns))), 1, 1
            ),
            scipy.optimize.LinearConstraint(
                csr_array((vehicles, (group % count, columns))), 0, limits.vehicles
            ),
            scipy.optimize.LinearConstraint([hours], 0, limits.hours),
        ],
        options={"mip_rel_gap": 2e-3, "node_limit": 2000},
    )
    return [
        Level(
            own,
            opens[np.isfinite(own)].min(initial=np.inf),
            closes[np.isfinite(own)].max(initial=0),
        )
        for own, opens, closes in table[found.x > 0.5, :3].reshape(-1, count, 3).transpose(0, 2, 1)
    ]


def _nearest(minutes: Array | float) -> Array:
    return np.asarray(HEADWAYS[np.abs(np.log(np.divide.outer(minutes, HEADWAYS))).argmin(axis=-1)])


def _options(
    service: Service, periods: Periods, period: int, limits: DayLimits
) -> Iterator[_Option]:
    begin, end = periods.edges[period : period + 2]
    designed, share = service.designed_min, periods.riders[period]
    riders, is_study = service.riders * share * periods.hours[period], period == periods.study
    # A line that the design runs less than hourly is no all-day line.
    least = limits.least_span if designed <= 60 else (0, 0)

    def covered(first: float, last: float) -> float:
        return float(max(min(last, least[1]) - max(first, least[0]), 0) / 60)

    owed = covered(begin, end)
    yield _Option(
        np.inf, begin, end, riders * _NO_SERVICE_MIN, _BELOW_LEAST * (owed + is_study), 0, 0
    )
    spans = [(begin, end)]
    if not is_study and period == 0:
        spans += [(first, end) for first in range(end - 60, begin, -60)]
    elif not is_study and period == len(periods) - 1:
        spans += [(begin, last) for last in range(begin + 60, end, 60)]
    shortest = designed if is_study else designed / max(share, 1) / _MORE_OFTEN
    for headway in HEADWAYS[shortest <= HEADWAYS].tolist():
        in_use = service.in_use(period, headway, limits.layover_share)
        crowding = service.occupancy * share * headway / designed - max(service.occupancy, 1)
        breach = (
            _CROWDED * max(crowding, 0)
            + _NOT_AS_DESIGNED * is_study * np.log(headway / designed)
            + _BELOW_LEAST * owed * 0.5 * (headway > max(limits.max_headway_min, designed))
        )
        for first, last in spans:
            served = 1 - (1 - (last - first) / (end - begin)) ** _TAPER
            wait = served * min(headway / 2, 0.9 * _NO_SERVICE_MIN) + (1 - served) * _NO_SERVICE_MIN
            yield _Option(
                headway, first, last, riders * wait,
                breach + _BELOW_LEAST * (owed - covered(first, last)),
                in_use * (last - first) / 60,
                np.ceil(in_use - 1e-6),
            )  # fmt: skip
