"""What happens to each of today's lines and stops, for those who ride them."""

import numpy as np

from geotransit.errors import some
from geotransit.export.colours import TODAY
from geotransit.export.pages import wording
from geotransit.export.pages.figures import NOTHING, Number, people, share_in_words
from geotransit.export.pages.map_picture import adoption_picture
from geotransit.export.pages.report.blocks import (
    MOST_ROWS,
    Badge,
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
from geotransit.model import Line
from geotransit.model.network import how_often
from geotransit.study.findings.changes import Replacement, fates
from geotransit.study.findings.landmarks import names_of
from geotransit.study.impacts.adoption import Adoption
from geotransit.study.proposal import Proposal
from geotransit.words import Text, joined, tr, trn

_LISTED = 10
# A successor that calls beside this share of a line's stops runs all its way.
_WHOLE = 0.95


def my_line(proposal: Proposal) -> list[Block]:
    """Return each bus line's successors, and the streets and stops that change."""
    area = proposal.area
    found = fates(area, proposal.before.network, proposal.after.network) if area.basemap else []
    if all(fate.stays for fate in found):
        return []
    rows: list[list[Cell]] = [
        [
            Badge(fate.line.id, TODAY, area.line_name(fate.line)),
            how_often(fate.line),
            _becomes(fate),
            Number(len(fate.closed), ",.0f") if len(fate.closed) else NOTHING,
        ]
        for fate in found
        if not fate.stays
    ]
    head = tr("Line"), tr("Today"), tr("What happens"), tr("Stops that close")
    blocks: list[Block] = [Heading(tr("What happens to my line")), Table("my line", head, rows)]
    if staying := [fate.line.id for fate in found if fate.stays]:
        blocks.append(
            Paragraph(
                tr("These lines keep their stops and headways: {names}.", names=", ".join(staying))
            )
        )
    if lost := proposal.landmarks_lost:
        blocks.append(
            Paragraph(tr("Service ends at {names}.", names=names_of(lost, len(lost))), "caution")
        )
    return blocks + (_streets_and_stops(proposal, proposal.adoption) if proposal.adoption else [])


def _becomes(fate: Replacement) -> Cell:
    if not fate.successors:
        return Flag(tr("It ends, and nothing takes its place."))
    return joined(_successor(*own) for own in fate.successors)


def _successor(line: Line, share: float) -> Text:
    text = tr("Line {line} serves {share:.0%} of its stops, {often}.")
    if share >= _WHOLE:
        text = tr("Line {line} runs its way, {often}.")
    return text(line=line.id, share=share, often=how_often(line))


def _streets_and_stops(proposal: Proposal, found: Adoption) -> list[Block]:
    area, closed, km = proposal.area, proposal.closures, found.km_by_street
    before, after = proposal.before.stop_boardings, proposal.after.stop_boardings
    text = [
        tr(
            "Buses would run on {length:km} of street that has none now, and call at {stops}.",
            length=sum(km.values()),
            stops=trn("{count:,} new stop", "{count:,} new stops", len(found.new_stops)),
        )
    ]
    if len(closed.stops):
        text.append(
            tr(
                "All service would end at {stops}, with {share} of the boardings. They are the "
                "nearest for about {people}, and {cut_off} would have no other within a walk of "
                "{walk:m}.",
                stops=wording.stops(len(closed.stops)),
                share=share_in_words(before[closed.stops].sum() / max(before.sum(), 1e-12)),
                people=people(closed.people.sum()),
                cut_off=people(closed.cut_off.sum()),
                walk=area.settings.model.near_stop_m,
            )
        )
    streets: list[list[Cell]] = [[name or tr("(unnamed)"), Number(km[name], "km")] for name in km]
    new: list[list[Cell]] = [
        [area.stop_name(stop), Number(after[stop], ",.1f")]
        for stop in found.new_stops[np.argsort(-after[found.new_stops], kind="stable")]
    ]
    return [
        Heading(tr("Streets and stops that change")),
        Paragraph(joined(text)),
        Picture(
            adoption_picture(area, proposal, found),
            tr("Map of the streets and stops that change"),
            caption=tr(
                "Blue streets and stops are new to buses, and orange stops lose all service."
            ),
        ),
        *_closed_stops(proposal),
        beside(
            Table("new streets", (tr("New street"), tr("Length")), streets, most=_LISTED),
            Table("new stops", (tr("New stop"), tr("Boardings an hour")), new, most=_LISTED),
        ),
    ]


def _closed_stops(proposal: Proposal) -> list[Block]:
    area, closed = proposal.area, proposal.closures
    calling = [
        (line.id, {s for p in line.patterns for s in p.stops}) for line in proposal.before.network
    ]
    rows: list[list[Cell]] = [
        [
            area.stop_name(stop),
            some(name for name, stops in calling if stop in stops),
            Number(closed.people[at], ",.0f"),
            Number(closed.cut_off[at], ",.0f"),
            area.stop_name(closed.next_stop[at]) if closed.next_stop[at] >= 0 else NOTHING,
            Number(closed.walk_m[at], "m"),
        ]
        for at, stop in enumerate(closed.stops.tolist())
    ]
    head = (
        tr("Stop that closes"),
        tr("Lines"),
        tr("People who live nearest"),
        tr("Left with none nearby"),
        tr("Next stop"),
        tr("Walk to it"),
    )
    first, rest = (Table("closed stops", head, own) for own in (rows[:MOST_ROWS], rows[MOST_ROWS:]))
    return [first, *[Group([rest], fold=tr("The other stops that close"))] * bool(rest.rows)]
