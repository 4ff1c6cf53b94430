"""The report's concepts: plans at one cost, side by side with today's network."""

from geotransit.export.colours import FREQUENCY_CLASSES
from geotransit.export.pages.backdrop import Backdrop, corners_of
from geotransit.export.pages.charts import concepts_chart
from geotransit.export.pages.map_picture import frequency_picture
from geotransit.export.pages.parts import embedded
from geotransit.export.pages.wording import cell, label
from geotransit.model import Row
from geotransit.study.proposal import Proposal

_OF_RIDERS = {
    "gain": "Riders' time saved, by the cautious reading",
    "riders_losing": "Riders who lose over five minutes",
    "riders_stranded": "Riders left without a ride",
}
_OF_REACH = "people_near_stop", "people_near_frequent_stop"
_OF_COST = "operating_cost_per_year", "peak_fleet"


def concepts_section(ground: Backdrop, proposal: Proposal) -> Row | None:
    """Return a frequency map and a column of figures for each, and the curve between them."""
    concepts = proposal.result.variants.get("concepts")
    if not (concepts and proposal.week):
        return None
    before = proposal.before.figures() | proposal.week.before.year.figures()
    columns = [before, *(concept.figures for concept in concepts)]
    networks = {(proposal.base or "today").capitalize(): proposal.before.network.buses}
    networks |= {concept.figures["name"].capitalize(): concept.network for concept in concepts}
    corners = corners_of([p.path for network in networks.values() for p in network.patterns])

    def rows(keys: tuple[str, ...]) -> list[list[str]]:
        return [[label(key), *(cell(key, own[key]) for own in columns)] for key in keys]

    of_riders = [
        [words, cell(key, None), *(f"{own[key]:.1%}" for own in columns[1:])]
        for key, words in _OF_RIDERS.items()
    ]
    lines = ["Lines", *(str(len(network)) for network in networks.values())]
    return {
        "table": {
            "head": ["", *networks],
            "rows": [*rows(_OF_REACH), *of_riders, lines, *rows(_OF_COST)],
        },
        "maps": {
            name: embedded(frequency_picture(proposal.area, ground, network, corners), "png")
            for name, network in networks.items()
        },
        "classes": FREQUENCY_CLASSES,
        "chart": embedded(concepts_chart(concepts, before["people_near_stop"]), "svg+xml"),
    }
