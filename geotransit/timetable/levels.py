"""Choose each line's span and its headway in each period, for the least waiting in a budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from geotransit.compute.highs import minimise
from geotransit.model import Array, Line
from geotransit.model.periods import Periods
from geotransit.model.schedule import Course
from geotransit.model.travel_model import Rates
from geotransit.study.service.spans import run_alike

# Each divides two hours, so a line can leave at the same minutes past the hour all day.
HEADWAYS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60, 120])
# In a period busier than the study hours, a line may run so many times as often as that warrants.
_MORE_OFTEN = 1.5
# A rider whose line does not run loses as much as by waiting so long.
_NO_SERVICE_MIN = 50.0
# Riders thin out towards both ends of the day.
_TAPER = 1.6
# What breaking each wish costs, in multiples of all riders' waiting. The last is for each hour.
_DESERTED, _CROWDED, _BELOW_LEAST = 0.1, 1.0, 3.0
# Where not all standards can be paid for, a high price on their hours would only reward the lines
# that are cheap to run. This one, for a line of mean size, lets the riders decide.
_BELOW_RATIONED = 0.02


class LeastService(NamedTuple):
    """A line's standard on one day: its span, its longest headway then, and its greatest load."""

    first: float
    last: float
    max_headway_min: float
    max_load: float

    def hours_in(self, first: float, last: float) -> float:
        """Return how many hours of its span lie between two minutes."""
        return float(max(min(last, self.last) - max(first, self.first), 0) / 60)


@dataclass(frozen=True)
class OpenLine:
    """The patterns of a line that are to be planned on one day, with their courses.

    `running` holds each pattern's minutes in each period. The next three are by period: its riders
    an hour, the share of its room that they would fill at the headway of the study hours, and the
    share of its stops that have service then today.
    """

    line: Line
    courses: tuple[Course, ...]
    running: Array
    riders: Array
    load: Array
    served_today: Array
    rates: Rates
    least: LeastService
    layover_share: float
    _uses: dict[float, tuple[Array, Array]] = field(default_factory=dict)

    @property
    def designed_min(self) -> float:
        """The headway of its most frequent pattern in the study hours."""
        return min(pattern.headway_min for pattern in self.line.patterns)

    @property
    def is_there_and_back(self) -> bool:
        """Whether its vehicles run one pattern and then the other."""
        one, *others = self.line.patterns
        return [(p.headway_min, run_alike(one.calls, p.calls)) for p in others] == [
            (one.headway_min, False)
        ]

    def headways(self, headway_min: float) -> Array:
        """Return each pattern's headway, when the most frequent has this one."""
        own = np.array([pattern.headway_min for pattern in self.line.patterns])
        wanted = headway_min * own / own.min()
        if headway_min in {np.inf, own.min()}:
            return np.asarray(wanted)
        return np.asarray(HEADWAYS[np.abs(np.log(wanted[:, None] / HEADWAYS)).argmin(axis=1)])

    @property
    def busy_min(self) -> Array:
        """Each pattern's minutes in each period, with the rest that follows it."""
        share = 1 + self.layover_share + self.line.deadhead_share
        return np.asarray(self.running * share + np.array([[c.turn_min] for c in self.courses]))

    def use(self, headway_min: float) -> tuple[Array, Array]:
        """Return the fractions of vehicles that a headway takes in each period, and their cost."""
        if headway_min not in self._uses:
            often, share = 1 / self.headways(headway_min), 1 + self.line.deadhead_share
            hours, km = often @ self.busy_min, 60 * often @ [c.km for c in self.courses] * share
            self._uses[headway_min] = hours, self.rates.cost(hours, km)
        return self._uses[headway_min]


class DayLimits(NamedTuple):
    """The revenue hours and the cost of a day, and each period's vehicles."""

    hours: float
    cost: float
    vehicles: Array


class ServiceLevel(NamedTuple):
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
    cost: float
    vehicles: float


def choose_levels(
    lines: Sequence[OpenLine], periods: Periods, limits: DayLimits
) -> list[ServiceLevel]:
    """Pick one option for each line and period.

    The study hours run as designed, whatever they take. Beside that, the limits never yield.
    """
    count = len(periods)
    is_rationed = not _are_affordable(lines, periods, limits)
    sizes = np.array([own.use(own.least.max_headway_min)[0].mean() for own in lines])
    groups = [
        list(_options(own, periods, period, size / sizes.mean() if is_rationed else None))
        for own, size in zip(lines, sizes, strict=True)
        for period in range(count)
    ]
    group = np.repeat(np.arange(len(groups)), [len(options) for options in groups])
    table = np.array([option for options in groups for option in options])
    waiting, breach, hours, cost, vehicles = table[:, 3:].T
    usual = sum(own.riders @ periods.hours * own.designed_min / 2 for own in lines)
    columns, fixed = np.arange(len(group)), group % count == periods.study
    spending = np.array([hours, cost])
    most = np.maximum([limits.hours, limits.cost], spending @ fixed * (1 + 1e-6))
    one_each = csr_array((np.ones(len(group)), (group, columns)))
    fleets = csr_array((vehicles * ~fixed, (group % count, columns)))
    running = csr_array((1.0 * np.isfinite(table[:, 0]), (group, columns)))
    gaps = _gaps(lines, periods) @ running
    chosen = minimise(
        len(groups) * (waiting / max(usual, 1e-9) + breach),
        vstack([one_each, gaps, fleets, csr_array(spending)]),
        np.repeat([1, -1, 0], [len(groups), gaps.shape[0], count + len(most)]),
        np.concatenate(
            [np.ones(len(groups) + gaps.shape[0]), np.full(count, limits.vehicles), most]
        ),
        upper=1,
        whole=True,
        mip_rel_gap=2e-3,
        mip_max_nodes=200,
    ).values
    assert chosen is not None
    return [
        ServiceLevel(
            own,
            opens[np.isfinite(own)].min(initial=np.inf),
            closes[np.isfinite(own)].max(initial=0),
        )
        for own, opens, closes in table[chosen > 0.5, :3].reshape(-1, count, 3).transpose(0, 2, 1)
    ]


def _are_affordable(lines: Sequence[OpenLine], periods: Periods, limits: DayLimits) -> bool:
    """Tell whether a day's hours and cost pay for its study hours and all the standards."""
    total = np.zeros(2)
    for period, (first, end) in enumerate(pairwise(periods.edges)):
        for own in lines:
            owed, headway = own.least.hours_in(first, end), own.least.max_headway_min
            if period == periods.study:
                owed, headway = periods.hours[period], own.designed_min
            # Only the two ends of the day can be run in part.
            is_end = period in {0, len(periods) - 1}
            hours = np.ceil(owed) if is_end or not owed else periods.hours[period]
            total += hours * np.array(own.use(headway))[:, period]
    return bool((total <= (limits.hours, limits.cost)).all())


def _gaps(lines: Sequence[OpenLine], periods: Periods) -> csr_array:
    """Return rows over the periods that each line runs in, which come to 2 where it breaks off.

    Riders could not rely on a line that stops within its standard's span, and later runs again.
    """
    count = len(periods)
    triples = [
        [number * count + period for period in (before, within, after)]
        for number, own in enumerate(lines)
        for before, within, after in combinations(range(count), 3)
        if own.least.hours_in(*periods.edges[within : within + 2])
    ]
    places = np.repeat(np.arange(len(triples)), 3), np.array(triples, int).ravel()
    signs = np.tile([1.0, -1.0, 1.0], len(triples))
    return csr_array((signs, places), shape=(len(triples), count * len(lines)))


def _crowding(line: OpenLine, period: int, headway_min: float) -> float:
    """Return what overloading costs. Not running at all is no better than the rarest service."""
    load = line.load[period] * min(headway_min, HEADWAYS[-1]) / line.designed_min
    return _CROWDED * float(max(load / line.least.max_load - 1, 0))


def _options(
    line: OpenLine, periods: Periods, period: int, size: float | None
) -> Iterator[_Option]:
    """Yield the ways to run a period.

    If the hours are rationed, `size` is the line's over the mean, and it runs no more often than
    its standard and its load ask.
    """
    begin, end = periods.edges[period : period + 2]
    designed, least = line.designed_min, line.least
    riders, owed = line.riders[period] * periods.hours[period], least.hours_in(begin, end)
    spans, choices = [(begin, end)], [designed]
    per_hour, deserted = _BELOW_LEAST, _DESERTED * line.served_today[period]
    deserted_by_hour = 0.0
    if size is not None:
        # Deserting stops then counts by the hour, or short periods would crowd out midday.
        deserted, deserted_by_hour = 0.0, deserted * size / periods.hours.mean()
        per_hour = _BELOW_RATIONED * size
    if period != periods.study:
        deserted += (per_hour + deserted_by_hour) * owed
        deserted += _crowding(line, period, np.inf)
        yield _Option(np.inf, begin, end, riders * _NO_SERVICE_MIN, deserted, 0, 0, 0)
        if period == 0:
            spans += [(first, end) for first in range(end - 60, begin, -60)]
        elif period == len(periods) - 1:
            spans += [(begin, last) for last in range(begin + 60, end, 60)]
        busier = max(periods.service[period], periods.riders[period])
        shortest = designed / (_MORE_OFTEN * busier if busier > 1 else 1)
        shortest = min(
            shortest if size is None else np.inf,
            least.max_headway_min,
            designed * least.max_load / max(line.load[period], 1e-9),
        )
        choices = sorted({designed, *HEADWAYS.tolist()}) if riders or owed else []
        choices = [own for own in choices if own >= shortest - 1e-6]
    for headway in choices:
        in_use, cost = (own[period] for own in line.use(headway))
        breach = _crowding(line, period, headway)
        breach += per_hour * owed * 0.5 * (headway > least.max_headway_min)
        for first, last in spans:
            served, hours = 1 - (1 - (last - first) / (end - begin)) ** _TAPER, (last - first) / 60
            wait = served * min(headway / 2, 0.9 * _NO_SERVICE_MIN) + (1 - served) * _NO_SERVICE_MIN
            short = (per_hour + deserted_by_hour) * (owed - least.hours_in(first, last))
            yield _Option(
                headway, first, last, riders * wait, breach + short,
                in_use * hours, cost * hours, np.ceil(in_use - 1e-6),
            )  # fmt: skip
