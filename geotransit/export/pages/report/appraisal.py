"""The report's ranking of the designs by what they are worth, and their figures side by side."""

import math
from collections.abc import Sequence

import numpy as np

from geotransit.export.pages.charts import appraisal_chart
from geotransit.export.pages.figures import FIGURES, Number, cell, money
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Paragraph,
    Picture,
    Table,
    Words,
    beside,
)
from geotransit.model import Row
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Week
from geotransit.study.service.year import USUAL_DAYS
from geotransit.words import Text, tr

_HEAD = (
    tr("Design"), tr("Beside"), tr("Capital"), tr("Capital a year"), tr("Running a year"),
    tr("Benefit a year"), tr("For each new rider"), tr("Benefit over cost"),
)  # fmt: skip


def appraisal(area: StudyArea, proposals: Sequence[Proposal]) -> list[Block]:
    """Return the table, best first, its chart, and the assumptions."""
    known = [p for p in proposals if math.isfinite(p.appraisal.yearly_benefit)]
    ranked = sorted(known, key=lambda proposal: proposal.appraisal.merit, reverse=True)
    if not ranked:
        return []
    keys = area.settings.appraisal
    text = tr(
        "Prices are of {year}. An hour of a rider's time is worth {hour}. Capital is written off "
        "over {life} years, and vehicles over their own life, at {rate:.1%} a year. {days} The "
        "benefit is riders' time alone, without fares, traffic, health or growth. Prices differ "
        "severalfold between countries: set your own under [appraisal].",
        year=keys.price_year,
        hour=money(area, keys.value_of_hour),
        life=keys.life_years,
        rate=keys.discount_rate,
        days=_year(area, ranked[0]),
    )
    chart = appraisal_chart([p.appraisal for p in ranked])
    return [
        Table("appraisal", _HEAD, [_row(area, rank, p) for rank, p in enumerate(ranked, start=1)]),
        beside(
            Picture(chart, tr("Chart of each design's yearly cost and benefit")),
            Paragraph(text, "quiet"),
        ),
    ]


def side_by_side(area: StudyArea, today: Week | None, proposals: Sequence[Proposal]) -> list[Block]:
    """Return a column of figures for today's network, and for each design."""
    year = today.year.figures() if today else {}
    columns: list[tuple[Words, Row]] = []
    if area.today:
        columns.append((tr("Today"), area.today_score.figures() | year))
    for p in proposals:
        year = p.week.after.year.figures() if p.week and area.basemap else {}
        title = tr("{design} on {base}", design=p.name, base=p.base) if p.base else p.name
        columns.append((title, p.after.figures() | p.result.after | year))
    # A city's buses are told by the year, and a network folder's by the hour.
    hidden = (
        {"route_time_min", "vehicles", "vehicle_km", "operating_cost"} if area.basemap else set()
    )
    # Each kind has its own unit for these. The appraisal gives them in one.
    hidden |= {"cost", "benefit"} if len({p.settings.kind for p in proposals}) > 1 else set()
    rows: list[list[Cell]] = [
        [words, *(cell(key, row.get(key)) for _, row in columns)]
        for key, (words, _) in FIGURES.items()
        if key not in hidden and any(np.nan_to_num(row.get(key, 0)) for _, row in columns)
    ]
    return [Table("figures", (tr("Measure"), *(name for name, _ in columns)), rows)] if rows else []


def _year(area: StudyArea, proposal: Proposal) -> Text:
    if proposal.week and area.basemap:
        weekdays, saturdays, sundays = proposal.week.after.profile.per_year
        return tr(
            "Cost and benefit are of the same week, period by period. A year has {weekdays:.0f} "
            "weekdays, {saturdays:.0f} Saturdays and {sundays:.0f} Sundays and holidays.",
            weekdays=weekdays,
            saturdays=saturdays,
            sundays=sundays,
        )
    return tr(
        "A year has {days:g} days, each with {riding:g} study hours of riders and {service:g} of "
        "service.",
        days=area.settings.timetable.days_per_year or USUAL_DAYS,
        riding=area.instance.model.hours_per_day,
        service=area.settings.appraisal.service_hours_per_day,
    )


def _row(area: StudyArea, rank: int, proposal: Proposal) -> list[Cell]:
    found = proposal.appraisal
    today = tr("today") if proposal.is_measured else tr("today's known lines")
    sums = found.capital_cost, found.yearly_capital_cost, found.yearly_operating_cost
    return [
        f"{rank}.\u00a0{proposal.name}",
        proposal.base or (today if proposal.before.network else tr("no service at all")),
        *(money(area, amount) for amount in (*sums, found.yearly_benefit)),
        money(area, found.figures()["cost_per_new_rider"]),
        tr("no more cost") if found.yearly_cost < 1 else Number(found.ratio, ".2f"),
    ]
