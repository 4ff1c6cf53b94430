"""Drive between a study area's stops, and give a design's lines their paths."""

from collections.abc import Container
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from geotransit.city.service.shaping import from_parts
from geotransit.compute.driving import hops_along
from geotransit.model import Array, Network, Pattern
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.network import BUS_MODES, way_back
from geotransit.model.result import Tracks
from geotransit.study.area import StudyArea


def rides(area: StudyArea, stops: Array, unknown_km: float = 0.0) -> tuple[Array, Array]:
    """Return the minutes and km of the quickest drive between each two of some stops.

    A folder's link that has no length counts as `unknown_km`.

    Parameters
    ----------
    area
        The study area.
    stops
        The stops' numbers.
    unknown_km
        The length of a link that has none.
    """
    if area.router:
        return area.router.rides(stops)
    links, count = area.instance.links.at_speed(DEFAULT_KMH), len(area.xy)
    graphs = (
        csr_array((values, links.head, links.start), (count, count))
        for values in (links.minutes, np.nan_to_num(links.km, nan=unknown_km))
    )
    by_time, by_length = (shortest_path(graph, indices=stops)[:, stops] for graph in graphs)
    return by_time, by_length


def drive_round(area: StudyArea, stops: tuple[int, ...]) -> Pattern:
    """Return the loop that drives from each of some stops to the next, without dwell.

    Parameters
    ----------
    area
        The study area.
    stops
        Its calls, in order.
    """
    if area.router:
        return area.router.drive(stops, loop=True)
    minutes, km = (
        np.roll(ride, -1, axis=1).diagonal() for ride in rides(area, np.array(stops), 1.0)
    )
    return Pattern(stops, minutes, km, np.inf, loop=True)


def drawn(area: StudyArea, network: Network, tracks: Tracks | None = None) -> Network:
    """Give each pattern its path.

    Parameters
    ----------
    area
        The study area.
    network
        The lines.
    tracks
        The paths between the stations of rapid lines.

    Returns
    -------
    Network
        The lines with their paths.
    """
    return Network(
        tuple(
            replace(
                line,
                patterns=tuple(drawn_pattern(area, line.mode, p, tracks) for p in line.patterns),
            )
            for line in network
        )
    )


def drawn_pattern(
    area: StudyArea, mode: str, pattern: Pattern, tracks: Tracks | None = None
) -> Pattern:
    """Give a pattern its path, unless it has one."""
    if pattern.shape is not None:
        return pattern
    if area.router and mode in BUS_MODES:
        path = area.router.drive(pattern.stops, loop=pattern.loop, via=pattern.via)
    else:
        way = pattern.via or pattern.stops
        pairs = pairwise(way + way[:1] * pattern.loop)
        parts = [(tracks or {}).get(pair, area.xy[list(pair)]) for pair in pairs]
        path = from_parts(way, parts, loop=pattern.loop)
        path = path.calling_at(pattern.stops) if pattern.via else path
    return replace(pattern, shape=path.shape, shape_at=path.shape_at)


def calling_everywhere(
    area: StudyArea, through: tuple[int, ...], dwell_min: float, *, loop: bool
) -> tuple[Pattern, ...]:
    """Return both directions of a city's bus through some stops, calling at all that it passes.

    Parameters
    ----------
    area
        The study area.
    through
        The stops that set its way.
    dwell_min
        What a call at a stop takes.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    assert area.router is not None
    ways = through, way_back(through, loop=loop)
    patterns = (area.router.drive(way, loop=loop, calling=True) for way in ways)
    return tuple(replace(pattern, minutes=pattern.minutes + dwell_min) for pattern in patterns)


def bus_along(area: StudyArea, stops: tuple[int, ...]) -> Pattern | None:
    """Return the run of a bus through some stops, or None if it cannot drive so.

    Parameters
    ----------
    area
        The study area.
    stops
        Those that set its way.
    """
    if area.router:
        if not area.router.city.on_street[list(stops)].all():
            return None
        pattern = area.router.drive(stops, calling=True)
    elif hops := hops_along(area.instance.links.at_speed(DEFAULT_KMH), stops, loop=False):
        pattern = drawn_pattern(area, "bus", Pattern(stops, *hops, np.inf))
    else:
        return None
    return replace(pattern, minutes=pattern.minutes + area.instance.model.dwell_min)


def skipping(pattern: Pattern, stops: Container[int], dwell_min: float) -> Pattern:
    """Return a pattern that passes some of its stops, but not its ends, and saves their dwell.

    Parameters
    ----------
    pattern
        One direction or branch of a line.
    stops
        Those to pass.
    dwell_min
        What a call at a stop takes.
    """
    calls = pattern.calls
    kept = [at for at, stop in enumerate(calls) if stop not in stops or at in {0, len(calls) - 1}]
    whole = np.add.reduceat(pattern.minutes, kept[:-1])
    return replace(
        pattern,
        stops=tuple(calls[at] for at in kept[: len(kept) - pattern.loop]),
        minutes=np.maximum(whole - dwell_min * (np.diff(kept) - 1), whole / 2),
        km=np.add.reduceat(pattern.km, kept[:-1]),
        shape_at=np.asarray(pattern.shape_at)[kept],
    )
