"""Every trip of the feeds' day, packed into arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geotransit.model import Array, Sparse
from geotransit.sources.gtfs_stretches import Stretch
from geotransit.sources.gtfs_trips import FeedDay

Routes = Mapping[str, tuple[str, str, str]]


@dataclass(frozen=True)
class FeedTrips:
    """Runs through the area, and the trips that make them.

    `kerbs` holds the id, name and code of each stop in use. `calls` gives a run's stops and its
    minutes since the first, and `about` its line, name, mode, route, direction and headsign. Each
    trip has a `run`, a `start`, and a `block`, which is -1 if the feed gives none. `held` and
    `barred` are those of the runs' stretches, by call and by run.
    """

    kerbs: tuple[tuple[str, ...], ...]
    lonlat: Array
    calls: Sparse
    held: Array
    barred: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]
    about: tuple[tuple[str, ...], ...]
    run: Array
    start: Array
    block: Array


def whole_day(
    days: Sequence[FeedDay], stretches: Sequence[list[Stretch]], routes: Sequence[Routes]
) -> FeedTrips:
    """Pack the stretches of some feeds. `routes` gives the line, name and mode of their routes."""
    found = [(feed, s) for feed, own in enumerate(stretches) for s in own if len(s.starts)]
    places: dict[tuple[int, int], int] = {}
    calls = Sparse.from_rows(
        [[places.setdefault((feed, stop), len(places)) for stop in s.stops] for feed, s in found]
    )
    minutes = [np.append(0, np.cumsum(stretch.minutes)) for _, stretch in found]
    texts = [
        [day.stops.text(day.stops.find(f"stop_{key}")) for key in ("id", "name", "code")]
        for day in days
    ]
    run = np.repeat(np.arange(len(found)), [len(stretch.starts) for _, stretch in found])
    blocks = np.array([f"{feed} {s.about[0]}" if s.about[0] else None for feed, s in found], object)
    return FeedTrips(
        kerbs=tuple(tuple(column[stop] for column in texts[feed]) for feed, stop in places),
        lonlat=np.array([days[feed].lonlat[stop] for feed, stop in places]),
        calls=calls._replace(value=np.concatenate([np.zeros(0), *minutes])),
        held=np.concatenate([np.zeros(0), *(stretch.held for _, stretch in found)]),
        barred=tuple(stretch.barred for _, stretch in found),
        about=tuple((*routes[feed][s.route], s.route, *s.about[1:]) for feed, s in found),
        run=run,
        start=np.concatenate([np.zeros(0), *(stretch.starts for _, stretch in found)]),
        block=pd.factorize(blocks)[0][run],
    )
