"""The report's section on one design."""

from urllib.parse import quote

from geotransit.export.colours import CHANGE_CLASSES, line_colours
from geotransit.export.formats.summary import whole_if_so
from geotransit.export.pages import wording
from geotransit.export.pages.changing_places import changing_places
from geotransit.export.pages.charts import convergence_chart, trade_off_chart
from geotransit.export.pages.figures import Number, cell
from geotransit.export.pages.map_picture import change_picture, lines_picture
from geotransit.export.pages.report import access, plan
from geotransit.export.pages.report.blocks import (
    Badge,
    Block,
    Cell,
    Group,
    Heading,
    Items,
    Key,
    Paragraph,
    Picture,
    Section,
    Table,
    Words,
    beside,
    table_of,
)
from geotransit.export.pages.report.concepts import concepts
from geotransit.export.pages.report.equity import equity
from geotransit.export.pages.report.first_page import before_name
from geotransit.export.pages.report.inputs import listed
from geotransit.export.pages.report.my_line import my_line
from geotransit.export.pages.report.week import week
from geotransit.model.network import line_order
from geotransit.study.findings.reach import Findings, Reach
from geotransit.study.proposal import Proposal
from geotransit.words import joined, tr

_WORST_PLACES = 5
_TITLES = {
    "front": tr("What more service buys"),
    "sweep": tr("What more money buys"),
    "alternatives": tr("Other good lines"),
    "build_order": tr("The order to build them in"),
    "seeds": tr("Each seed"),
    "stages": tr("Each stage"),
    "cycles": tr("Each cycle"),
    "guideways": tr("Guideways"),
}


def design_section(proposal: Proposal, findings: Findings, map_link: str) -> Section:
    """Return what a design is, what it does to whom, and how it was found."""
    area, result = proposal.area, proposal.result
    sentences = [wording.headline(area, proposal), *wording.consequences(area, proposal)]
    caption = [
        tr("Wider guideways carry more passengers.")
        if result.guideways
        else tr("Wider lines run more often."),
        tr("Grey lines stay as they are.") if result.kept else "",
        area.credit,
    ]
    blocks: list[Block] = [
        Paragraph(joined(sentences)),
        Paragraph(joined(wording.range_explained(area, proposal)), "quiet"),
        Paragraph("", "screen", (map_link.format(quote(proposal.name)), tr("Explore the map."))),
        Picture(lines_picture(area, proposal), tr("Map of the design"), caption=joined(caption)),
        *concepts(proposal),
        *plan.steps(proposal),
        *_winners_and_losers(proposal),
        *_for_people(proposal, *findings.designs.get(proposal.name, (None, None))),
        *my_line(proposal),
        *_lines(proposal),
        *week(proposal),
        *plan.limits(result.details.get("limits", ())),
        *_other_tables(proposal),
        *_search(proposal),
        Items(listed(proposal.notes)),
    ]
    return Section(proposal.name, blocks, proposal.name)


def _for_people(proposal: Proposal, before: Reach | None, after: Reach | None) -> list[Block]:
    if after is None:
        return []
    networks: list[tuple[Words, Reach]] = [(before_name(proposal), before)] if before else []
    networks.append((proposal.name, after))
    return [
        *access.near_service(networks),
        *access.accessibility(networks),
        *equity(networks, proposal if before else None),
    ]


def _winners_and_losers(proposal: Proposal) -> list[Block]:
    if not proposal.has_before:
        return []
    area = proposal.area
    rows: list[list[Cell]] = [
        [place.name, Number(place.people, ",.0f"), Number(place.minutes, ".1f")]
        for place in changing_places(proposal, 1)
    ]
    text = tr("The map shows how the mean trip to and from each zone changes.")
    worst = tr("These places lose most:") if rows else tr("No place loses more than half a minute.")
    head = tr("Around"), tr("People"), tr("Minutes longer")
    picture = Picture(change_picture(area, proposal), tr("Map of the change in trip time"))
    return [
        Heading(tr("Who gains and who loses")),
        beside(
            Group([picture, Key([own[1:] for own in CHANGE_CLASSES])]),
            Group(
                [
                    Paragraph(joined([text, worst])),
                    Table("losing places", head, rows, most=_WORST_PLACES),
                ]
            ),
        ),
    ]


def _lines(proposal: Proposal) -> list[Block]:
    lines = zip(
        proposal.lines, line_colours(proposal.lines), proposal.after.line_boardings, strict=False
    )
    rows: list[list[Cell]] = [
        [
            Badge(line.id, colour, proposal.area.line_name(line)),
            cell("", len(line.stops)),
            Number(line.main.km.sum(), "km"),
            Number(line.main.minutes.sum(), ",.0f"),
            Number(round(line.headway_min, 1), "g"),
            cell("", whole_if_so(line.vehicles)),
            Number(riders, ",.0f"),
        ]
        for line, colour, riders in sorted(lines, key=lambda own: line_order(own[0].id))
    ]
    head = (
        tr("Line"),
        tr("Stops"),
        tr("Length"),
        tr("Run (min)"),
        tr("Every (min)"),
        tr("Vehicles"),
        tr("Riders an hour"),
    )
    return [Heading(tr("Lines")), Table("lines", head, rows)] if rows else []


def _other_tables(proposal: Proposal) -> list[Block]:
    result, name = proposal.result, proposal.area.instance.stops.label
    tables = {title: [own.figures for own in found] for title, found in result.variants.items()}
    tables |= result.details | {
        "guideways": [
            {"guideway": f"{name(link.tail)} \u2192 {name(link.head)}", **link.figures}
            for link in sorted(result.guideways or (), key=lambda x: -x.figures["passengers"])
        ]
    }
    return [
        block
        for key, title in _TITLES.items()
        if tables.get(key)
        for block in (Heading(title), table_of(key.replace("_", " "), tables[key]))
    ]


def _search(proposal: Proposal) -> list[Block]:
    result = proposal.result
    if not result.effort.evaluations:
        return []
    others = (found for key, found in result.variants.items() if key in _TITLES)
    charts = [trade_off_chart(result.trade_off, found) for found in others]
    charts.append(convergence_chart(result.effort.history, proposal.objective_name))
    return [
        Heading(tr("How it was found")),
        Paragraph(
            tr(
                "Method: {method}, with {count:,} evaluations and seed {seed}. The search steers "
                "by a simpler rule for waiting, so its own figure may differ from those above.",
                method=result.method,
                count=result.effort.evaluations,
                seed=proposal.seed,
            ),
            "quiet",
        ),
        beside(*(Picture(chart, tr("Chart of the search")) for chart in charts if chart)),
    ]
