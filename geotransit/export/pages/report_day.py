"""The report on a design's whole day."""

from geotransit.export.formats.day_feed import colours_by_line
from geotransit.export.pages.charts import blocks_chart
from geotransit.export.pages.parts import embedded
from geotransit.export.pages.wording import cell
from geotransit.model import Row
from geotransit.model.schedule import DayPlan
from geotransit.study.proposal import Proposal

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


def day_totals(proposal: Proposal, day: DayPlan) -> list[Row]:
    """Return the day's figures beside today's."""
    area = proposal.area
    today = (day.figures["today"] or {}) | (
        {"headway_trip_min": area.today_score.mean_trip_min} if area.today else {}
    )
    design = day.figures | {"headway_trip_min": proposal.after.mean_trip_min}
    return [
        {"figure": text, "today": today.get(key), "design": design[key]}
        for key, text in _TOTALS.items()
    ]


def day_section(proposal: Proposal) -> Row | None:
    """Return the totals, each line's headways, and the chart of the blocks."""
    if (day := proposal.day) is None:
        return None
    totals = [[cell("", value) for value in row.values()] for row in day_totals(proposal, day)]
    service = [
        [
            cell("", value).removesuffix(".0") if at else value
            for at, value in enumerate(row.values())
        ]
        for row in day.service
    ]
    return {
        "totals": {"head": ["", "Today", proposal.name], "rows": totals},
        "service": service
        and {"head": [key.capitalize() for key in day.service[0]], "rows": service},
        "chart": embedded(blocks_chart(day.schedule, colours_by_line(proposal)), "svg+xml"),
    }
