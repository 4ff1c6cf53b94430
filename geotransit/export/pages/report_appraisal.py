"""The report's ranking of the designs by what they are worth."""

import math
from collections.abc import Sequence

from geotransit.export.pages.charts import appraisal_chart
from geotransit.export.pages.parts import embedded
from geotransit.export.pages.wording import money
from geotransit.model import Row
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.year import USUAL_DAYS

_HEAD = (
    "Design", "Beside", "Capital", "Capital a year", "Running a year", "Benefit a year",
    "For each new rider", "Benefit over cost",
)  # fmt: skip


def appraisal_section(area: StudyArea, proposals: Sequence[Proposal]) -> Row | None:
    """Return the table, best first, its chart, and the assumptions."""
    known = [p for p in proposals if math.isfinite(p.appraisal.yearly_benefit)]
    ranked = sorted(known, key=lambda proposal: proposal.appraisal.merit, reverse=True)
    if not ranked:
        return None
    keys = area.settings.appraisal
    return {
        "table": {
            "head": _HEAD,
            "rows": [_row(area, rank, p) for rank, p in enumerate(ranked, start=1)],
        },
        "chart": embedded(appraisal_chart([p.appraisal for p in ranked]), "svg+xml"),
        "text": f"Prices are of {keys.price_year}. "
        f"An hour of a rider's time is worth {money(area, keys.value_of_hour)}. Capital is "
        f"written off over {keys.life_years} years, and vehicles over their own life, at "
        f"{keys.discount_rate:.1%} a year. {_year(area, ranked[0])} "
        "The benefit is riders' time alone, without "
        "fares, traffic, health or growth. Prices differ severalfold between countries: set "
        "your own under [appraisal].",
    }


def _year(area: StudyArea, proposal: Proposal) -> str:
    if proposal.week and area.basemap:
        weekdays, saturdays, sundays = proposal.week.after.profile.per_year
        return (
            "Cost and benefit are of the same week, period by period. A year has "
            f"{weekdays:.0f} weekdays, {saturdays:.0f} Saturdays and {sundays:.0f} Sundays "
            "and holidays."
        )
    return (
        f"A year has {area.settings.timetable.days_per_year or USUAL_DAYS:g} days, each with "
        f"{area.instance.model.hours_per_day:g} study hours of riders and "
        f"{area.settings.appraisal.service_hours_per_day:g} of service."
    )


def _row(area: StudyArea, rank: int, proposal: Proposal) -> list[str]:
    found = proposal.appraisal
    today = "today" if proposal.is_measured else "today's known lines"
    sums = found.capital_cost, found.yearly_capital_cost, found.yearly_operating_cost
    no_ratio = "no more cost" if found.yearly_cost < 1 else "\u2013"
    return [
        f"{rank}.\u00a0{proposal.name}",
        proposal.base or (today if proposal.before.network else "no service at all"),
        *(money(area, amount).replace(" million", "m") for amount in (*sums, found.yearly_benefit)),
        money(area, found.figures()["cost_per_new_rider"]),
        f"{found.ratio:.2f}" if math.isfinite(found.ratio) else no_ratio,
    ]
