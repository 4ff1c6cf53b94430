"""The first lines (algorithm 1), the four moves (5 to 8), and their repair (9)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy
from numpy.random import Generator

from geotransit.designs.bus.thesis.costing import CompleteGraph, Walk, shortest_paths

_MOST_LINES_CHANGED = 3
_MOST_STOPS_MOVED = 3


def first_lines(roads: CompleteGraph, count: int) -> tuple[Walk, ...]:
    """Take the busiest shortest paths, and others until all stops connect. Join them into lines."""
    stops = len(roads.minutes)
    previous = shortest_paths(roads.minutes, roads.trips).previous
    parts = scipy.cluster.hierarchy.DisjointSet(range(stops))
    paths = list[list[int]]()
    for pair in np.argsort(-roads.trips, axis=None, kind="stable").tolist():
        origin, destination = divmod(pair, stops)
        path = [destination]
        while path[-1] != origin:
            path.append(int(previous[origin, path[-1]]))
        joined = [parts.merge(*edge) for edge in pairwise(path)]
        if any(joined) or (joined and len(paths) < count):
            paths.append(path[::-1])
        if parts.n_subsets == 1 and len(paths) >= count:
            break
    groups = np.array_split(np.arange(len(paths)), min(count, len(paths)))
    return repaired([[stop for path in group for stop in paths[path]] for group in groups])


def neighbour(
    lines: tuple[Walk, ...], weights: tuple[float, ...], rng: Generator
) -> tuple[Walk, ...]:
    """Change a few lines by one of the four moves, drawn by weight."""
    move = rng.choice(4, p=np.array(weights) / sum(weights))
    fewest = min(1 + move % 2, len(lines))
    chosen = rng.permutation(len(lines))[
        : rng.integers(fewest, min(_MOST_LINES_CHANGED, len(lines)) + 1)
    ]
    # A walk has no beginning, so each is opened at a random stop.
    walks = [np.roll(lines[line], rng.integers(len(lines[line]))).tolist() for line in chosen]
    changed = (_flip_parts, _swap_parts, _shuffle_stops, _swap_stops)[move](walks, rng)
    return repaired([*(walk for line, walk in enumerate(lines) if line not in chosen), *changed])


def repaired(walks: Sequence[Sequence[int]]) -> tuple[Walk, ...]:
    """Drop stops that repeat the one before, lines of one stop, and repeated lines."""
    lines: dict[Walk, None] = {}
    for walk in walks:
        stops = tuple(stop for at, stop in enumerate(walk) if stop != walk[at - 1])
        if len(stops) > 1:
            lines[min(stops[at:] + stops[:at] for at in range(len(stops)))] = None
    return tuple(lines)


def _flip_parts(walks: list[list[int]], rng: Generator) -> list[list[int]]:
    cuts = [rng.integers(2, len(walk) + 1) for walk in walks]
    return [walk[:cut][::-1] + walk[cut:] for walk, cut in zip(walks, cuts, strict=True)]


def _swap_parts(walks: list[list[int]], rng: Generator) -> list[list[int]]:
    cuts = [rng.integers(1, len(walk) + 1) for walk in walks]
    return [walks[at - 1][: cuts[at - 1]] + walk[cuts[at] :] for at, walk in enumerate(walks)]


def _shuffle_stops(walks: list[list[int]], rng: Generator) -> list[list[int]]:
    for walk in walks:
        places = rng.permutation(len(walk))[: rng.integers(2, _MOST_STOPS_MOVED + 1)]
        for place, stop in zip(np.roll(places, 1), [walk[place] for place in places], strict=True):
            walk[place] = stop
    return walks


def _swap_stops(walks: list[list[int]], rng: Generator) -> list[list[int]]:
    count = rng.integers(1, min(_MOST_STOPS_MOVED, *map(len, walks)) + 1)
    places = [rng.permutation(len(walk))[:count] for walk in walks]
    taken = [[walk[place] for place in chosen] for walk, chosen in zip(walks, places, strict=True)]
    for at, walk in enumerate(walks):
        for place, stop in zip(places[at], taken[at - 1], strict=True):
            walk[place] = stop
    return walks
