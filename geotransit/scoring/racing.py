"""Give up on a line once a few draws of places show that it cannot beat its rival.

Each block of a city's table is a fair sample of all trips. So the leads in the first blocks, and
their spread, tell what the others can still make up. Only a refusal is ever a guess.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model import Array

# A line is scored on so many draws, and then until it is so many standard errors short.
_FIRST_LOOK = 5
_DOUBT = 1.5


class Threshold(NamedTuple):
    """The lead over its rival that a line needs, in ticks saved, and what a spared loss adds."""

    lead: float
    per_spared: float


NO_BAR = Threshold(-np.inf, 0.0)


class Race(NamedTuple):
    """What the last line, and its rival, saved and spared in each block.

    `sums` holds the line's leads so far, and their squares.
    """

    gains: Array
    rival: Array
    sums: Array


def empty_race(blocks: int) -> Race:
    """Make room for a table of so many blocks."""
    return Race(np.zeros((blocks, 2)), np.zeros((blocks, 2)), np.zeros(2))


@inlined
def gives_up(
    race: Race, bar: Threshold, times: Array, block: int, saved: float, spared: float
) -> bool:
    """Enter a line's gains in the next block of a table, and tell whether it is beaten."""
    race.gains[block, 0], race.gains[block, 1] = saved, spared
    blocks, rows, lanes = times.shape
    if rows != lanes:  # these are zones, not draws
        return False
    ahead = saved - race.rival[block, 0] + bar.per_spared * (spared - race.rival[block, 1])
    lead = race.sums[0] = ahead + (race.sums[0] if block else 0.0)
    squares = race.sums[1] = ahead * ahead + (race.sums[1] if block else 0.0)
    seen = block + 1
    if not _FIRST_LOOK <= seen < blocks:
        return False
    short = bar.lead - lead * blocks / seen
    variance = (squares - lead * lead / seen) / (seen - 1) * blocks * (blocks - seen) / seen
    return bool(short > 0 and short * short > _DOUBT * _DOUBT * variance)


@inlined
def keep_as_rival(race: Race) -> None:
    """Make the line that was scored last the one to beat.

    Parameters
    ----------
    race
        What each block has gained.
    """
    for block in range(len(race.gains)):
        race.rival[block, 0], race.rival[block, 1] = race.gains[block, 0], race.gains[block, 1]
