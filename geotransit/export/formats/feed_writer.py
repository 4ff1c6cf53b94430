"""Put a GTFS feed together from rows of today's feeds and trips of our own."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geotransit.export.colours import TODAY, colours_by_line
from geotransit.export.formats.gtfs_tables import (
    ANY_TIME,
    NO_URL,
    Tables,
    add_calendar,
    add_route,
    add_shape,
    feed_tables,
    gtfs_time,
    route_type,
    zipped,
)
from geotransit.export.formats.kept_rows import FeedIds, days_of
from geotransit.export.formats.whole_trips import KerbPaths, StopTime, path_of
from geotransit.model import Row
from geotransit.model.schedule import NEW_OPERATOR, Course, Kerb, Trip
from geotransit.model.service import DAYS
from geotransit.sources.gtfs.published import Published
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import operator_of_new_lines

_SUNDAY = 6


def feed_dates(area: StudyArea) -> tuple[dt.date, dt.date]:
    """Return the first and the last day of the week's feed."""
    settings = area.settings.timetable
    first = settings.start_date or (dt.date.fromisoformat(area.date) if area.date else ANY_TIME[0])
    first = min(first, settings.end_date or first)
    return first, settings.end_date or max(first + dt.timedelta(365), ANY_TIME[1])


class FeedWriter:
    """The tables of a feed as they grow. `paths` are the agency's own, for its routes' trips."""

    def __init__(self, area: StudyArea, proposal: Proposal, published: Sequence[Published]) -> None:
        self.ids = FeedIds()
        self.paths: KerbPaths = {}
        self._area, self._published = area, published
        self._colours = colours_by_line(proposal.lines)
        self._tables = feed_tables(area, proposal)
        self._copied: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._kerbs: dict[str, Kerb] = {}
        self._shapes: dict[object, str] = {}
        self._routes: dict[object, str] = {}

    def zipped(self) -> bytes:
        """Return the feed's file."""
        self._add_stops()
        self._add_agencies()
        tables = {
            name: pd.concat([*self._copied[name], pd.DataFrame(self._tables[name], dtype=object)])
            for name in dict.fromkeys([*self._tables, *self._copied])
        }
        tables["routes"] = tables["routes"][
            tables["routes"].route_id.isin(tables["trips"].route_id)
        ]
        tables["agency"] = tables["agency"][
            tables["agency"].agency_id.isin(tables["routes"].agency_id)
        ]
        if "timepoint" in (calls := tables["stop_times"].fillna("")) and calls.timepoint.any():
            is_timed = np.where(calls.departure_time == "", "0", "1")
            tables["stop_times"]["timepoint"] = np.where(
                calls.timepoint == "", is_timed, calls.timepoint
            )
        if "transfers" in tables:
            tables["transfers"] = _transfers_kept(tables)
        return zipped(tables | self._calendars(tables))

    def copy(
        self, feed: int, trips: pd.DataFrame, blocks: Mapping[str, str], names: Mapping[str, str]
    ) -> None:
        """Copy some of a feed's trips, with any new `blocks`, and any new `names` of routes."""
        tables, rename = self._published[feed].tables, self.ids.renamed
        ours, has_shape = trips.trip_id.map(blocks), trips.shape_id.isin(tables["shapes"].shape_id)
        trips = trips.assign(
            block_id=trips.block_id.where(ours.isna(), ""),
            shape_id=trips.shape_id.where(has_shape, ""),
        )
        renamed = rename(feed, trips)
        self._copied["trips"].append(
            renamed.assign(block_id=renamed.block_id.where(ours.isna(), ours))
        )
        for name, key in (
            ("stop_times", "trip_id"),
            ("frequencies", "trip_id"),
            ("shapes", "shape_id"),
        ):
            self._copied[name].append(
                rename(feed, tables[name][tables[name][key].isin(trips[key])])
            )
        routes = tables["routes"]
        long = list(map(names.get, routes.route_id, routes.route_long_name))
        self._copied["routes"].append(rename(feed, routes.assign(route_long_name=long)))

    def write(self, trip: Trip, calls: Sequence[StopTime], wish: str, block: str) -> str:
        """Add a trip that makes some calls, and return its id."""
        course, name = trip.course, self.ids.new("trip", wish)
        kerbs = tuple(call.kerb for call in calls)
        if (course, kerbs) not in self._shapes:
            self._shapes[course, kerbs] = shape = self.ids.new("shape", f"s{len(self._shapes) + 1}")
            path = path_of(calls, course, self.paths if course.route else {})
            add_shape(self._tables, self._area, shape, path)
            self._kerbs |= {kerb.id: kerb for kerb in kerbs}
        is_cut = kerbs[-1] == course.kerbs[0] and len(kerbs) > 1 and kerbs[0] != course.kerbs[0]
        self._tables["trips"].append({
            "route_id": self._route(course),
            "service_id": DAYS[trip.day],
            "trip_id": name,
            "trip_headsign": kerbs[-1].name if is_cut else course.headsign,
            "direction_id": course.direction,
            "block_id": block,
            "shape_id": self._shapes[course, kerbs],
        })  # fmt: skip
        self._tables["stop_times"] += [
            {
                "trip_id": name,
                "arrival_time": gtfs_time(60 * call.arrives),
                "departure_time": gtfs_time(60 * call.leaves),
                "stop_id": call.kerb.id,
                "stop_sequence": order,
                "pickup_type": int(call.no_pickup),
                "drop_off_type": int(call.no_drop_off),
            }
            for order, call in enumerate(calls, 1)
        ]
        return name

    def _route(self, course: Course) -> str:
        if course.route:
            return self.ids.of("route", course.operator[0], course.route)
        if course.line not in self._routes:
            self._routes[course.line] = route = self.ids.new("route", course.line)
            kind = route_type(self._area, course.line, course.mode, is_todays=False)
            colour = self._colours.get(course.line, TODAY)
            add_route(self._tables, route, course.line, course.name, kind, colour)
            self._tables["routes"][-1]["agency_id"] = self._agency(course.operator)
        return self._routes[course.line]

    def _agency(self, operator: tuple[int, str]) -> str:
        return self.ids.of("agency", *operator, "plan" * (operator == NEW_OPERATOR))

    def _add_stops(self) -> None:
        """Add the stops that are called at, the agency's with their fields and stations."""
        used = set(self._kerbs).union(*(calls.stop_id for calls in self._copied["stop_times"]))
        for feed, published in enumerate(self._published):
            stops = self.ids.renamed(feed, published.tables["stops"])
            stations = stops.parent_station[stops.stop_id.isin(used)]
            stops = stops[stops.stop_id.isin(used) | stops.stop_id.isin(stations)]
            known = stops.parent_station.isin(stops.stop_id)
            self._copied["stops"].append(
                stops.assign(parent_station=stops.parent_station.where(known, ""))
            )
            self._copied["transfers"].append(self.ids.renamed(feed, published.tables["transfers"]))
            used -= set(stops.stop_id)
        kerbs = [kerb for name, kerb in self._kerbs.items() if name in used]
        places = self._area.frame.to_lonlat(np.reshape([kerb[3:] for kerb in kerbs], (-1, 2)))
        self._tables["stops"] += [
            {"stop_id": kerb.id, "stop_code": kerb.code, "stop_name": kerb.name or kerb.id}
            | {"stop_lat": f"{lat:.7f}", "stop_lon": f"{lon:.7f}"}
            for kerb, (lon, lat) in zip(kerbs, places, strict=True)
        ]

    def _add_agencies(self) -> None:
        """Add each operator, with the user's details for that of the new lines."""
        keys, usual = self._area.settings.timetable, self._tables["agency"].pop()
        rows = {NEW_OPERATOR: usual}
        for feed, published in enumerate(self._published):
            stated = {
                row["agency_id"]: row for row in published.tables["agency"].to_dict("records")
            }
            for agency in published.tables["routes"].agency_id.unique():
                row: Row = stated.get(agency) or next(iter(stated.values()), {})
                rows[feed, agency] = usual | {str(key): text for key, text in row.items() if text}
        ours = rows[operator_of_new_lines(self._area)]
        given = {key: value for key, value in keys if key.startswith("agency_") and value}
        ours |= given
        languages = {row.get("agency_lang") for row in rows.values()} - {None}
        self._tables["agency"] += [
            row | {"agency_id": self._agency(operator), "agency_timezone": usual["agency_timezone"]}
            | {"agency_lang": row.get("agency_lang", "") * (len(languages) == 1)}
            for operator, row in rows.items()
        ]  # fmt: skip
        first, last = feed_dates(self._area)
        self._tables["feed_info"][0] |= {
            "feed_publisher_name": given.get("agency_name", "geotransit"),
            "feed_publisher_url": given.get("agency_url", NO_URL),
            "feed_lang": str(languages.pop()) if len(languages) == 1 else "und",
            "feed_start_date": f"{first:%Y%m%d}",
            "feed_end_date": f"{last:%Y%m%d}",
            "feed_contact_url": ours["agency_url"],
        }

    def _calendars(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """Return the days of each service. On a holiday, Sunday's run in place of the others."""
        found: Tables = defaultdict(list)
        first, last = feed_dates(self._area)
        for service in sorted(set(tables["trips"].service_id)):
            add_calendar(found, service, first, last, days := days_of(service))
            found["calendar_dates"] += [
                {
                    "service_id": service,
                    "date": f"{day:%Y%m%d}",
                    "exception_type": 2 - (_SUNDAY in days),
                }
                for day in sorted(set(self._area.settings.timetable.holidays))
                if first <= day <= last and (day.weekday() in days) != (_SUNDAY in days)
            ]
        return {name: pd.DataFrame(rows) for name, rows in found.items()}


def _transfers_kept(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the transfers between stops, routes and trips that are all still there."""
    transfers = tables["transfers"]
    for kind in ("stop", "route", "trip"):
        known = {"", *tables[f"{kind}s"][f"{kind}_id"]}
        transfers = transfers[
            transfers[[f"from_{kind}_id", f"to_{kind}_id"]].isin(known).all(axis=1)
        ]
    return transfers[transfers.filter(like="_id").ne("").any(axis=1)]
