"""Fit a pattern to a path: sample the path, order the stops along it, and cut it into hops."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from geotransit.compute.geometry import lengths, unit
from geotransit.model import Array, Pattern

_SAMPLE_M = 10.0


def sampled(path: Array) -> tuple[Array, Array]:
    """Return close points along a path, and its heading at each.

    Parameters
    ----------
    path
        Its points, in metres.
    """
    line = shapely.segmentize(shapely.remove_repeated_points(shapely.LineString(path)), _SAMPLE_M)
    points = shapely.get_coordinates(line)
    return points, unit(np.gradient(points, axis=0))


def in_passing_order(sample: Array, stop: Array, metres: Array) -> tuple[int, ...]:
    """Order stops by the samples of a path that lie near them. A stop passed twice comes twice.

    Parameters
    ----------
    sample
        For each passing, its place along the path.
    stop
        The stop of each passing.
    metres
        The distance between the two.

    Returns
    -------
    tuple[int, ...]
        The stops, in order.
    """
    order = np.lexsort((sample, stop))
    sample, stop, metres = sample[order], stop[order], metres[order]
    breaks = np.flatnonzero((np.diff(stop) != 0) | (np.diff(sample) > 300 / _SAMPLE_M)) + 1
    passes = [
        rows[metres[rows].argmin()] for rows in np.split(np.arange(len(stop)), breaks) if len(rows)
    ]
    return without_stutter(stop[sorted(passes, key=sample.__getitem__)].tolist())


def without_stutter(stops: list[int]) -> tuple[int, ...]:
    """Drop each stop that repeats the one before it.

    Parameters
    ----------
    stops
        The stops' numbers.

    Returns
    -------
    tuple[int, ...]
        Those that remain.
    """
    return tuple(stop for at, stop in enumerate(stops) if not at or stop != stops[at - 1])


def with_shape(pattern: Pattern, parts: list[Array]) -> Pattern:
    """Give a pattern the path that these parts form, one for each hop.

    Parameters
    ----------
    pattern
        One direction or branch of a line.
    parts
        The points of each hop, in metres.

    Returns
    -------
    Pattern
        The pattern with that path.
    """
    lines = shapely.simplify(
        [shapely.LineString(part) for part in parts], 0.2, preserve_topology=False
    )
    points = [shapely.get_coordinates(line) for line in lines]
    shape = np.vstack([*(part[:-1] for part in points), points[-1][-1:]])
    return replace(
        pattern, shape=shape, shape_at=np.cumsum([0, *(len(part) - 1 for part in points)])
    )


def along_path(stops: tuple[int, ...], path: Array | None, xy: Array, *, loop: bool) -> Pattern:
    """Return an untimed pattern along a path, or straight if the path misses its stops.

    Parameters
    ----------
    stops
        Its calls, in order.
    path
        Its points in metres, if known.
    xy
        The position of every stop.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    calls = xy[list(stops + stops[:1] * loop)]
    parts = (None if path is None else cut_path(path, calls)) or [
        np.array(pair) for pair in pairwise(calls)
    ]
    return from_parts(stops, parts, loop=loop)


def from_parts(stops: tuple[int, ...], parts: list[Array], *, loop: bool) -> Pattern:
    """Return an untimed pattern with one part of its path for each hop.

    Parameters
    ----------
    stops
        Its calls, in order.
    parts
        The points of each hop, in metres.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    km = np.array([lengths(part).sum() / 1000 for part in parts])
    return with_shape(Pattern(stops, km * 0, km, np.inf, loop), parts)


def cut_path(path: Array, stops: Array) -> list[Array] | None:
    """Cut a path into one part for each hop between stops, or return None if it misses them.

    The cuts never go backwards, and together lie as near to the stops as can be.

    Parameters
    ----------
    path
        Its points, in metres.
    stops
        The position of each call.
    """
    if len(path) < 2 or not 0 < lengths(path).sum() < 2e6:
        return None
    points, _ = sampled(path)
    totals = [np.hypot(*(points - stops[0]).T)]
    for stop in stops[1:]:
        totals.append(np.minimum.accumulate(totals[-1]) + np.hypot(*(points - stop).T))
    cuts = [int(totals[-1].argmin())]
    for total in totals[-2::-1]:
        cuts.append(int(total[: cuts[-1] + 1].argmin()))
    if totals[-1].min() > 150 * len(stops):
        return None
    return [points[[a, *range(a + 1, b), b]] for a, b in pairwise(cuts[::-1])]
