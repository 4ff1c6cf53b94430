"""Find the week's riders, service and running times: from keys, counts, the feed or a profile."""

from itertools import pairwise

import numpy as np

from geotransit.model import Array
from geotransit.model.periods import Periods, WeekProfile, covers_the_day, running_ratios
from geotransit.model.schedule import Schedule
from geotransit.model.service import DAY_NAMES, DAYS
from geotransit.runtime.notes import GUESSED, READ, Note, listening, muted, note
from geotransit.settings.clock import clock_text, minutes_of_day
from geotransit.sources.demand.counts import read_counts
from geotransit.study.area import StudyArea
from geotransit.study.service.year import USUAL_DAYS
from geotransit.words import Text, either, tr

# The stated profile, by the hour from midnight: riders, and running times.
_WEEKDAY = np.array([
    0.03, 0.02, 0.01, 0.01, 0.05, 0.2, 0.55, 1, 1, 0.55, 0.45, 0.45,
    0.5, 0.5, 0.6, 0.8, 0.9, 0.85, 0.55, 0.35, 0.25, 0.2, 0.15, 0.08,
])  # fmt: skip
_SATURDAY = np.array([
    0.04, 0.02, 0.01, 0.01, 0.02, 0.06, 0.12, 0.2, 0.28, 0.35, 0.4, 0.42,
    0.44, 0.44, 0.44, 0.42, 0.4, 0.36, 0.3, 0.24, 0.18, 0.15, 0.12, 0.08,
])  # fmt: skip
_RIDERS = _WEEKDAY, _SATURDAY, 0.65 * _SATURDAY
_RUNNING = (
    (0.85,) * 6 + (0.92, 1, 1) + (0.96,) * 6 + (1, 1, 1, 0.95) + (0.88,) * 5,
    *[(0.85,) * 9 + (0.93,) * 10 + (0.88,) * 5] * 2,
)
# Weekend service, beside what its riders would get on a weekday.
_SERVICE = 1.0, 0.8, 0.8
# A year's weekdays, Saturdays, and Sundays with six holidays.
_PER_YEAR = np.array([255.0, 52.0, 58.0])
# A day's riders go with its service to this power, as a weekend's buses are somewhat emptier.
_DAY_POWER = 1.25
# Under this share of the study hour's service, riders are too few to tell what more would find.
# That is then taken as the second share of the stated profile.
_THIN, _LATENT = 0.1, 0.5
_CLOCK = np.arange(50 * 60)
_HOUR = _CLOCK // 60 % 24


def week_profile(area: StudyArea) -> WeekProfile:
    """Return the periods of each kind of day."""
    buses, notes = area.today_trips.where(area.today_trips.is_bus), list[Note]()
    from_feed = covers_the_day(buses.on(area.study_day).leaves)
    with muted(), listening(notes.append):
        days = _Profiler(area, buses if from_feed else None).days()
    per_year, amount = _PER_YEAR.copy(), area.settings.timetable.days_per_year
    if len(buses) and not from_feed:
        first, last = (clock_text(int(at)) for at in (buses.leaves.min(), buses.arrives.max()))
        text = tr(
            "Today's feed only has buses from {first} to {last}, so the week follows a stated "
            "profile.",
            first=first,
            last=last,
        )
        notes.append(Note(GUESSED, text))
    elif from_feed and (unknown := _not_covered(area)):
        amount = amount or USUAL_DAYS
        text = tr(
            "Today's feed covers no {days}, so none is planned, and a year is taken as {count:g} "
            "days like the study's.",
            days=either(unknown),
            count=amount,
        )
        notes.append(Note(GUESSED, text))
    if amount:
        service = np.array([day.service_hours for day in days])
        per_year[service > 0] *= amount * service[area.study_day] / (per_year @ service)
    return WeekProfile(days, per_year, from_feed, tuple(own.text for own in notes))


def _not_covered(area: StudyArea) -> list[Text]:
    sources = area.timetable.week.sources if area.timetable else ()
    return [name for at, name in enumerate(DAY_NAMES) if not any(s.dates[at] for s in sources)]


class _Profiler:
    """Works by the minute, and then takes each period's mean over that of the study hours."""

    def __init__(self, area: StudyArea, buses: Schedule | None) -> None:
        self._area, self._buses = area, buses
        self._edges = np.array(area.period_edges)
        self._hours, self._day = np.diff(self._edges) / 60, area.study_day
        self._study = area.period_edges.index(area.study_minutes[0])

    def days(self) -> tuple[Periods, ...]:
        settings = self._area.settings
        stated = np.array([hourly[_HOUR] for hourly in _RIDERS])
        if self._buses is None:
            riders, service = stated, self._relative(np.sqrt(stated) * np.c_[[*_SERVICE]])
            service = self._amounting_to(service, settings.appraisal.service_hours_per_day)
        else:
            running = np.array([_in_service(self._buses.on(day)) for day in range(len(DAYS))])
            # Planners set frequency by about the square root of the riders.
            riders, service = running**2.0, self._relative(running)
        shares = self._riders(riders, service)
        latent = _LATENT * self._relative(stated) * (service < _THIN)
        slowness = self._relative(np.array([np.array(hourly)[_HOUR] for hourly in _RUNNING]))
        days = []
        for day, hops in enumerate(self._hop_minutes()):
            study = self._study if day == self._day else -1
            times = running_ratios(list(hops.values()), slowness[day], study)
            if day == self._day and (given := settings.timetable.running_times):
                times, hops = self._given(given), {}  # noqa: PLW2901
                times[study] = 1
            market = np.maximum(shares[day], latent[day])
            days.append(Periods(self._edges, study, shares[day], market, service[day], times, hops))
        return tuple(days)

    def _riders(self, by_minute: Array, service: Array) -> Array:
        settings, day = self._area.settings, self._day
        riders = self._relative(by_minute)
        if given := settings.timetable.riders:
            riders[day] = self._given(given)
        elif (counted := _counted(self._area, by_minute[day])) is not None:
            riders[day] = self._relative(np.tile(counted, (len(DAYS), 1)))[day]
        else:
            riders = self._amounting_to(riders, settings.model.hours_per_day)
        if self._buses is not None:
            totals, served = riders @ self._hours, service @ self._hours
            wanted = totals[day] * (served / served[day]) ** _DAY_POWER
            riders *= (wanted / np.maximum(totals, 1e-9))[:, None]
        return riders

    def _relative(self, by_minute: Array) -> Array:
        means = np.array([by_minute[:, a:b].mean(axis=1) for a, b in pairwise(self._edges)]).T
        means[self._day, self._study] = means[self._day, self._study] or means.max()
        return np.asarray(means / means[self._day, self._study])

    def _amounting_to(self, shares: Array, study_hours: float) -> Array:
        """Scale all but the study hours, so that their day has so many such hours' worth."""
        own = self._hours[self._study]
        scaled = (
            shares * max(study_hours - own, 0) / max(shares[self._day] @ self._hours - own, 1e-9)
        )
        scaled[self._day, self._study] = 1
        return np.asarray(scaled)

    def _given(self, values: tuple[float, ...]) -> Array:
        """Carry the user's value for each of their periods over to ours."""
        edges = [minutes_of_day(at) for at in self._area.settings.timetable.periods]
        middles = (self._edges[:-1] + self._edges[1:]) / 2
        return np.asarray(np.array(values, float)[np.searchsorted(edges[1:-1], middles)])

    def _hop_minutes(self) -> list[dict[tuple[int, int], Array]]:
        """Return each day's hops, with their mean minutes by period and in the study hours."""
        if self._buses is None:
            return [{} for _ in DAYS]
        calls, begins, count = self._buses.calls, self._buses.hops, len(self._hours)
        pairs, hop = np.unique(calls.to[begins] + 1j * calls.to[begins + 1], return_inverse=True)
        period = np.searchsorted(self._edges[1:-1], calls.value[begins], "right")
        cell = (self._buses.day[calls.rows()[begins]] * len(pairs) + hop) * count + period
        minutes, runs = (
            np.bincount(cell, weights, len(DAYS) * len(pairs) * count).reshape(len(DAYS), -1, count)
            for weights in (np.diff(calls.value)[begins], None)
        )
        means, keys = (
            minutes / np.where(runs, runs, np.nan),
            [(int(p.real), int(p.imag)) for p in pairs],
        )
        studied = means[self._day, :, self._study]
        return [dict(zip(keys, np.column_stack([own, studied]), strict=True)) for own in means]


def _in_service(trips: Schedule) -> Array:
    """Return the vehicles under way at each minute."""
    left, arrived = (np.searchsorted(np.sort(at), _CLOCK) for at in (trips.leaves, trips.arrives))
    return np.asarray(left - arrived, float)


def _counted(area: StudyArea, riders: Array) -> Array | None:
    """Scale the riders of each minute to the counts of some hours, and the rest to the day's."""
    demand = area.settings.demand
    if not demand.counts or demand.counts_hours:
        return None
    with muted():
        counts = read_counts(demand.counts, demand, area.study_day)
    if counts.hours or not (totals := counts.by_hours):
        return None
    left = counts.boardings.sum()
    scaled, other = riders + 1e-6, np.ones(len(riders), bool)
    for (first, last), total in totals.items():
        if other[hours := slice(round(60 * first), round(60 * last))].all():
            scaled[hours] *= total / scaled[hours].sum()
            other[hours], left = False, left - total
    if left <= 0:
        return None
    scaled[other] *= left / scaled[: 28 * 60][other[: 28 * 60]].sum()
    listed = ", ".join(f"{first:g}-{last:g}" for first, last in totals)
    note(
        READ,
        tr(
            "The day's riders follow the columns of {file} for the hours {listed}.",
            file=demand.counts.name,
            listed=listed,
        ),
    )
    return scaled


def period_names(periods: Periods) -> list[str]:
    """Return the times of each period, as text."""
    return [f"{clock_text(a)}-{clock_text(b)}" for a, b in pairwise(periods.edges.tolist())]
