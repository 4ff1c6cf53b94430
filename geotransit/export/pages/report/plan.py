"""The report on carrying out a plan: its limits, and its steps."""

from collections.abc import Sequence

from geotransit.export.pages.charts import trade_off_chart
from geotransit.export.pages.figures import Number, money, people, share_in_words
from geotransit.export.pages.map_picture import step_picture
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Flag,
    Group,
    Heading,
    Paragraph,
    Picture,
    Table,
    beside,
)
from geotransit.model import Network, Row, Variant
from geotransit.study.area import StudyArea
from geotransit.study.findings.changes import closures
from geotransit.study.findings.landmarks import losing_service, names_of
from geotransit.study.proposal import Proposal
from geotransit.words import Text, joined, tr

_LIMITS = {
    "vehicles": (tr("Buses in service in the study hours, at most"), ",.1f"),
    "vehicle_hours": (tr("Bus hours an hour, at most"), ",.1f"),
    "operating_cost": (tr("Operating cost an hour, at most"), ",.0f"),
    "peak_fleet": (tr("Peak fleet, at most"), ",.0f"),
    "operating_cost_per_year": (tr("Operating cost a year, at most"), ",.0f"),
    "people_near_stop": (tr("People near a stop, at least"), ".1%"),
    "key_stops_lost": (tr("Landmarks and busy stops that lose their bus, at most"), ",.0f"),
    "riders_losing": (tr("Riders who lose over five minutes, at most"), ".1%"),
    "riders_stranded": (tr("Riders left without a ride, at most"), ".1%"),
}


def limits(found: Sequence[Row]) -> list[Block]:
    """Return a bus design's limits in words."""
    rows: list[list[Cell]] = [
        [
            words,
            Number(own["limit"], form),
            Number(own["value"], form),
            tr("yes") if own["holds"] else Flag(tr("no")),
        ]
        for own in found
        for words, form in [_LIMITS[own["name"]]]
    ]
    head = tr("Measure"), tr("Limit"), tr("This plan"), tr("Kept")
    return [Heading(tr("Limits")), Table("limits", head, rows)] if rows else []


def steps(proposal: Proposal) -> list[Block]:
    """Return each change as a sentence and a map, and the chart of their gain."""
    area, found = proposal.area, proposal.result.variants.get("steps", ())
    if not (chart := trade_off_chart(proposal.result.trade_off, found)):
        return []
    blocks: list[Block] = [
        Heading(tr("The changes, in the order to make them")),
        beside(Picture(chart, tr("Chart of the gain against the number of changes"))),
        Paragraph(tr("Lines are orange as they were, and blue as they become."), "quiet"),
    ]
    before = proposal.before.network
    for number, step in enumerate(found, 1):
        gone = {line.id for line in step.replaced}
        after = Network(tuple(line for line in before if line.id not in gone)) + step.network
        words = Group([
            Paragraph(joined([f"{number}.", step.figures["change"]]), "strong"),
            Paragraph(joined([*_effect(area, step), *_harm(area, before, after)])),
        ])  # fmt: skip
        blocks.append(
            Group([words, Picture(step_picture(area, step), tr("Map of this change"))], "step")
        )
        before = after
    return blocks


def _effect(area: StudyArea, step: Variant) -> list[Text]:
    gain, cost = step.figures["step_gain"], round(step.figures["step_cost"])
    price = tr("{cost} an hour more") if cost > 0 else tr("{cost} an hour less")
    text = tr("It saves {gain:.2%} of riders' time and costs {price}.")
    if gain < 0:
        text = tr("It adds {gain:.2%} to riders' time and costs {price}.")
    return [
        text(gain=abs(gain), price=price(cost=money(area, abs(cost))) if cost else tr("the same")),
        tr("The gain so far is {gain:.1%}.", gain=step.figures["gain"]),
        tr(
            "Riders who lose over five minutes by it: {share}.",
            share=share_in_words(step.figures["step_riders_losing"]),
        ),
    ]


def _harm(area: StudyArea, before: Network, after: Network) -> list[Text]:
    if not area.basemap:
        return []
    found, cut_off = [], closures(area, before, after).cut_off.sum()
    if cut_off >= 1:
        found.append(tr("It leaves about {people} with no stop nearby.", people=people(cut_off)))
    if lost := losing_service(area, *(own.served(len(area.xy)) for own in (before, after))):
        found.append(tr("Service ends at {names}.", names=names_of(lost)))
    return found
