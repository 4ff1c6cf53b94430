"""The parts of a week's runs that lie inside the area and that someone may ride."""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from geotransit.errors import some
from geotransit.model import Array
from geotransit.model.service import DAYS
from geotransit.runtime.notes import GUESSED, LEFT_OUT, REPAIRED, note
from geotransit.sources.gtfs.runs import Run
from geotransit.sources.gtfs.trips import FeedDay
from geotransit.words import tr

# Stops of two feeds are the same if their positions are, to so many decimals of a degree.
_DECIMALS = 4


class Origin(NamedTuple):
    """The run that a stretch is part of: its `trips` in the feed, and its calls outside.

    `before` and `after` have a row for each such call: the stop, the minutes since the stretch's
    first call, and whether riders may board and alight. The calls between two stretches come
    after the first, and end where the second begins.
    """

    trips: tuple[str, ...]
    shape: str
    before: Array
    after: Array


class Stretch(NamedTuple):
    """The part of a trip that lies inside the area.

    `barred` lists the calls without pickup, and those without drop-off. `departures` has a row of
    (first minute, last minute, number) for each period of frequent service on the study's date, or
    for each single departure. `beyond` has a row for each call just before or after it, outside the
    area: the stop, the stretch's nearer end, and the minutes between. `starts` are its single
    departures on each of the kinds of day in `days`, and `about` holds its block, direction and
    headsign. `held` is the part of the `minutes` up to each call that it stands there.
    """

    route: str
    stops: tuple[int, ...]
    barred: tuple[tuple[int, ...], tuple[int, ...]]
    minutes: Array
    held: Array
    departures: Array
    beyond: Array
    starts: Array
    days: tuple[int, ...]
    about: tuple[str, str, str]
    origin: Origin


class DuplicateTrip(NamedTuple):
    """A trip that repeats another on one kind of day. That other may be in an earlier feed."""

    trip: str
    day: int
    of_other_feed: bool


def stretches_of(day: FeedDay, seen: set[Hashable]) -> tuple[list[Stretch], set[DuplicateTrip]]:
    """Return a feed's stretches, without the trips that copy one `seen` here or in another feed."""
    stretches, copies, closed = list[Stretch](), list[str](), set[str]()
    places, busier = np.round(day.lonlat, _DECIMALS), list[Hashable]()
    left_out, earlier = set[DuplicateTrip](), set(seen)
    for run in day.runs:
        line = day.routes[run.route].short_name or run.route
        timing = (np.round(times, 1).tobytes() for times in (run.times - run.times[0], run.periods))
        key = line, places[run.stops].tobytes(), *timing
        busier += [key] * any(run.service in services for services in day.busiest.values())
        running = [shift for shift, services in day.shifts.items() if run.service in services]
        kinds = {kind for kind, services in enumerate(day.kinds) if run.service in (services or ())}
        shifts = [shift for shift in running if (key, shift) not in seen]
        days = tuple(kind for kind in sorted(kinds) if (key, DAYS[kind]) not in seen)
        seen.update((key, when) for when in (*shifts, *(DAYS[kind] for kind in days)))
        copies += [line] * (0 in running and 0 not in shifts)
        left_out.update(
            DuplicateTrip(trip, kind, (key, DAYS[kind]) in earlier)
            for trip, kind in product((run.trip, *run.onward), kinds.difference(days))
        )
        found = list(_inside(run, day.inside[run.stops], shifts, days)) if shifts or days else []
        closed |= {line} if shifts and not found and not (run.boards & run.alights).all() else set()
        stretches += found
    if copies:
        note(
            REPAIRED,
            tr(
                "{file}: {count:,} trips are copies of others, and are counted once (lines "
                "{names}).",
                file=day.feed.name,
                count=len(copies),
                names=some(sorted(set(copies))),
            ),
        )
    for date in day.busiest:
        twice = len(busier) - len(set(busier))
        why = tr(", on which {count:,} trips are copies of others", count=twice) if twice else ""
        note(
            GUESSED,
            tr(
                "{file}: its busiest day is {date}{why}. A typical day is taken instead.",
                file=day.feed.name,
                date=date,
                why=why,
            ),
        )
    if closed:
        note(
            LEFT_OUT,
            tr(
                "{file}: trips that only pick up or only set down in the area were left out (lines "
                "{names}).",
                file=day.feed.name,
                names=some(sorted(closed)),
            ),
        )
    return stretches, left_out


def _inside(run: Run, inside: Array, shifts: list[int], days: tuple[int, ...]) -> Iterator[Stretch]:
    parts, ridden = np.split(np.arange(len(inside)), np.flatnonzero(np.diff(inside)) + 1), {}
    for number, part in enumerate(parts):
        on, off = part[run.boards[part]], part[run.alights[part]]
        if inside[part[0]] and len(on) and len(off) and on[0] < off[-1]:
            is_used = (run.boards | run.alights)[part]
            ridden[number] = part[is_used & (on[0] <= part) & (part <= off[-1])]
    firsts = [kept[0] for kept in ridden.values()]
    for (number, kept), until in zip(ridden.items(), [*firsts[1:], len(inside)], strict=False):
        lag = run.times[kept[0]] - run.times[0]
        outer = np.concatenate(
            [kept[:0], *parts[max(number - 1, 0) : number], *parts[number + 1 : number + 2]]
        )
        end = np.where(outer < kept[0], kept[0], kept[-1])
        no_pickup, no_drop_off = (
            1 + np.flatnonzero(~may[kept[1:-1]]) for may in (run.boards, run.alights)
        )
        calls = np.array([run.stops, run.times - run.times[kept[0]], run.boards, run.alights]).T
        before = calls[: kept[0] * (kept[0] == firsts[0])].copy()
        yield Stretch(
            route=run.route,
            stops=tuple(run.stops[kept].tolist()),
            barred=(tuple(no_pickup.tolist()), tuple(no_drop_off.tolist())),
            minutes=np.diff(run.times[kept]),
            held=run.held[kept],
            departures=np.reshape(
                [run.periods + np.array([1, 1, 0]) * (lag + shift) for shift in shifts], (-1, 3)
            ),
            beyond=np.column_stack(
                [run.stops[outer], run.stops[end], abs(run.times[outer] - run.times[end])]
            ),
            starts=_one_by_one(run.periods) + lag,
            days=days,
            about=(run.block * bool(run.periods[:, 2].sum() == 1), run.direction, run.headsign),
            origin=Origin(
                (run.trip, *run.onward), run.shape, before, calls[kept[-1] + 1 : until + 1].copy()
            ),
        )


def _one_by_one(departures: Array) -> Array:
    each = (
        first + np.arange(np.ceil(count - 1e-6)) * (last - first) / (count or 1)
        for first, last, count in departures
    )
    return np.concatenate([np.zeros(0), *each])
