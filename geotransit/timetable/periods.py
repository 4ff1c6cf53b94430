"""The periods of the day, each with its riders and its running times beside the study hour's."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geotransit.model import Array, Pattern
from geotransit.model.schedule import Schedule
from geotransit.runtime.notes import note
from geotransit.settings.clock import clock_text, minutes_of_day
from geotransit.sources.counts import counts_by_hours, read_counts
from geotransit.study.area import StudyArea

# The stated profile of a weekday, by the hour from midnight: riders, and running times.
_RIDERS = (
    0.03, 0.02, 0.01, 0.01, 0.05, 0.2, 0.55, 1, 1, 0.55, 0.45, 0.45,
    0.5, 0.5, 0.6, 0.8, 0.9, 0.85, 0.55, 0.35, 0.25, 0.2, 0.15, 0.08,
)  # fmt: skip
_RUNNING = (0.85,) * 6 + (0.92, 1, 1) + (0.96,) * 6 + (1, 1, 1, 0.95) + (0.88,) * 5
_WHOLE_DAY_MIN = 12 * 60
# A line's own evidence on running times weighs as much as the city's at so many minutes.
_DOUBT_MIN = 10.0
_CLOCK = np.arange(50 * 60)


@dataclass(frozen=True)
class Periods:
    """The day, cut at some minutes. `study` is the period of the study hours.

    `riders`, `service` and `running` are each period's over the study hour's. `hops` holds, for
    each of today's hops, its minutes in each period and then in the study hours, or NaN.
    `from_feed` tells whether today's feed covers the day.
    """

    edges: Array
    study: int
    riders: Array
    service: Array
    running: Array
    hops: dict[tuple[int, int], Array]
    from_feed: bool

    def __len__(self) -> int:
        return len(self.riders)

    @property
    def hours(self) -> Array:
        """The length of each."""
        return np.diff(self.edges) / 60

    @property
    def names(self) -> list[str]:
        """The times of each, as text."""
        return [f"{clock_text(a)}-{clock_text(b)}" for a, b in pairwise(self.edges.tolist())]

    def running_of(self, pattern: Pattern) -> Array:
        """Return a bus pattern's running times in each period, over those of the study hours."""
        shared = [self.hops[hop] for hop in pairwise(pattern.calls) if hop in self.hops]
        return _ratios(shared, self.running, self.study)


def periods_of(area: StudyArea, today: Schedule) -> Periods:
    """Take each period from the user's keys, the counts, the feed or the stated profile."""
    settings, buses = area.settings.timetable, today.where(today.is_bus)
    edges = np.array([minutes_of_day(edge) for edge in settings.periods])
    first, last = map(minutes_of_day, area.hours)
    study = int(np.clip(np.searchsorted(edges, (first + last) / 2) - 1, 0, len(edges) - 2))
    spans = [*pairwise(edges), (first, last)]

    def relative(by_minute: Array) -> Array:
        means = np.array([by_minute[a:b].mean() for a, b in spans])
        return np.asarray(means[:-1] / max(means[-1], 1e-9))

    riders, running = (np.array(hourly)[_CLOCK // 60 % 24] for hourly in (_RIDERS, _RUNNING))
    from_feed = bool(len(buses)) and np.ptp(buses.leaves) >= _WHOLE_DAY_MIN
    service, slowness, hops = np.sqrt(riders), relative(running), {}
    if from_feed:
        service = np.searchsorted(np.sort(buses.leaves), _CLOCK) - np.searchsorted(
            np.sort(buses.arrives), _CLOCK
        )
        # Planners set frequency by about the square root of the riders.
        riders, hops = service.astype(float) ** 2, _hop_minutes(buses, spans)
        slowness = _ratios(list(hops.values()), slowness, study)
    elif len(buses):
        note(
            f"Today's feed only has buses from {clock_text(int(buses.leaves.min()))} to "
            f"{clock_text(int(buses.arrives.max()))}, so the day follows a stated profile."
        )
    slowness[study] = 1
    return Periods(
        edges=edges,
        study=study,
        riders=np.array(settings.riders or relative(_counted(area, riders)), float),
        service=relative(service),
        running=np.array(settings.running_times or slowness, float),
        hops={} if settings.running_times else hops,
        from_feed=bool(from_feed),
    )


def _counted(area: StudyArea, riders: Array) -> Array:
    """Scale the riders of each minute to the counts of some hours, and the rest to the day's."""
    demand = area.settings.demand
    totals = counts_by_hours(demand.counts) if demand.counts and not demand.counts_hours else {}
    if not (demand.counts and totals):
        return riders
    left = read_counts(demand.counts, demand.counts_column).boardings.sum()
    scaled, other = riders + 1e-6, np.ones(len(riders), bool)
    for (first, last), total in totals.items():
        if other[hours := slice(60 * first, 60 * last)].all():
            scaled[hours] *= total / scaled[hours].sum()
            other[hours], left = False, left - total
    if left <= 0:
        return riders
    scaled[other] *= left / scaled[: 28 * 60][other[: 28 * 60]].sum()
    listed = ", ".join(f"{first} to {last}" for first, last in totals)
    note(f"The day's riders follow the columns of {demand.counts.name} for the hours {listed}.")
    return scaled


def _hop_minutes(buses: Schedule, spans: list[tuple[int, int]]) -> dict[tuple[int, int], Array]:
    """Return the mean minutes of each hop in each span."""
    calls = buses.calls
    begins = buses.hops
    pairs, hop = np.unique(calls.to[begins] + 1j * calls.to[begins + 1], return_inverse=True)
    at, minutes, means = calls.value[begins], np.diff(calls.value)[begins], []
    for first, last in spans:
        within = (first <= at) & (at < last)
        count = np.bincount(hop, within)
        means.append(np.bincount(hop, minutes * within) / np.where(count > 0, count, np.nan))
    return {
        (int(p.real), int(p.imag)): row for p, row in zip(pairs, np.transpose(means), strict=True)
    }


def _ratios(hops: list[Array], usual: Array, study: int) -> Array:
    """Return some hops' minutes in each period over the study hours', drawn towards `usual`."""
    minutes = np.reshape(hops, (-1, len(usual) + 1))
    both = np.isfinite(minutes[:, :-1] + minutes[:, -1:])
    then, now = (np.where(both, part, 0).sum(axis=0) for part in (minutes[:, :-1], minutes[:, -1:]))
    ratios = (then + _DOUBT_MIN * usual) / (now + _DOUBT_MIN)
    ratios[study] = usual[study]
    return np.asarray(ratios)
