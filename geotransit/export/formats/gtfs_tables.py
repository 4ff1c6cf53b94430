"""The tables that every GTFS feed of ours has."""

import csv
import datetime as dt
import io
import zipfile
from collections import defaultdict
from collections.abc import Container, Mapping

import numpy as np
import pandas as pd

from geotransit.compute.geometry import lengths
from geotransit.export.colours import text_colour
from geotransit.model import Array, Row
from geotransit.sources.gtfs.calendar import WEEKDAYS
from geotransit.sources.gtfs.patterns import mode_of
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal

# A study without a date holds at any time, and a fixed span keeps runs repeatable.
ANY_TIME = dt.date(2020, 1, 1), dt.date(2049, 12, 31)
_ROUTE_TYPES = {
    "tram": 0,
    "subway": 1,
    "train": 2,
    "ferry": 4,
    "trolleybus": 11,
    "coach": 200,
    "other": 6,
    "brt": 3,
}
# GTFS demands an address, and a plan has none. This domain is reserved for such cases.
NO_URL = "https://example.org/"
_ALWAYS = {
    "route_short_name", "route_long_name", "trip_headsign", "direction_id", "block_id", "shape_id",
    "stop_code", "pickup_type", "drop_off_type",
}  # fmt: skip

Tables = dict[str, list[Row]]


def feed_tables(area: StudyArea, proposal: Proposal) -> Tables:
    """Begin a feed with its agency and its credits."""
    tables: Tables = defaultdict(list)
    agency = {"agency_id": "plan", "agency_name": f"{area.title}: {proposal.name}"}
    tables["agency"].append(agency | {"agency_url": NO_URL, "agency_timezone": area.timezone})
    version = proposal.name + " (designed on estimated demand)" * area.riders.is_estimate
    publisher = {"feed_publisher_name": "geotransit", "feed_publisher_url": NO_URL}
    tables["feed_info"].append(publisher | {"feed_lang": "und", "feed_version": version})
    if area.credit:
        tables["attributions"].append({"organization_name": area.credit, "is_producer": 1})
    return tables


def add_calendar(
    tables: Tables, service: str, first: dt.date, last: dt.date, days: Container[int]
) -> None:
    """Add a service that runs on some days of the week, counted from Monday as 0."""
    weekly = {name: int(day in days) for day, name in enumerate(WEEKDAYS)}
    span = {"start_date": f"{first:%Y%m%d}", "end_date": f"{last:%Y%m%d}"}
    tables["calendar"].append({"service_id": service, **weekly, **span})


def route_type(area: StudyArea, line: str, mode: str, *, is_todays: bool) -> int:
    """Return a line's type: that of today's feed, or else the usual one for its mode."""
    stated = area.timetable.route_types.get(line) if area.timetable and is_todays else None
    return stated if stated is not None and mode_of(stated) == mode else _ROUTE_TYPES.get(mode, 3)


def add_route(tables: Tables, route: str, line: str, name: str, kind: int, colour: str) -> None:
    """Add a line."""
    tables["routes"].append({
        "route_id": route,
        "agency_id": "plan",
        "route_short_name": line,
        "route_long_name": name,
        "route_type": kind,
        "route_color": colour[1:].upper(),
        "route_text_color": text_colour(colour)[1:].upper(),
    })  # fmt: skip


def add_shape(tables: Tables, area: StudyArea, shape: str, path: Array) -> None:
    """Add a path."""
    distinct = path[np.append(True, lengths(path) > 0.2)]
    points = area.frame.to_lonlat(distinct if len(distinct) > 1 else path)
    tables["shapes"] += [
        {
            "shape_id": shape,
            "shape_pt_lat": f"{lat:.6f}",
            "shape_pt_lon": f"{lon:.6f}",
            "shape_pt_sequence": order,
        }
        for order, (lon, lat) in enumerate(points, 1)
    ]


def gtfs_time(seconds: float) -> str:
    """Return a time such as 25:07:30."""
    seconds = round(seconds)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def zipped(tables: Mapping[str, list[Row] | pd.DataFrame]) -> bytes:
    """Return a feed's file, without the tables and the optional columns that hold nothing."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, rows in tables.items():
            if len(rows):
                text = _csv(pd.DataFrame(rows, dtype=object).fillna(""))
                archive.writestr(zipfile.ZipInfo(f"{name}.txt"), text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _csv(table: pd.DataFrame) -> str:
    columns = {}
    for name in table:
        codes, distinct = pd.factorize(table[name])
        if name in _ALWAYS or any(value != "" for value in distinct):
            # The specification allows no line break inside a value.
            columns[name] = np.array([" ".join(str(v).splitlines()) for v in distinct], object)[
                codes
            ]
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
