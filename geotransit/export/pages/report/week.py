"""The report on a design's week: its year beside today's, each line's service, and what is lost."""

from collections.abc import Sequence
from urllib.parse import quote

from geotransit.export.colours import colours_by_line
from geotransit.export.pages.charts import blocks_chart
from geotransit.export.pages.figures import FIGURES, NOTHING, Number, cell
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Group,
    Heading,
    Paragraph,
    Picture,
    Table,
)
from geotransit.export.pages.wording import places_losing
from geotransit.model import Row
from geotransit.model.service import DAYS
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.spans import line_rows
from geotransit.study.service.week import Blocks
from geotransit.words import joined, tr

DAY_TITLES = tr("Monday to Friday"), tr("Saturday"), tr("Sunday")
_TOTALS = {
    "vehicles": tr("Vehicles"),
    "trips": tr("Trips"),
    "vehicle_hours": tr("Revenue hours, with layover"),
    "hours_out": tr("Hours out, with deadhead and waits"),
    "vehicle_km": tr("Km in service"),
    "empty_km": tr("Km of deadhead"),
    "operating_cost": tr("Bus operating cost"),
    "vehicle_hours_per_year": tr("Hours a year"),
    "vehicle_km_per_year": tr("Km a year"),
    "operating_cost_per_year": tr("Bus operating cost a year"),
    "headway_trip_min": tr("Mean trip in the study hours, by headways (min)"),
    "mean_trip_min": tr("The same, on real departures"),
    "day_mean_trip_min": tr("Mean trip all day, on real departures"),
}
_DISTANCES = {"vehicle_km": tr("Distance in service"), "empty_km": tr("Deadhead")}
_CLASSES = {
    "frequent": tr("frequent"), "local": tr("local"), "peak": tr("peak"), "school": tr("school"),
    "evening": tr("evening"), "weekend": tr("weekend"), "occasional": tr("occasional"),
}  # fmt: skip
_PLACES_NAMED = 8


def day_totals(proposal: Proposal, blocks: Blocks) -> dict[str, Row]:
    """Return the figures of the study's day beside today's, by their keys."""
    area = proposal.area
    today = (blocks.figures["today"] or {}) | (
        {"headway_trip_min": area.today_score.mean_trip_min} if area.today else {}
    )
    design = blocks.figures | {"headway_trip_min": proposal.after.mean_trip_min}
    return {
        key: {"figure": str(text), "today": today.get(key), "design": design[key]}
        for key, text in _TOTALS.items()
    }


def week(proposal: Proposal) -> list[Block]:
    """Return the year's totals, each line's week, the places that lose, and any timetable."""
    if (plan := proposal.week) is None or not len(plan.after.trips):
        return []
    area, weeks = proposal.area, (plan.before, plan.after)
    before, after = (own.year.figures() for own in weeks)
    totals: list[list[Cell]] = [
        [FIGURES[key][0], cell(key, before[key]), cell(key, after[key])] for key in after
    ]
    totals += [
        [
            tr("Bus revenue hours a day, {day}", day=title),
            *(cell("", own.buses_on(day)[0]) for own in weeks),
        ]
        for day, title in enumerate(DAY_TITLES)
    ]
    ids, head = (
        {line.id for line in proposal.lines},
        (tr("Measure"), proposal.base or tr("Today"), proposal.name),
    )
    about = tr(
        "Spans run from the first departure to the last, and all figures are of the service inside "
        "the study area. service.csv has the headways of each direction and branch."
    )
    return [
        Heading(tr("The week")),
        *[Table("year", head, totals)] * bool(after["peak_fleet"]),
        *lines_table(area, [row for row in line_rows(area, plan.after) if row["line"] in ids]),
        Paragraph(joined([about, *(() if plan.blocks else plan.after.profile.notes)]), "quiet"),
        *_losses(proposal),
        *(_timetable(proposal, plan.blocks) if plan.blocks else ()),
    ]


def first_to_last(span: str | None) -> str:
    """Return a day's first and last departure as a reader sees them, or its only one."""
    return "\u2013".join(dict.fromkeys(span.split("-"))) if span else NOTHING


def lines_table(area: StudyArea, rows: Sequence[Row]) -> list[Block]:
    """Return each line's class, its span and trips on each kind of day, and its year."""
    has_types = bool(area.settings.timetable.vehicle_types)

    def day(row: Row, name: str) -> str:
        span, trips = row[f"span_{name}"], Number(row[f"trips_{name}"], ",")
        return f"{first_to_last(span)} ({trips})" if span else NOTHING

    days = (tr("{day} (trips)", day=title) for title in DAY_TITLES)
    head = tr("Line"), tr("Class"), *[tr("Vehicle")] * has_types, *days, tr("Hours a year")
    cells: list[list[Cell]] = [
        [row["line"], _CLASSES[row["class"]], *[row["vehicle"]] * has_types,
         *(day(row, name) for name in DAYS), Number(row["vehicle_hours_per_year"], ",.0f")]
        for row in rows
    ]  # fmt: skip
    return [Table("week", head, cells)]


def _losses(proposal: Proposal) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            loss.when,
            Number(loss.people, ",.0f"),
            Number(len(loss.stops), ","),
            places_losing(proposal.area, loss, _PLACES_NAMED),
        ]
        for loss in proposal.losses
    ]
    blocks: list[Block] = [
        Heading(tr("Places that lose early, evening or weekend service")),
        Paragraph(
            tr(
                "These stops have service at these times, and would have none there or nearby. "
                "service_losses.csv lists them all."
            )
        ),
        Table("losses", (tr("When"), tr("People"), tr("Stops"), tr("Around")), rows),
    ]
    return blocks if rows else []


def _timetable(proposal: Proposal, blocks: Blocks) -> list[Block]:
    # The year and the fleet are told once, among the week's totals.
    totals: list[list[Cell]] = [
        [
            (_TOTALS | _DISTANCES)[key],
            *(cell("length_km" * (key in _DISTANCES), row[own]) for own in ("today", "design")),
        ]
        for key, row in day_totals(proposal, blocks).items()
        if key not in {"vehicles", "vehicle_hours", "operating_cost"} and not key.endswith("_year")
    ]
    lines, day = blocks.figures["lines"], proposal.area.study_day
    headways: list[list[Cell]] = [
        [own if isinstance(own, str) else Number(round(own, 1), "g") for own in row.values()]
        for row in lines
    ]
    head = tr("Line"), tr("From"), tr("Until"), *[*(lines[0] if lines else ())][3:]
    link = f"{quote(proposal.name)}/timetable/timetables.html", tr("Open the timetables.")
    chart = blocks_chart(blocks.days[day], colours_by_line(proposal.lines))
    return [
        Heading(tr("The timetable, {day}", day=DAY_TITLES[day])),
        Table("day", (tr("Measure"), tr("Today"), proposal.name), totals),
        Paragraph(
            tr(
                "On real departures, riders set out at any moment and take the earliest arrival. "
                "Their whole wait counts, also where they would know the timetable."
            ),
            "quiet",
        ),
        Paragraph("", "screen", link),
        Table("headways", head, headways, tr("Minutes between departures")),
        Group(
            [
                Picture(
                    chart,
                    tr("Chart of each vehicle's day"),
                    caption=tr(
                        "Each row is one vehicle's day, with its trips in the colours of their "
                        "lines."
                    ),
                )
            ],
            fold=tr("Each vehicle's day"),
        ),
    ]
