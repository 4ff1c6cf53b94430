"""`report.html`: the study in one file that a councillor can read and print."""

from collections.abc import Sequence

import numpy as np

from geotransit.export.colours import CHANGE_CLASSES, SAME_MIN, line_colours
from geotransit.export.formats.summary import group_figures, whole_if_so
from geotransit.export.pages.backdrop import Backdrop, backdrop
from geotransit.export.pages.charts import convergence_chart, trade_off_chart
from geotransit.export.pages.map_picture import change_picture, lines_picture
from geotransit.export.pages.parts import MOST_ROWS, embedded, table_of
from geotransit.export.pages.report_appraisal import appraisal_section
from geotransit.export.pages.report_concepts import concepts_section
from geotransit.export.pages.report_inputs import inputs_section, without_folders
from geotransit.export.pages.report_plan import adoption_section, limit_rows, steps_section
from geotransit.export.pages.report_riders import fit_sections, trip_ends_section
from geotransit.export.pages.report_week import lines_table, week_section
from geotransit.export.pages.wording import (
    FIGURES,
    cell,
    consequences,
    headline,
    label,
    range_explained,
)
from geotransit.export.templating import asset, render
from geotransit.model import Row
from geotransit.model.travel_model import RANDOM_UP_TO_MIN
from geotransit.scoring.choice import ELASTICITY
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service import line_rows
from geotransit.study.week import Week
from geotransit.timetable.weeks import todays_week

_WORST_PLACES = 5
_VARIANT_TITLES = {
    "front": "What more service buys",
    "sweep": "What more money buys",
    "alternatives": "Other good lines",
}


def report_page(
    area: StudyArea, proposals: Sequence[Proposal], notes: Sequence[str], failures: Sequence[str]
) -> str:
    """Return the page."""
    ground, today = backdrop(area), todays_week(area) if area.basemap and area.today else None
    return render(
        "report.html",
        area=area,
        style=asset("report.css"),
        comparison=_comparison(area, today, proposals),
        appraisal=appraisal_section(area, proposals),
        designs=[_design(proposal.area, ground, proposal) for proposal in proposals],
        change_classes=CHANGE_CLASSES,
        assumptions=_assumptions(area),
        todays_week=today and today.profile.from_feed and lines_table(area, line_rows(area, today)),
        trip_ends=trip_ends_section(area, ground),
        fits=fit_sections(area),
        inputs=inputs_section(area, notes),
        failures=[without_folders(text) for text in failures],
    )


def _comparison(area: StudyArea, today: Week | None, proposals: Sequence[Proposal]) -> Row:
    year = today.year.figures() if today else {}
    columns = [("Today", area.today_score.figures() | year)] if area.today else []
    for p in proposals:
        year = p.week.after.year.figures() if p.week and area.basemap else {}
        title = p.name + (f" on {p.base}" if p.base else "")
        columns.append((title, p.after.figures() | p.result.after | year))
    # A city's buses are told by the year, and a network folder's by the hour.
    hidden = {"route_time_min", "vehicles", "vehicle_km", "operating_cost"}
    hidden = hidden if area.basemap else {"jobs_within_30_min", "jobs_within_45_min"}
    # Each kind has its own unit for these. The appraisal gives them in one.
    hidden |= {"cost", "benefit"} if len({p.settings.kind for p in proposals}) > 1 else set()
    shown = [
        key
        for key in FIGURES
        if key not in hidden and any(np.nan_to_num(row.get(key, 0)) for _, row in columns)
    ]
    return {
        "head": ["", *(name for name, _ in columns)],
        "rows": [
            [FIGURES[key][0], *(cell(key, row.get(key)) for _, row in columns)] for key in shown
        ],
    }


def _design(area: StudyArea, ground: Backdrop, proposal: Proposal) -> Row:
    result = proposal.result
    others = {
        title: found
        for title, found in result.variants.items()
        if title not in {"steps", "concepts"}
    }
    charts = [trade_off_chart(result.trade_off, found) for found in others.values()]
    charts.append(convergence_chart(result.effort.history, proposal.objective_name))
    tables = {
        _VARIANT_TITLES.get(title, title): [v.figures for v in found]
        for title, found in others.items()
    }
    tables |= {label(key): rows for key, rows in result.details.items() if isinstance(rows, list)}
    if limits := result.details.get("limits"):
        tables["Limits"] = limit_rows(limits)
    tables["By group"] = group_figures(area, proposal)
    return {
        "proposal": proposal,
        "sentences": [headline(area, proposal), *consequences(area, proposal)],
        "range": range_explained(area, proposal),
        "map": embedded(lines_picture(area, ground, proposal), "png"),
        "change": embedded(change_picture(area, ground, proposal), "png")
        if proposal.has_before
        else None,
        "steps": steps_section(ground, proposal),
        "concepts": concepts_section(ground, proposal),
        "adoption": adoption_section(ground, proposal),
        "week": week_section(proposal),
        "losers": _losers(area, proposal),
        "lines": _lines(area, proposal),
        "charts": [embedded(chart, "svg+xml") for chart in charts if chart],
        "tables": {title: table_of(rows) for title, rows in tables.items() if rows}
        | _guideways(area, proposal),
    }


def _lines(area: StudyArea, proposal: Proposal) -> list[Row]:
    return [
        {
            "id": line.id,
            "colour": colour,
            "name": area.line_name(line),
            "cells": [
                cell("", value)
                for value in (len(line.stops), *figures, whole_if_so(line.vehicles), round(riders))
            ],
        }
        for line, colour, riders in zip(
            proposal.lines,
            line_colours(proposal.lines),
            proposal.after.line_boardings,
            strict=False,
        )
        for figures in [
            (float(line.main.km.sum()), float(line.main.minutes.sum()), line.headway_min)
        ]
    ]


def _guideways(area: StudyArea, proposal: Proposal) -> dict[str, Row]:
    name, links = area.instance.stops.label, proposal.result.guideways or ()
    busiest = sorted(links, key=lambda link: -link.figures["passengers"])[:MOST_ROWS]
    rows = [
        {"guideway": f"{name(link.tail)} \u2192 {name(link.head)}", **link.figures}
        for link in busiest
    ]
    return (
        {"Guideways" if len(links) <= MOST_ROWS else "The busiest guideways": table_of(rows)}
        if rows
        else {}
    )


def _losers(area: StudyArea, proposal: Proposal) -> Row | None:
    """Name the zones that lose most, each by its nearest stop that has a name."""
    zones = area.zones
    stops = area.instance.stops
    change = np.nan_to_num(proposal.change_min)
    losing = np.flatnonzero(change > SAME_MIN)
    worst = losing[np.argsort(-(change * np.sqrt(zones.people))[losing])][:_WORST_PLACES]
    unnamed = np.array([not name for name in stops.names])
    rows = []
    for zone in worst:
        nearest = (
            int((np.hypot(*(area.xy - zones.xy[zone]).T) + 1e9 * unnamed).argmin())
            if area.basemap
            else zone
        )
        rows.append(
            {
                "around": stops.label(nearest),
                "people": float(zones.people[zone]),
                "minutes_longer": float(change[zone]),
            }
        )
    return table_of(rows) if rows else None


def _assumptions(area: StudyArea) -> list[str]:
    model = area.instance.model
    sentences = [
        f"Riders take the first of the lines that suit them, and wait {model.wait_factor:g} times "
        "the headway of those lines together. "
        + (
            f"Above {RANDOM_UP_TO_MIN:g} min more and more of them come by the timetable, and a "
            "minute of leaving later then counts as half. Today's timed transfers count while "
            "both lines keep their stops and stay in step. "
        )
        * model.riders_know_timetable
        + f"Each transfer counts as {model.transfer_min:g} min more, and no trip for more than "
        f"{model.max_trip_min:g} min.",
        f"The generalised cost counts a minute on foot as {model.walk_weight:g} of riding, and a "
        f"minute at a stop as {model.wait_weight:g}. "
        + (
            f"A minute aboard counts {model.crowding_weight:g} more for each rider who stands on a "
            "square metre. "
        )
        * bool(model.crowding_weight)
        + "Other times are without these weights, and for the same trips on every network.",
        f"Ridership goes with the generalised cost, at an elasticity of {ELASTICITY:g}."
        if area.instance.market.any()
        else "The same trips are made whatever the network: a better one attracts nobody here.",
        f"A bus saves {model.dwell_min:g} min by passing a stop, and rests for "
        f"{model.layover_share:.0%} of its running "
        "time, today and in every design.",
        f"Counts are for one study hour. A day is taken as {model.hours_per_day:g} such hours.",
    ]
    if area.today:
        when = f", on {area.date} from {area.hours[0]} to {area.hours[1]}" if area.date else ""
        sentences.append(f"Today's lines come from {area.today_source}{when}.")
    return sentences
