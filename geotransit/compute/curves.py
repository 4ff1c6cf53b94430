"""Track through stations: straight platforms, joined by arcs of one radius and straights."""

from itertools import product

import numpy as np

from geotransit.model import Array

# Half a platform, as a share of the radius.
HALF_PLATFORM = 0.15
_PIECE = np.radians(5)


def curved_hops(xy: Array, radius: float, *, loop: bool) -> list[Array]:
    """Return the path of each hop. A platform lies halfway between the directions of its hops.

    Parameters
    ----------
    xy
        The stations, in order.
    radius
        That of the curves, in the same unit.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    points = (np.vstack([xy, xy[:1]]) if loop else xy) @ [1, 1j]
    chords = np.exp(1j * np.angle(np.diff(points)))
    around = np.concatenate([chords[[-1 if loop else 0]], chords, chords[[0 if loop else -1]]])
    headings = np.exp(1j * np.angle(around[1:] + around[:-1]))
    paths = []
    for at in range(len(chords)):
        (first, last), ends = points[at : at + 2], headings[at : at + 2]
        bend = []
        if radius and np.abs(ends - chords[at]).max() > 1e-3:
            clear = HALF_PLATFORM * radius * ends
            bend = _shortest_bend(np.array([first + clear[0], last - clear[1]]), ends, radius)
        path = np.array([first, *bend, last])
        paths.append(np.column_stack([path.real, path.imag]))
    return paths


def largest_radius(spacing: float, turn_deg: float) -> float:
    """Return the radius that fits between any stations so far apart, at turns up to so sharp.

    Parameters
    ----------
    spacing
        The least distance between stations.
    turn_deg
        The sharpest turn at one.
    """
    return float(spacing / (4 * (np.sin(np.radians(turn_deg) / 2) + HALF_PLATFORM)))


def _shortest_bend(ends: Array, headings: Array, radius: float) -> list[complex]:
    """Return the points of the shortest arc, straight and arc (Dubins, 1957)."""
    options = []
    for sides in map(np.array, product((1, -1), repeat=2)):
        centres = ends + 1j * radius * sides * headings
        between, offset = centres[1] - centres[0], radius * (sides[0] - sides[1])
        if abs(between) >= abs(offset):
            straight = np.sqrt(abs(between) ** 2 - offset**2)
            way = np.angle(between) + np.arctan2(offset, straight)
            turns = (sides * (way - np.angle(headings)) * (1, -1) + 1e-9) % (2 * np.pi)
            options.append((straight + radius * turns.sum(), centres, sides * turns * (1, -1)))
    _, centres, turns = min(options, key=lambda option: option[0])
    leaving, arriving = (
        centre
        + (end - centre) * np.exp(1j * np.linspace(0, turn, max(round(abs(turn) / _PIECE), 1) + 1))
        for centre, end, turn in zip(centres, ends, turns, strict=True)
    )
    return [*leaving, *arriving[::-1]]
