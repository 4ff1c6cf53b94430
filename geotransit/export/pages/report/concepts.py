"""The report's concepts: plans at one cost, side by side with today's network."""

from geotransit.export.pages.charts import CONCEPT_NAMES, alike_concepts, concepts_chart
from geotransit.export.pages.figures import NOTHING, Number, cell, label
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Heading,
    Paragraph,
    Picture,
    Table,
    beside,
)
from geotransit.export.pages.report.first_page import before_name, frequency_maps
from geotransit.study.findings.frequency import streets_of
from geotransit.study.proposal import Proposal
from geotransit.words import both, tr

_OF_RIDERS = {
    "gain": tr("Riders' time saved, by the cautious reading"),
    "riders_losing": tr("Riders who lose over five minutes"),
    "riders_stranded": tr("Riders left without a ride"),
}
_OF_REACH = "people_near_stop", "people_near_frequent_stop"
_OF_COST = "operating_cost_per_year", "peak_fleet"


def concepts(proposal: Proposal) -> list[Block]:
    """Return a frequency map and a column of figures for each, and the curve between them."""
    found = proposal.result.variants.get("concepts")
    if not (found and proposal.week):
        return []
    before = proposal.before.figures() | proposal.week.before.year.figures()
    columns = [before, *(concept.figures for concept in found)]
    names = [before_name(proposal), *(CONCEPT_NAMES[own["name"]] for own in columns[1:])]
    networks = [proposal.before.network.buses, *(concept.network for concept in found)]

    def rows(keys: tuple[str, ...]) -> list[list[Cell]]:
        return [[label(key), *(cell(key, own[key]) for own in columns)] for key in keys]

    of_riders: list[list[Cell]] = [
        [words, NOTHING, *(Number(own[key], ".1%") for own in columns[1:])]
        for key, words in _OF_RIDERS.items()
    ]
    lines: list[Cell] = [tr("Lines"), *(cell("", len(network)) for network in networks)]
    chart = concepts_chart(found, before["people_near_stop"])
    return [
        Heading(tr("The choice: more riders, or more coverage")),
        Paragraph(
            tr(
                "These plans cost the same. The first spends where it saves riders most time, and "
                "the last to bring most people near a stop."
            )
        ),
        *(
            Paragraph(
                tr(
                    "{names} are one plan, as the search found none that serves one of their aims "
                    "better.",
                    names=both(alike),
                )
            )
            for alike in alike_concepts(found).values()
            if len(alike) > 1
        ),
        Table(
            "concepts",
            (tr("Measure"), *names),
            [*rows(_OF_REACH), *of_riders, lines, *rows(_OF_COST)],
        ),
        *frequency_maps(
            proposal.area,
            [*zip(names, (streets_of(proposal.area, own) for own in networks), strict=True)],
        ),
        beside(Picture(chart, tr("Chart of the gain against the reach"))),
    ]
