"""The report on today's network: each line, the slow streets, and the gaps."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from geotransit.export.colours import TODAY
from geotransit.export.pages.backdrop import corners_of
from geotransit.export.pages.figures import NOTHING, Number, money, people
from geotransit.export.pages.map_picture import gaps_picture, slow_picture
from geotransit.export.pages.report.blocks import (
    Badge,
    Block,
    Cell,
    Group,
    Heading,
    Paragraph,
    Picture,
    Profile,
    Table,
    beside,
)
from geotransit.export.pages.report.week import first_to_last, lines_table
from geotransit.export.pages.wording import well_apart
from geotransit.model import Array, Line
from geotransit.model.network import split_loop
from geotransit.model.schedule import Trip
from geotransit.model.service import DAYS
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.findings.reach import Reach
from geotransit.study.findings.shortfalls import LITTLE_SERVICE_MIN, service_gaps, slow_hops
from geotransit.study.service.spans import line_rows, run_alike
from geotransit.study.service.week import Week
from geotransit.words import tr

_NAMED, _AROUND_M = 6, 500.0


def today_blocks(area: StudyArea, today: Reach) -> list[Block]:
    """Return the lines' figures, and the two maps."""
    corners, week = corners_of([p.path for p in area.today.patterns]), today.week
    blocks: list[Block] = [Heading(tr("Lines")), *line_figures(area, area.today_score, week)]
    if not area.today_is_complete:
        blocks.insert(
            0,
            Paragraph(
                tr(
                    "Today's lines are incomplete or their headways are guessed, so these figures "
                    "are rough."
                ),
                "caution",
            ),
        )
    if week.profile.from_feed:
        table = lines_table(area, line_rows(area, week))
        blocks.append(Group(table, fold=tr("Each line's week")))
    return [*blocks, *_slow_streets(area, corners), *_gaps(today, corners)]


def line_figures(area: StudyArea, score: Score, week: Week) -> list[Block]:
    """Return each line's year, and what it does in the study hours."""
    loads = score.by_line(score.assignment.load)
    studied = {
        line.id: _in_study_hours(area, week, line, boardings, own)
        for line, boardings, own in zip(score.network, score.line_boardings, loads, strict=True)
        if line.headway_min < np.inf
    }
    rows, names = [], {line.id: area.line_name(line) for line in score.network}
    for row in line_rows(area, week):
        name, span = row["line"], row[f"span_{DAYS[area.study_day]}"]
        cells: list[Cell] = [
            Badge(name, TODAY, names.get(name) or _name_of(area, week.trips.by_line[name])),
            first_to_last(span),
            Number(row["vehicle_hours_per_year"], ",.0f"),
            Number(row["operating_cost_per_year"], ",.0f"),
        ]
        rows.append(cells + studied.get(name, [NOTHING] * 5))
    head = (
        tr("Line"),
        tr("Span"),
        tr("Revenue hours a year"),
        tr("Cost a year ({sign})", sign=area.settings.appraisal.currency),
        tr("Every (min)"),
        tr("Boardings a revenue hour"),
        tr("Cost for each boarding"),
        tr("Speed"),
        tr("Load profile"),
    )
    return [
        Table("lines", head, rows),
        Paragraph(
            tr(
                "All figures are of the parts inside the study area. "
                "The last five columns are for the study hours, and their riders are modelled. A "
                "load profile shows the riders aboard along the line, with the way back below, and "
                "those an hour at its fullest point."
            ),
            "quiet",
        ),
    ]


def _name_of(area: StudyArea, trips: Sequence[Trip]) -> str:
    """Name a line that does not run in the study hours, if need be by its longest trip."""
    course = max((trip.course for trip in trips), key=lambda own: len(own.stops))
    stops, loop = split_loop(course.stops)
    return course.name or area.route_name(stops, loop=loop)


def _in_study_hours(
    area: StudyArea, week: Week, line: Line, boardings: float, loads: list[Array]
) -> list[Cell]:
    hours, km = line.hours_and_km(area.instance.model.layover_share)
    cost = float(week.vehicles[line.id].rates.cost(hours, km))
    way_km = sum(p.km.sum() / p.headway_min for p in line.patterns)
    way_min = sum(p.minutes.sum() / p.headway_min for p in line.patterns)
    back = [at for at, p in enumerate(line.patterns) if not run_alike(p.calls, line.main.calls)]
    shown = [0, *back[:1]]
    return [
        Number(line.headway_min, ".0f"),
        Number(boardings / (hours or np.nan), ",.0f"),
        money(area, round(cost / boardings, 2)) if boardings >= 0.5 else NOTHING,
        Number(60 * way_km / (way_min or np.nan), "km/h"),
        Profile([loads[at] for at in shown], [line.patterns[at].km for at in shown]),
    ]


def _slow_streets(area: StudyArea, corners: Array) -> list[Block]:
    hops, brisk_kmh = slow_hops(area.today_score)
    if not hops:
        return []
    xy, lost = area.xy[[hop.stops[0] for hop in hops]], np.array([hop.lost_min for hop in hops])
    around = _sums_around(xy, lost)
    km = np.array([hop.riders * hop.km for hop in hops])
    kmh = _sums_around(xy, km) / _sums_around(xy, km / [hop.kmh for hop in hops])
    worst = _worst(xy, around)
    rows: list[list[Cell]] = [
        [
            f"{rank}. {area.stop_name(hops[at].stops[0])}",
            Number(kmh[at], "km/h"),
            Number(around[at] / 60, ",.1f"),
        ]
        for rank, at in enumerate(worst, 1)
    ]
    return [
        Heading(tr("Where riders lose time to slow streets")),
        beside(
            Picture(
                slow_picture(area, hops, xy[worst], corners),
                tr("Map of the slow streets"),
                caption=tr("The thicker a line, the more time riders lose there."),
            ),
            Group(
                [
                    Paragraph(
                        tr(
                            "Buses run at {speed:km/h} or more on a quarter of their way. Beside "
                            "that pace, riders lose {hours:,.0f} hours in each study hour.",
                            speed=brisk_kmh,
                            hours=lost.sum() / 60,
                        )
                    ),
                    Table(
                        "slow streets", (tr("Around"), tr("Speed"), tr("Hours lost an hour")), rows
                    ),
                ]
            ),
        ),
    ]


def _gaps(today: Reach, corners: Array) -> list[Block]:
    area, gaps = today.area, service_gaps(today)
    if not len(gaps.xy):
        return []
    around = _sums_around(gaps.xy, gaps.people)
    worst = _worst(gaps.xy, around)
    rows: list[list[Cell]] = [
        [f"{rank}. {area.name_near(gaps.xy[at])}", Number(round(around[at], -1), ",.0f")]
        for rank, at in enumerate(worst, 1)
    ]
    picture = gaps_picture(area, gaps, gaps.xy[worst], corners_of([corners, gaps.xy[worst]]))
    return [
        Heading(tr("Where many people have little service")),
        beside(
            Picture(
                picture,
                tr("Map of the people with little service"),
                caption=tr("Larger circles hold more such people."),
            ),
            Group(
                [
                    Paragraph(
                        tr(
                            "Even in the study hours, about {people} have no service every "
                            "{minutes} min within a walk of {walk:m}.",
                            people=people(gaps.people.sum()),
                            minutes=LITTLE_SERVICE_MIN,
                            walk=area.settings.model.near_stop_m,
                        )
                    ),
                    Table("service gaps", (tr("Around"), tr("People")), rows),
                ]
            ),
        ),
    ]


def _sums_around(xy: Array, values: Array) -> Array:
    return np.array(
        [values[near].sum() for near in cKDTree(xy).query_ball_point(xy, _AROUND_M + 1)]
    )


def _worst(xy: Array, values: Array) -> Array:
    order = np.argsort(-values, kind="stable")
    return order[well_apart(xy[order], _NAMED)]
