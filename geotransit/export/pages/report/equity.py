"""The equity analysis: each group and district beside everyone else, with the gaps flagged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geotransit.errors import some
from geotransit.export.pages.figures import NOTHING, Number
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Flag,
    Group,
    Heading,
    Paragraph,
    Table,
    Words,
)
from geotransit.export.pages.report.measures import (
    Measure,
    access_measures,
    change_of,
    near_measures,
)
from geotransit.study.findings.accessibility import WITHIN_MIN
from geotransit.study.findings.cohorts import Cohort, districts, groups, others_than
from geotransit.study.findings.frequency import ANY, NONE
from geotransit.study.findings.reach import Reach
from geotransit.study.proposal import Proposal
from geotransit.words import Text, joined, tr, trn

# The measures that stand for a district in the list of all: any service at the peak, and jobs.
_HEADLINE = ANY, 4 * NONE + WITHIN_MIN.index(45)


class _Compared(NamedTuple):
    """One measure of a cohort and of everyone else, each for one network, or before and after."""

    own: Sequence[Measure]
    others: Sequence[Measure]

    @property
    def gap(self) -> float:
        """How much better the cohort fares: in any change, and else in its level."""
        if len(self.own) == 1:
            return self.own[0].direction * change_of(self.others[0], self.own[0]).value
        own, others = (change_of(*measures).value for measures in self)
        return self.own[0].direction * (own - others)

    def cells(self, most_gap: float) -> list[Cell]:
        """Return its row."""
        row: list[Cell] = [self.own[0].label]
        for measures in self:
            row += [measure.shown for measure in measures]
            row += [change_of(*measures)] if len(measures) > 1 else []
        flag = (
            Flag(tr("worse"))
            if self.gap < -most_gap
            else tr("better")
            if self.gap > most_gap
            else ""
        )
        return [*row, Number(self.gap, "+.1%"), flag]


def equity(networks: Sequence[tuple[Words, Reach]], proposal: Proposal | None) -> list[Block]:
    """Return a table for each group and each district, for one network or for a design's change."""
    area, reaches = networks[-1][1].area, [reach for _, reach in networks]
    most_gap, blocks = area.settings.output.equity_gap, list[Block]()
    names = [*(name for name, _ in networks), *[tr("Change")] * (len(networks) > 1)]
    others = [tr("Everyone else: {column}", column=name) for name in names]
    head = tr("Measure"), *names, *others, tr("Gap"), tr("Flag")

    def folded(sheet: str, cohort: Cohort, rows: list[_Compared]) -> Group:
        table = Table(sheet, head, [row.cells(most_gap) for row in rows], cohort.name)
        return Group([table], fold=joined([cohort.name, _flags(rows, most_gap)], ": "))

    if found := groups(area):
        blocks += [Heading(tr("Equity")), Paragraph(_rule(most_gap, len(networks)))]
        blocks += [folded("groups", own, _compare(reaches, proposal, own)) for own in found]
    if wards := [district.people for district in districts(area)]:
        compared = [_compare(reaches, proposal, ward) for ward in wards]
        blocks += [Heading(tr("Each district")), Paragraph(_rule(most_gap, len(networks)))]
        blocks.append(_overview(wards, compared, most_gap, names))
        blocks += [folded("each district", *own) for own in zip(wards, compared, strict=True)]
    return blocks


def worse_off(proposal: Proposal, before: Reach, after: Reach) -> list[Text]:
    """Name the groups and districts that are flagged."""
    area = proposal.area
    most_gap, reaches = area.settings.output.equity_gap, [before, after]
    flagged = [x.name for x in groups(area) if _flagged(_compare(reaches, proposal, x), most_gap)]
    # A district is small enough for some measure to pass the gap by chance, so only two count.
    for _, ward in districts(area):
        rows = _compare(reaches, proposal, ward)
        flagged += [ward.name] * bool(_flagged([rows[at] for at in _HEADLINE], most_gap))
    text = tr(
        "By some measure, these fare worse than everyone else: {names}.", names=some(flagged, 4)
    )
    return [text] if flagged else []


def _rule(most_gap: float, networks: int) -> Text:
    text = tr(
        "A measure is flagged where its gap to everyone else passes {gap:.0%}: in points for a "
        "share, and else in proportion."
    )
    if networks > 1:
        text = tr(
            "A measure is flagged where its change differs from everyone else's by over {gap:.1%}. "
            "A share changes in points, and the others in proportion."
        )
    return text(gap=most_gap)


def _flagged(rows: Sequence[_Compared], most_gap: float) -> int:
    return sum(row.gap < -most_gap for row in rows)


def _flags(rows: Sequence[_Compared], most_gap: float) -> Text:
    if count := _flagged(rows, most_gap):
        return trn(
            "worse on {count} measure of {total}",
            "worse on {count} measures of {total}",
            count,
            total=len(rows),
        )
    return tr("no flag")


def _overview(
    wards: Sequence[Cohort],
    compared: Sequence[list[_Compared]],
    most_gap: float,
    names: Sequence[Words],
) -> Table:
    rows: list[list[Cell]] = [
        [
            ward.name,
            Number(round(ward.by_place.sum(), -1), ",.0f"),
            *(measure.shown for at in _HEADLINE for measure in own[at].own),
            Flag(f"{count}/{len(own)}") if (count := _flagged(own, most_gap)) else NOTHING,
        ]
        for ward, own in zip(wards, compared, strict=True)
    ]
    measures = [tr("People near a stop"), compared[0][_HEADLINE[1]].own[0].label]
    head = [joined([measure, name], ": ") for measure in measures for name in names[:2]]
    return Table("districts", (tr("District"), tr("People"), *head, tr("Flagged")), rows)


def _compare(
    reaches: Sequence[Reach], proposal: Proposal | None, cohort: Cohort
) -> list[_Compared]:
    def measures(own: Cohort) -> list[Sequence[Measure]]:
        each = (near_measures(reach, own) + access_measures(reach, own) for reach in reaches)
        return [*zip(*each, strict=True), *(_of_riders(proposal, own) if proposal else ())]

    both = zip(measures(cohort), measures(others_than(reaches[-1].area, cohort)), strict=True)
    return [_Compared(*own) for own in both]


def _of_riders(proposal: Proposal, cohort: Cohort) -> list[list[Measure]]:
    shift, people = proposal.comparison.of_origins(cohort.riding), cohort.by_place
    cut_off = people[proposal.closures.cut_off_places].sum() / (people.sum() or np.nan)
    harms = {
        tr("Trips over five minutes slower"): shift.losing,
        tr("People who lose their last stop nearby"): cut_off,
    }
    return [
        [Measure(tr("Mean trip, door to door (min)"), minutes, "minutes") for minutes in shift[:2]],
        *(
            [Measure(label, value, "harm") for value in (0.0, share)]
            for label, share in harms.items()
        ),
    ]
