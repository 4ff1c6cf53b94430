"""A design as a LinTim line concept."""

from itertools import pairwise
from math import ceil

from geotransit.model import Network
from geotransit.study.area import StudyArea


def line_concept(area: StudyArea, network: Network) -> bytes | None:
    """Return `Line-Concept.lin`, or None if a line leaves the folder's links.

    Frequencies are whole departures in a period, rounded up. Where the folder lists each direction
    as an edge of its own, so is each direction a line of its own.
    """
    ids, forward = area.instance.stops.ids, {ends: edge for edge, ends in area.link_ends.items()}
    edges = {ends[::-1]: edge for ends, edge in forward.items()} | forward
    directed = len(edges) == len(forward)
    rows = ["# line-id; edge-order; edge-id; frequency"]
    patterns = [pattern for line in network for pattern in line.patterns[: 2 if directed else 1]]
    for number, pattern in enumerate(patterns, 1):
        way = pattern.via or pattern.stops
        for order, (a, b) in enumerate(pairwise(way + way[:1] * pattern.loop), 1):
            if (ids[a], ids[b]) not in edges:
                return None
            rows.append(
                f"{number}; {order}; {edges[ids[a], ids[b]]}; "
                f"{ceil(area.period_min / pattern.headway_min - 1e-9)}"
            )
    return "\n".join([*rows, ""]).encode()
