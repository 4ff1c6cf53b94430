"""The report on a design's week: its year beside today's, each line's service, and what is lost."""

from collections.abc import Sequence

from geotransit.export.colours import colours_by_line
from geotransit.export.pages.charts import blocks_chart
from geotransit.export.pages.parts import embedded
from geotransit.export.pages.wording import FIGURES, cell, places_losing
from geotransit.model import Row
from geotransit.model.service import DAYS
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service import line_rows
from geotransit.study.week import Blocks

DAY_TITLES = "Monday to Friday", "Saturday", "Sunday"
_TOTALS = {
    "vehicles": "Vehicles",
    "trips": "Trips",
    "vehicle_hours": "Hours in service, with layover",
    "hours_out": "Hours out, with empty runs and waits",
    "vehicle_km": "Km in service",
    "empty_km": "Km run empty",
    "operating_cost": "Bus operating cost",
    "vehicle_hours_per_year": "Hours a year",
    "vehicle_km_per_year": "Km a year",
    "operating_cost_per_year": "Bus operating cost a year",
    "headway_trip_min": "Mean trip in the study hours, by headways (min)",
    "mean_trip_min": "The same, on real departures",
    "day_mean_trip_min": "Mean trip all day, on real departures",
}
_PLACES_NAMED = 8


def day_totals(proposal: Proposal, blocks: Blocks) -> dict[str, Row]:
    """Return the figures of the study's day beside today's, by their keys."""
    area = proposal.area
    today = (blocks.figures["today"] or {}) | (
        {"headway_trip_min": area.today_score.mean_trip_min} if area.today else {}
    )
    design = blocks.figures | {"headway_trip_min": proposal.after.mean_trip_min}
    return {
        key: {"figure": text, "today": today.get(key), "design": design[key]}
        for key, text in _TOTALS.items()
    }


def week_section(proposal: Proposal) -> Row | None:
    """Return the year's totals, each line's week, the places that lose, and any timetable."""
    if (plan := proposal.week) is None or not len(plan.after.trips):
        return None
    area, weeks = proposal.area, (plan.before, plan.after)
    before, after = (week.year.figures() for week in weeks)
    totals = [[FIGURES[key][0], cell(key, before[key]), cell(key, after[key])] for key in after]
    totals += [
        [f"Bus revenue hours a day, {title}", *(cell("", week.buses_on(day)[0]) for week in weeks)]
        for day, title in enumerate(DAY_TITLES)
    ]
    own = {line.id for line in proposal.lines}
    losses = [
        [loss.when[0].upper() + loss.when[1:], f"{loss.people:,.0f}", f"{len(loss.stops):,}",
         places_losing(area, loss, _PLACES_NAMED)]
        for loss in proposal.losses
    ]  # fmt: skip
    return {
        "totals": after["peak_fleet"]
        and {"head": ["", proposal.base or "Today", proposal.name], "rows": totals},
        "assumed": plan.after.profile.notes if not plan.blocks else (),
        "lines": lines_table(
            area, [row for row in line_rows(area, plan.after) if row["line"] in own]
        ),
        "losses": losses and {"head": ["When", "People", "Stops", "Around"], "rows": losses},
        "timetable": plan.blocks and _timetable(proposal, plan.blocks),
    }


def lines_table(area: StudyArea, rows: Sequence[Row]) -> Row | None:
    """Return each line's class, its span and trips on each kind of day, and its year."""
    has_types = bool(area.settings.timetable.vehicle_types)

    def day(row: Row, name: str) -> str:
        span, trips = row[f"span_{name}"], row[f"trips_{name}"]
        return f"{span.replace('-', chr(0x2013))} ({trips:,})" if trips else "\u2013"

    head = [
        "Line",
        "Class",
        *["Vehicle"] * has_types,
        *(f"{title} (trips)" for title in DAY_TITLES),
    ]
    cells = [
        [row["line"], row["class"], *[row["vehicle"]] * has_types,
         *(day(row, name) for name in DAYS), f"{row['vehicle_hours_per_year']:,.0f}"]
        for row in rows
    ]  # fmt: skip
    return {"head": [*head, "Hours a year"], "rows": cells} if cells else None


def _timetable(proposal: Proposal, blocks: Blocks) -> Row:
    # The year and the fleet are told once, among the week's totals.
    totals = [
        [cell("", value) for value in row.values()]
        for key, row in day_totals(proposal, blocks).items()
        if key not in {"vehicles", "vehicle_hours", "operating_cost"} and not key.endswith("_year")
    ]
    lines, day = blocks.figures["lines"], proposal.area.study_day
    headways = [
        [
            cell("", value).removesuffix(".0") if at else value
            for at, value in enumerate(row.values())
        ]
        for row in lines
    ]
    return {
        "day": DAY_TITLES[day],
        "totals": {"head": ["", "Today", proposal.name], "rows": totals},
        "headways": headways and {"head": [key.capitalize() for key in lines[0]], "rows": headways},
        "chart": embedded(
            blocks_chart(blocks.days[day], colours_by_line(proposal.lines)), "svg+xml"
        ),
    }
