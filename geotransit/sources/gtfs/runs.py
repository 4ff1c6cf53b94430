"""A feed's trips as runs that can be ridden: with times mended, and joined where riders stay on."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, LEFT_OUT, REPAIRED, Kind, note
from geotransit.sources.gtfs.feed import Feed
from geotransit.words import Text, tr

Key = tuple[str, str]
DAY_MIN = 1440
_KM_PER_DEGREE = 111.2
_SLOWEST_KMH, _FASTEST_KMH = 8.0, 400.0
# Times rounded to the minute may repeat over this distance.
_ROUNDING_KM = 1.5
_FAR_KM = 10.0
_SEATED_MIN = 3.0
_TROUBLES: dict[str, tuple[Kind, Text]] = {
    "untimed": (LEFT_OUT, tr("{trips} have fewer than two timed stops, and were left out.")),
    "instant": (LEFT_OUT, tr("{trips} take no time, or next to none, and were left out.")),
    "open end": (
        LEFT_OUT,
        tr("{trips} begin or end with untimed calls, as on request. Those calls were left out."),
    ),
    "standing": (
        REPAIRED,
        tr("{trips} cover a long way in no time. Their times were repaired by distance."),
    ),
    "stray": (
        LEFT_OUT,
        tr("{trips} call at a stop too far off to be reached in time. That call was left out."),
    ),
}


@dataclass(frozen=True)
class Run:
    """One vehicle's calls, by row of the feed's stops, with a time for each.

    It has stood `held` minutes by each of its `times`. `boards` and `alights` tell where riders
    may. `periods` has a row of (first minute, last minute, number) for each period of frequent
    service, or for each single departure. Riders stay seated from `trip` through those `onward`,
    which are of the `onward_routes`.
    """

    trip: str
    route: str
    service: str
    shape: str
    block: str
    direction: str
    headsign: str
    stops: Array
    times: Array
    held: Array
    boards: Array
    alights: Array
    periods: Array
    onward: tuple[str, ...] = ()
    onward_routes: tuple[str, ...] = ()

    @property
    def key(self) -> Key:
        """What tells it from all others."""
        return self.trip, self.service


def runs_of(
    feed: Feed,
    calls: pd.DataFrame,
    trips: pd.DataFrame,
    lonlat: Array,
    periods: dict[str, Array],
    days: Mapping[str, set[str]],
) -> list[Run]:
    """Return the runs of some calls, which are sorted by trip.

    `days` gives the services of each day that is read, under the name of one that runs only then.
    """
    troubles: dict[str, list[str]] = defaultdict(list)
    runs = list(_mended(calls, trips, lonlat, periods, troubles))
    for trouble, names in troubles.items():
        kind, text = _TROUBLES[trouble]
        which = tr(
            "{file}: {count:,} trips ({names})",
            file=feed.name,
            count=len(names),
            names=some(names, 3),
        )
        note(kind, text(trips=which))
    stated = _stated_links(feed, {run.trip for run in runs} - set(periods))
    return _joined(feed, _by_day(runs, stated, days), stated, lonlat, set(periods))


def _km(lonlat: Array) -> Array:
    step = np.diff(lonlat, axis=0)
    east = ((step[:, 0] + 180) % 360 - 180) * np.cos(np.radians(lonlat[1:, 1]))
    return np.asarray(_KM_PER_DEGREE * np.hypot(east, step[:, 1]) + 1e-7)


def _mended(
    calls: pd.DataFrame,
    trips: pd.DataFrame,
    lonlat: Array,
    periods: dict[str, Array],
    troubles: dict[str, list[str]],
) -> Iterator[Run]:
    about = {row[0]: row for row in trips.itertuples(name=None)}
    keys = "trip", "stop", "arrival", "departure", "boards", "alights"
    names, stop, arrival, departure, boards, alights = (calls[key].to_numpy() for key in keys)
    for every in (
        np.split(np.arange(len(calls)), np.flatnonzero(names[1:] != names[:-1]) + 1)
        if len(calls)
        else ()
    ):
        found: list[str] = []
        kept, times = _timed(
            np.append(departure[every[:-1]], arrival[every[-1]]), lonlat[stop[every]], found
        )
        trip, rows = names[every[0]], every[kept]
        for trouble in found[-1 * (not len(rows)) :]:
            troubles[trouble].append(trip)
        if len(rows):
            starts = periods.get(trip, np.array([[times[0], times[0], 1.0]]))
            held = np.nan_to_num(departure[rows] - arrival[rows])
            held = np.clip(held, 0, np.r_[0, np.diff(times)[:-1], 0])
            yield Run(*about[trip], stop[rows], times, held, boards[rows], alights[rows], starts)  # type: ignore[call-arg]


def _timed(times: Array, lonlat: Array, troubles: list[str]) -> tuple[Array, Array]:
    """Return the calls of a trip that can be believed, and their times."""
    known = np.flatnonzero(~np.isnan(times))
    if len(known) < 2:
        troubles.append("untimed")
        return known[:0], times[:0]
    troubles += ["open end"] * int(known[0] > 0 or known[-1] < len(times) - 1)
    given, kept = times[known], np.arange(known[0], known[-1] + 1)
    # Some feeds write 00:05 after 23:55 instead of 24:05.
    given = given + DAY_MIN * np.cumsum(np.diff(given, prepend=given[0]) < -DAY_MIN / 2)
    times[known] = np.maximum.accumulate(given)
    km = _km(lonlat[kept])
    if km.max() > _FAR_KM:
        stray = _strays(lonlat[kept], km, np.interp(kept, known, times[known]))
        troubles += ["stray"] * bool(stray.any())
        kept = kept[~stray]
        km = _km(lonlat[kept])
    minutes = np.nanmax(times[kept], initial=0) - np.nanmin(times[kept], initial=np.inf)
    if minutes <= 0 or 60 * (km.sum() - _ROUNDING_KM) > _FASTEST_KMH * minutes:
        troubles.append("instant")
        return known[:0], times[:0]
    return kept, _spread(times[kept], np.append(0, km.cumsum()), troubles)


def _strays(lonlat: Array, km: Array, times: Array) -> Array:
    """Return a mask of the calls that are impossibly far from each of their neighbours."""
    too_fast = (km > _FAR_KM) & (60 * km > _FASTEST_KMH * (np.diff(times) + 1))
    stray = np.append(True, too_fast) & np.append(too_fast, True)
    # A trip whose every hop is too fast has wrong times, not wrong stops.
    return np.asarray(stray & (stray.sum() <= len(lonlat) / 3))


def _spread(times: Array, km: Array, troubles: list[str]) -> Array:
    """Interpolate by distance the times that are blank, or that only repeat the one before."""
    known = np.flatnonzero(~np.isnan(times))
    moves = np.diff(times[known], prepend=-1) > 0
    first = known[moves]
    last = known[np.append(moves[1:], True)]
    stands = km[last] - km[first] > _ROUNDING_KM
    troubles += ["standing"] * bool(stands.any())
    # A time that repeats to the end is the arrival's, unless the clock stopped after a sound start.
    timed_km, timed_min = km[first[-1]] - km[first[0]], times[first[-1]] - times[first[0]]
    if not stands[-1] or stands[:-1].any() or 60 * timed_km < _SLOWEST_KMH * timed_min:
        first[-1] = last[-1]
    pace = (times[first[-1]] - times[first[0]]) / (km[first[-1]] - km[first[0]])
    beyond = pace * (km - np.clip(km, km[first[0]], km[first[-1]]))
    return np.asarray(np.interp(km, km[first], times[first]) + beyond)


def _by_day(runs: list[Run], stated: Mapping[Key, bool], days: Mapping[str, set[str]]) -> list[Run]:
    """Make a run for each day of those linked across services, as they join only on some."""
    service = {run.trip: run.service for run in runs}
    links = [pair for pair, seated in stated.items() if seated and pair[1] in service]
    if all(service[one] == service[other] for one, other in links):
        return runs
    linked = {trip for pair in links for trip in pair}
    return [run for run in runs if run.trip not in linked] + [
        replace(run, service=day)
        for run in runs
        for day in days
        if run.trip in linked and run.service in days[day]
    ]


def _joined(
    feed: Feed, runs: list[Run], stated: Mapping[Key, bool], lonlat: Array, frequent: set[str]
) -> list[Run]:
    """Join each run to the next where riders stay seated, unless that turns back."""
    single, seated = {run.key: run for run in runs if run.trip not in frequent}, defaultdict(list)
    for one_trip, next_trip in (pair for pair in stated if stated[pair]):
        seated[one_trip].append(next_trip)
    links = [
        (run, single[trip, run.service])
        for run in single.values()
        for trip in seated[run.trip]
        if (trip, run.service) in single
    ]
    by_block = sorted(
        (run for run in single.values() if run.block),
        key=lambda run: (run.service, run.block, run.times[0]),
    )
    following = [
        (one, other)
        for one, other in pairwise(by_block)
        if (one.block, one.stops[-1]) == (other.block, other.stops[0])
        and (one.trip, other.trip) not in stated
        and other.times[0] - one.times[-1] <= _SEATED_MIN
    ]
    links += [
        pair
        for pair in following
        if (pair[0].route, pair[0].direction) == (pair[1].route, pair[1].direction)
    ]
    onward: dict[Key, Run] = {}
    taken: set[Key] = set()
    for one, other in links:
        if _goes_on(one, other, lonlat) and one.key not in onward and other.key not in taken:
            onward[one.key] = other
            taken.add(other.key)
    if onward:
        note(
            REPAIRED,
            tr(
                "{file}: {count:,} trips were joined to the next, as riders stay seated.",
                file=feed.name,
                count=len({trip for trip, _ in onward}),
            ),
        )
    if others := sum(_goes_on(*pair, lonlat) and pair[0].key not in onward for pair in following):
        note(
            GUESSED,
            tr(
                "{file}: {others:,} trips go on as another line. Their riders are taken to change.",
                file=feed.name,
                others=others,
            ),
        )
    return [_whole(run, onward) for run in runs if run.key not in taken]


def _stated_links(feed: Feed, trips: set[str]) -> dict[tuple[str, str], bool]:
    """Return, for pairs of trips of transfer type 4 or 5, whether riders stay seated."""
    columns = "transfer_type", "from_trip_id", "to_trip_id"
    table = None
    # Transfers are optional, so a table that lacks its columns holds none.
    with suppress(InputError):
        table = feed.optional("transfers", columns, {"4", "5"})
    rows = zip(*(table.text(table.find(name)) for name in columns), strict=True) if table else ()
    return {(first, then): kind == "4" for kind, first, then in rows if first in trips}


def _goes_on(one: Run, other: Run, lonlat: Array) -> bool:
    """Tell whether a run follows another in time, and ends far from where that began."""
    if one.service != other.service or not 0 <= other.times[0] - one.times[-1] <= 5 * _SEATED_MIN:
        return False
    first, second, whole = _km(lonlat[[one.stops[0], one.stops[-1], other.stops[-1], one.stops[0]]])
    return bool(whole > max(first, second) and min(first, second) > 0.05)


def _whole(run: Run, onward: dict[Key, Run]) -> Run:
    last = run
    while then := onward.get(last.key):
        end = len(run.stops) - (run.stops[-1] == then.stops[0])
        alights = then.alights.copy()
        alights[0] |= run.alights[-1] and end < len(run.stops)
        held = then.held.copy()
        held[0] = (then.times[0] - run.times[-1]) * (end < len(run.stops))
        run = replace(
            run,
            shape=run.shape * (run.shape == then.shape),
            headsign=then.headsign,
            onward=(*run.onward, then.trip),
            onward_routes=(*run.onward_routes, then.route),
            stops=np.append(run.stops[:end], then.stops),
            times=np.append(run.times[:end], then.times),
            held=np.append(run.held[:end], held),
            boards=np.append(run.boards[:end], then.boards),
            alights=np.append(run.alights[:end], alights),
        )
        last = then
    return run
