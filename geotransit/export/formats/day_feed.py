"""A design's whole day as a GTFS feed, and its blocks as a table."""

import datetime as dt

import numpy as np
import pandas as pd

from geotransit.city.streets.ids import distinct_ids
from geotransit.export.colours import TODAY, line_colours
from geotransit.export.formats.gtfs_tables import (
    ANY_TIME,
    add_calendar,
    add_route,
    add_shape,
    feed_tables,
    gtfs_time,
    route_type,
    zipped,
)
from geotransit.model.schedule import DayPlan
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal


def colours_by_line(proposal: Proposal) -> dict[str, str]:
    """Return the colours that the design's own lines have on its maps."""
    return dict(
        zip((line.id for line in proposal.lines), line_colours(proposal.lines), strict=True)
    )


def day_feed(area: StudyArea, proposal: Proposal, day: DayPlan) -> bytes:
    """Return a feed that runs from the study's date on: on weekdays, or on its weekend day."""
    tables, schedule, colours = feed_tables(area, proposal), day.schedule, colours_by_line(proposal)
    first = dt.date.fromisoformat(area.date) if area.date else ANY_TIME[0]
    weekdays = range(5) if first.weekday() < 5 else [first.weekday()]
    add_calendar(tables, "day", first, max(first, ANY_TIME[1]), weekdays)
    used = {at: schedule.courses[at] for at in np.unique(schedule.course).tolist()}
    lines = {course.line: course for course in used.values()}
    routes = dict(
        zip(lines, distinct_ids([c.route or c.line for c in lines.values()]), strict=True)
    )
    for line, course in lines.items():
        kind = route_type(area, line, course.mode, is_todays=bool(course.route))
        add_route(tables, routes[line], line, course.name, kind, colours.get(line, TODAY))
    for at, course in used.items():
        add_shape(tables, area, f"s{at + 1}", course.path)
    kerbs = list({kerb.id: kerb for course in used.values() for kerb in course.kerbs}.values())
    places = area.frame.to_lonlat(np.array([kerb[3:] for kerb in kerbs]))
    for kerb, (lon, lat) in zip(kerbs, places, strict=True):
        named = {"stop_id": kerb.id, "stop_code": kerb.code, "stop_name": kerb.name or kerb.id}
        tables["stops"].append(named | {"stop_lat": f"{lat:.7f}", "stop_lon": f"{lon:.7f}"})
    arrives, leaves = (
        np.rint(60 * times).astype(int).tolist()
        for times in (schedule.call_arrivals, schedule.calls.value)
    )
    for trip, (at, block) in enumerate(
        zip(schedule.course.tolist(), schedule.block.tolist(), strict=True)
    ):
        course, name = used[at], f"t{trip + 1}"
        tables["trips"].append({
            "route_id": routes[course.line],
            "service_id": "day",
            "trip_id": name,
            "trip_headsign": course.headsign,
            "direction_id": course.direction,
            "block_id": block + 1 if block >= 0 else "",
            "shape_id": f"s{at + 1}",
        })  # fmt: skip
        start = int(schedule.calls.start[trip])
        tables["stop_times"] += [
            {
                "trip_id": name,
                "arrival_time": gtfs_time(arrives[call]),
                "departure_time": gtfs_time(leaves[call]),
                "stop_id": kerb.id,
                "stop_sequence": call - start + 1,
                "pickup_type": int(call - start in course.no_pickup),
                "drop_off_type": int(call - start in course.no_drop_off),
            }
            for call, kerb in enumerate(course.kerbs, start)
        ]
    return zipped(tables)


def blocks_table(day: DayPlan) -> pd.DataFrame:
    """Return a row for each trip of each vehicle, in the order in which it runs them."""
    schedule = day.schedule
    courses = [schedule.courses[at] for at in schedule.course]
    leaves, arrives = (
        [gtfs_time(round(60 * at)) for at in times.tolist()]
        for times in (schedule.leaves, schedule.arrives)
    )
    table = pd.DataFrame({
        "block": schedule.block + 1,
        "trip_id": [f"t{trip + 1}" for trip in range(len(schedule))],
        "line": [course.line for course in courses],
        "from": [course.kerbs[0].name for course in courses],
        "leaves": leaves,
        "to": [course.kerbs[-1].name for course in courses],
        "arrives": arrives,
        "km": schedule.each("km").round(2),
        "empty_min_before": day.empty[:, 0].round(1),
        "empty_km_before": day.empty[:, 1].round(2),
    })  # fmt: skip
    return table[table["block"] > 0].sort_values(["block", "leaves"])
