"""An agency's own rows for one week, to be published again beside a plan's."""

import datetime as dt
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geotransit.errors import InputError
from geotransit.sources.gtfs.calendar import Calendar
from geotransit.sources.gtfs.feed import Feed, open_feeds
from geotransit.sources.gtfs.week import FeedSource

# The first column picks the rows. Distances along shapes are left out: they only hold for a feed's
# own shapes, and often not even for those.
_COLUMNS = {
    "agency": "agency_id agency_name agency_url agency_timezone agency_lang agency_phone "
    "agency_fare_url agency_email",
    "routes": "route_id agency_id route_short_name route_long_name route_desc route_type route_url "
    "route_color route_text_color route_sort_order continuous_pickup continuous_drop_off",
    "trips": "route_id service_id trip_id trip_headsign trip_short_name direction_id block_id "
    "shape_id wheelchair_accessible bikes_allowed",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence stop_headsign "
    "pickup_type drop_off_type continuous_pickup continuous_drop_off timepoint",
    "stops": "stop_id stop_code stop_name stop_desc stop_lat stop_lon zone_id stop_url "
    "location_type parent_station wheelchair_boarding platform_code",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence",
    "frequencies": "trip_id start_time end_time headway_secs exact_times",
    "transfers": "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id "
    "transfer_type min_transfer_time",
}


@dataclass(frozen=True)
class Published:
    """Tables of text, and the services that run on each date of the feed's usual week."""

    tables: dict[str, pd.DataFrame]
    services: dict[str, set[str]]


def read_published(path: Path, source: FeedSource) -> Published:
    """Read all that the operators which serve the area run in that week, wherever they run it.

    Parameters
    ----------
    path
        The file to read.
    source
        Which feed of the file, and its week and routes.

    Returns
    -------
    Published
        The agency's own rows.

    Raises
    ------
    InputError
        The file has changed since the city was built.
    """
    with open_feeds(path) as feeds:
        feed = feeds[min(source.place[1], len(feeds) - 1)]
        routes = _rows(feed, "routes").drop_duplicates("route_id")
        if not set(source.routes) <= set(routes.route_id):
            raise InputError(f"{path} has changed since the city was built. Run the study again.")
        routes = routes[
            routes.agency_id.isin({own.agency for own in source.routes.values()})
        ].copy()
        for key in ("route_color", "route_text_color"):
            routes[key] = [
                own if re.fullmatch("[0-9A-Fa-f]{6}", own) else "" for own in routes[key]
            ]
        trips = _rows(feed, "trips", set(routes.route_id)).drop_duplicates("trip_id")
        calendar = Calendar(feed, set(trips.service_id))
        services = {
            day: calendar.services_on(dt.date.fromisoformat(day)) for day in source.week if day
        }
        trips = trips[trips.service_id.isin(set().union(*services.values()))]
        stops = _rows(feed, "stops").drop_duplicates("stop_id").set_index("stop_id", drop=False)
        for axis in ("stop_lat", "stop_lon"):
            stops[axis] = stops[axis].mask(stops[axis] == "", stops.parent_station.map(stops[axis]))
        stops = stops.dropna().reset_index(drop=True)
        calls = _rows(feed, "stop_times", set(trips.trip_id))
        calls = calls[calls.stop_id.isin(stops.stop_id)].drop_duplicates(
            ["trip_id", "stop_sequence"]
        )
        calls = calls[calls.duplicated("trip_id", keep=False)]
        tables = {
            "agency": _rows(feed, "agency"),
            "routes": routes,
            "trips": trips[trips.trip_id.isin(calls.trip_id)],
            "stop_times": calls,
            "stops": stops,
            "shapes": _rows(feed, "shapes", set(trips.shape_id)),
            "frequencies": _rows(feed, "frequencies", set(trips.trip_id)),
            "transfers": _rows(feed, "transfers"),
        }
    return Published(tables, services)


def _rows(feed: Feed, name: str, wanted: Collection[str] | None = None) -> pd.DataFrame:
    columns = _COLUMNS[name].split()
    table = feed.optional(name, columns if wanted is not None else (), wanted)
    cells = {key: table.text(table.find(key)) if table else np.zeros(0) for key in columns}
    return pd.DataFrame(cells, dtype=object)
