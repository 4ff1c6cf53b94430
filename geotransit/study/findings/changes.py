"""What a plan does to each of the lines and stops that riders know."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.reach import OFF_STREET_DETOUR
from geotransit.model import Array, Line, Network
from geotransit.model.network import line_order
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import school_lines

# A line stands in for another at the stops that are this near its own.
_BESIDE_M = 150.0
# Each successor takes on at least this share of a line's stops, and there are at most so many.
_LEAST_SHARE, _MOST_SUCCESSORS = 0.1, 3


class Replacement(NamedTuple):
    """A line, and those that take on its stops, each with the share that it adds.

    One that `stays` has the same stops and headways. `closed` are its stops that lose all service.
    """

    line: Line
    stays: bool
    successors: list[tuple[Line, float]]
    closed: Array


@dataclass(frozen=True)
class Closures:
    """The `stops` that lose all service, with the most people first.

    `people` are those whose nearest stop each is, and `cut_off` those of them who are then near
    none. `next_stop` is `walk_m` away, or is -1. The two masks mark those people's places.
    """

    stops: Array
    people: Array
    cut_off: Array
    next_stop: Array
    walk_m: Array
    affected_places: Array
    cut_off_places: Array


def fates(area: StudyArea, before: Network, after: Network) -> list[Replacement]:
    """Return what becomes of each bus line. A school trip stands in for none.

    Parameters
    ----------
    area
        The study area.
    before
        The network that is replaced.
    after
        The design's.
    """
    count, school = len(area.xy), school_lines(area)
    lines = [x for x in after if x.mode != "prt" and x.id not in school and x.headway_min < np.inf]
    served, beside = after.served(count), np.zeros((len(lines), count), bool)
    around = cKDTree(area.xy).query_ball_point(area.xy, _BESIDE_M)
    for row, line in zip(beside, lines, strict=True):
        row[np.concatenate(around[_stops(line)])] = True
    found, running = [], {_service(line) for line in after}
    for line in sorted(before.buses, key=lambda line: line_order(line.id)):
        stops = _stops(line)
        covers, successors = beside[:, stops], list[tuple[Line, float]]()
        # Of equals, a rider takes the line that they know, or else the most frequent.
        liked = np.array([1e-3 * (x.id == line.id) + 1e-4 / (1 + x.headway_min) for x in lines])
        while lines and len(successors) < _MOST_SUCCESSORS:
            best = int((covers.mean(axis=1) + liked).argmax())
            if covers[best].mean() < _LEAST_SHARE:
                break
            successors.append((lines[best], float(covers[best].mean())))
            covers = covers & ~covers[best]
        found.append(
            Replacement(line, _service(line) in running, successors, stops[~served[stops]])
        )
    return found


def closures(area: StudyArea, before: Network, after: Network) -> Closures:
    """Find the stops that close, and whom that leaves with a longer walk.

    Parameters
    ----------
    area
        The study area.
    before
        The network that is replaced.
    after
        The design's.

    Returns
    -------
    Closures
        The stops, with their people and walks.
    """
    near, people, count = area.instance.near, area.instance.place_people, len(area.xy)
    was, now, stop = before.served(count), after.served(count), near.rows()
    walks = np.flatnonzero(was[stop])
    walks = walks[np.argsort(-near.value[walks], kind="stable")]
    nearest = np.full(len(people), count)
    nearest[near.to[walks]] = stop[walks]
    affected = np.append(was & ~now, False)[nearest]
    cut_off = affected & ~np.isin(np.arange(len(people)), near.to[now[stop]])
    by_stop = [np.bincount(nearest, people * own, count + 1) for own in (affected, cut_off)]
    closed = np.flatnonzero(was & ~now)
    closed = closed[np.argsort(-by_stop[0][closed], kind="stable")]
    metres, other = cKDTree(area.xy[now]).query(area.xy[closed])
    return Closures(
        closed, by_stop[0][closed], by_stop[1][closed], np.append(np.flatnonzero(now), -1)[other],
        OFF_STREET_DETOUR * metres, affected, cut_off,
    )  # fmt: skip


def _stops(line: Line) -> Array:
    return np.unique([stop for pattern in line.patterns for stop in pattern.stops])


def _service(line: Line) -> tuple[str, frozenset[object]]:
    return line.id, frozenset(pattern.signature[:2] for pattern in line.patterns)
