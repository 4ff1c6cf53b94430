"""Every trip of the feeds' weekday, Saturday and Sunday, packed into arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geotransit.model import Array, Sparse
from geotransit.sources.gtfs.stretches import DuplicateTrip, Origin, Stretch
from geotransit.sources.gtfs.trips import FeedDay, Route, dates_by_kind

Routes = dict[str, tuple[str, str, str]]


class FeedSource(NamedTuple):
    """Where a feed is, and what was read of it.

    `place` counts its file among those given, and the feed among that file's.
    `week` has a usual date or a blank for each day of the week, and `dates` for each kind of day.
    `agencies` holds their names by id. `copies` are the trips that were counted only once.
    """

    place: tuple[int, int]
    week: tuple[str, ...]
    dates: tuple[str, ...]
    agencies: dict[str, str]
    routes: dict[str, Route]
    copies: tuple[DuplicateTrip, ...]


class FeedKerb(NamedTuple):
    """A row of some feed's stops.txt."""

    id: str
    name: str
    code: str
    feed: int


class RunLabel(NamedTuple):
    """What riders and the agency know a run by."""

    line: str
    name: str
    mode: str
    route: str
    direction: str
    headsign: str
    feed: int


@dataclass(frozen=True)
class FeedTrips:
    """Runs through the area, and the trips that make them.

    `calls` gives a run's kerbs and its minutes since the first, and `held` has an entry for each
    call. `barred` and `about` have one for each run, and the next four hold its `origin`. Each trip
    has a `run`, a `start`, a kind of `day`, and a `block`, which is -1 if the feed gives none.
    """

    sources: tuple[FeedSource, ...]
    kerbs: tuple[FeedKerb, ...]
    lonlat: Array
    calls: Sparse
    held: Array
    barred: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]
    about: tuple[RunLabel, ...]
    trip_ids: tuple[tuple[str, ...], ...]
    shape_ids: tuple[str, ...]
    outside: Array
    outside_start: Array
    run: Array
    start: Array
    day: Array
    block: Array

    def origin(self, run: int) -> Origin:
        """Return what a run is part of. Its calls outside the area are at kerbs.

        Parameters
        ----------
        run
            Its number.
        """
        first, middle, end = self.outside_start[2 * run : 2 * run + 3]
        outside = self.outside[first:middle], self.outside[middle:end]
        return Origin(self.trip_ids[run], self.shape_ids[run], *outside)

    def shares_outside(self) -> dict[str, float]:
        """Return the share of each line's calls that lie beyond the area."""
        names, line = np.unique([label.line for label in self.about], return_inverse=True)
        outside, inside = (
            np.bincount(line[self.run], calls[self.run], len(names))
            for calls in (np.diff(self.outside_start[::2]), np.diff(self.calls.start))
        )
        shares = outside / np.maximum(outside + inside, 1)
        return dict(zip(names.tolist(), shares.tolist(), strict=True))

    def on(self, day: int) -> "FeedTrips":
        """Keep the trips of one kind of day.

        Parameters
        ----------
        day
            The kind of day, as its place in `DAYS`.

        Returns
        -------
        FeedTrips
            Those trips.
        """
        own = self.day == day
        trips = {name: getattr(self, name)[own] for name in ("run", "start", "day", "block")}
        return replace(self, **trips)


def whole_week(
    days: Sequence[FeedDay],
    stretches: Sequence[list[Stretch]],
    routes: Sequence[Routes],
    copies: Sequence[set[DuplicateTrip]],
    where: Sequence[tuple[int, int]],
) -> FeedTrips:
    """Pack the stretches of some feeds. `routes` gives the line, name and mode of their routes."""
    found = [(feed, s) for feed, own in enumerate(stretches) for s in own if s.days]
    places: dict[tuple[int, int], int] = {}

    def kerbs(feed: int, stops: Sequence[int]) -> list[int]:
        return [places.setdefault((feed, stop), len(places)) for stop in stops]

    calls = Sparse.from_rows([kerbs(feed, s.stops) for feed, s in found])
    outside = [
        np.column_stack([kerbs(feed, part[:, 0].astype(int).tolist()), part[:, 1:]])
        for feed, s in found
        for part in (s.origin.before, s.origin.after)
    ]
    minutes = [np.append(0, np.cumsum(stretch.minutes)) for _, stretch in found]
    texts = [
        [day.stops.text(day.stops.find(f"stop_{key}")) for key in ("id", "name", "code")]
        for day in days
    ]
    trips = [
        (run, start, day, f"{feed} {day} {s.about[0]}" if s.about[0] else None)
        for run, (feed, s) in enumerate(found)
        for day in s.days
        for start in s.starts.tolist()
    ]
    run, start, kind, block = np.array(trips, object).reshape(-1, 4).T
    return FeedTrips(
        sources=tuple(map(_source, where, days, copies)),
        kerbs=tuple(
            FeedKerb._make([*(column[stop] for column in texts[feed]), feed])
            for feed, stop in places
        ),
        lonlat=np.reshape([days[feed].lonlat[stop] for feed, stop in places], (-1, 2)),
        calls=calls._replace(value=np.concatenate([np.zeros(0), *minutes])),
        held=np.concatenate([np.zeros(0), *(stretch.held for _, stretch in found)]),
        barred=tuple(stretch.barred for _, stretch in found),
        about=tuple(
            RunLabel(*routes[feed][s.route], s.route, *s.about[1:], feed) for feed, s in found
        ),
        trip_ids=tuple(stretch.origin.trips for _, stretch in found),
        shape_ids=tuple(stretch.origin.shape for _, stretch in found),
        outside=np.vstack([np.zeros((0, 4)), *outside]),
        outside_start=np.cumsum([0, *map(len, outside)]),
        run=run.astype(int),
        start=start.astype(float),
        day=kind.astype(int),
        block=pd.factorize(block)[0],
    )


def _source(place: tuple[int, int], day: FeedDay, copies: set[DuplicateTrip]) -> FeedSource:
    week, dates = (
        tuple(str(date or "") for date in own)
        for own in (day.week, dates_by_kind(day.week, day.date))
    )
    table = day.feed.optional("agency")
    columns = [table.text(table.find(key)) for key in ("agency_id", "agency_name")] if table else ()
    agencies = dict(zip(*columns, strict=True))
    return FeedSource(place, week, dates, agencies, day.routes, tuple(sorted(copies)))
