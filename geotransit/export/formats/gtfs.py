"""The whole network after a design, as a GTFS feed with the times and headways that were scored."""

import datetime as dt

import numpy as np

from geotransit.export.colours import TODAY, line_colours
from geotransit.export.formats.gtfs_tables import (
    ANY_TIME,
    Tables,
    add_calendar,
    add_route,
    add_shape,
    feed_tables,
    gtfs_time,
    route_type,
    zipped,
)
from geotransit.model import Line, Network, Pattern
from geotransit.settings.clock import minutes_of_day
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal


def gtfs_feed(area: StudyArea, proposal: Proposal) -> bytes:
    """Return the contents of `gtfs.zip`. A PRT system has no timetable, and is left out."""
    tables = feed_tables(area, proposal)
    colours = line_colours(proposal.lines) + [TODAY] * len(proposal.result.kept)
    lines = [
        (line, c)
        for line, c in zip(proposal.after.network, colours, strict=True)
        if line.mode != "prt" and line.headway_min < np.inf
    ]
    if area.date:
        day = dt.date.fromisoformat(area.date)
        add_calendar(tables, "study", day, day, [day.weekday()])
    else:
        add_calendar(tables, "study", *ANY_TIME, range(7))
    for number, (line, colour) in enumerate(lines, 1):
        _add_line(tables, area, f"r{number}", line, colour)
    stops = area.instance.stops
    used = np.flatnonzero(Network(tuple(line for line, _ in lines)).departures(len(stops))).tolist()
    for stop, (lon, lat) in zip(used, area.frame.to_lonlat(area.xy[used]), strict=True):
        position = {"stop_lat": f"{lat:.7f}", "stop_lon": f"{lon:.7f}"}
        tables["stops"].append(
            {"stop_id": stops.ids[stop], "stop_name": stops.label(stop), **position}
        )
    return zipped(tables)


def _add_line(tables: Tables, area: StudyArea, route: str, line: Line, colour: str) -> None:
    add_route(
        tables,
        route,
        line.id,
        area.line_name(line),
        route_type(area, line.id, line.mode, is_todays=line.timetabled),
        colour,
    )
    for number, pattern in enumerate(line.patterns):
        if pattern.headway_min == np.inf:
            continue
        trip = f"{route}-{number + 1}"
        direction = number if len(line.patterns) <= 2 else ""
        tables["trips"].append(
            {
                "route_id": route,
                "service_id": "study",
                "trip_id": trip,
                "direction_id": direction,
                "shape_id": trip,
            }
        )
        _add_trip(tables, area, trip, pattern)


def _add_trip(tables: Tables, area: StudyArea, trip: str, pattern: Pattern) -> None:
    opens, closes = (60 * minutes_of_day(hour) for hour in area.hours)
    seconds = np.rint(60 * np.append(0, np.cumsum(pattern.minutes))).astype(int)
    # Vehicles set out early, so that the whole line is in service when the study hours begin.
    start = max(opens - seconds[-1], 0)
    for order, (stop, offset) in enumerate(zip(pattern.calls, seconds, strict=True), 1):
        times = dict.fromkeys(("arrival_time", "departure_time"), gtfs_time(start + offset))
        tables["stop_times"].append(
            {
                "trip_id": trip,
                **times,
                "stop_id": area.instance.stops.ids[stop],
                "stop_sequence": order,
                "pickup_type": int(stop in pattern.no_pickup),
                "drop_off_type": int(stop in pattern.no_drop_off),
            }
        )
    period = {"start_time": gtfs_time(start), "end_time": gtfs_time(closes)}
    tables["frequencies"].append(
        {
            "trip_id": trip,
            **period,
            "headway_secs": max(round(60 * pattern.headway_min), 1),
            "exact_times": 0,
        }
    )
    add_shape(tables, area, trip, pattern.path)
