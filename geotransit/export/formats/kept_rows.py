"""The rows of today's feeds that a plan leaves as they are, under ids that no two feeds share."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from geotransit.model.service import DAYS, kind_of_day
from geotransit.sources.gtfs.calendar import WEEKDAYS
from geotransit.sources.gtfs.published import Published
from geotransit.sources.gtfs.week import FeedSource

_IDS = "agency", "route", "trip", "stop", "shape", "block"
# A trip's id in its feed, and a kind of day.
TripDay = tuple[str, int]


class FeedIds:
    """Hands out ids of each kind. Whoever asks first keeps theirs."""

    def __init__(self) -> None:
        self._given: dict[tuple[str, int, str], str] = {}
        self._taken: dict[str, set[str]] = defaultdict(set)

    def of(self, kind: str, feed: int, name: str, wish: str = "") -> str:
        """Return the id that stands for one of some feed's."""
        if (kind, feed, name) not in self._given:
            self._given[kind, feed, name] = self.new(kind, wish or name or kind)
        return self._given[kind, feed, name]

    def new(self, kind: str, wish: str) -> str:
        """Return an id that nothing has yet."""
        number, name = 1, wish
        while name in self._taken[kind]:
            name = f"{wish}_{(number := number + 1)}"
        self._taken[kind].add(name)
        return name

    def take(self, kind: str, names: Iterable[str]) -> None:
        """Keep some ids from being handed out."""
        self._taken[kind].update(names)

    def renamed(self, feed: int, table: pd.DataFrame) -> pd.DataFrame:
        """Return a feed's table with our ids. A blank stays one, except for its only agency."""
        columns = {}
        for column in table:
            kind = (
                str(column).replace("parent_station", "stop_id").removesuffix("_id").split("_")[-1]
            )
            if kind in _IDS and str(column).endswith(("_id", "station")):
                names = (name for name in table[column].unique() if name or kind == "agency")
                columns[column] = table[column].map(
                    {"": ""} | {n: self.of(kind, feed, n) for n in names}
                )
        return table.assign(**columns)


def days_kept(
    published: Published, source: FeedSource, changed: Collection[str], gone: Collection[TripDay]
) -> pd.DataFrame:
    """Return the trips that stay, each with the days of the week on which it does, as `service_id`.

    A route that has `changed` runs the study's weekday on all five, and any other its own. A
    copy of a trip goes if its line changes, or if another feed has that trip.
    """
    trips, usual = published.tables["trips"], source.dates[0]
    is_changed, runs = trips.route_id.isin(changed).to_numpy(), []
    lines = {route: own.short_name or route for route, own in source.routes.items()}
    of_changed_lines = set(
        trips.trip_id[trips.route_id.map(lines).isin(set(map(lines.get, changed)) - {None})]
    )
    for weekday, date in enumerate(source.week):
        kind = kind_of_day(weekday)
        own, typical = (
            trips.service_id.isin(published.services.get(day, ())).to_numpy()
            for day in (date or usual * (not kind), source.dates[kind])
        )
        copies = (c for c in source.copies if c.of_other_feed or c.trip in of_changed_lines)
        left_out = {trip for trip, day, *_ in (*gone, *copies) if day == kind}
        runs.append(np.where(is_changed, typical, own) & ~trips.trip_id.isin(left_out).to_numpy())
    names = [service_id(days) for days in np.transpose(runs).tolist()]
    return trips.assign(service_id=names)[np.any(runs, axis=0)]


def service_id(days: Iterable[bool]) -> str:
    """Name the service that runs on some days of the week, as in `weekday+saturday`."""
    names = [name for name, runs in zip(WEEKDAYS, days, strict=True) if runs]
    return "+".join([DAYS[0], *names[5:]] if tuple(names[:5]) == WEEKDAYS[:5] else names)


def days_of(service: str) -> list[int]:
    """Undo `service_id`. Days are counted from Monday as 0."""
    names = service.split("+")
    return [n for n, name in enumerate(WEEKDAYS) if name in names or DAYS[kind_of_day(n)] in names]
