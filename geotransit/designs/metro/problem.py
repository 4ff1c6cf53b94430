"""The problem that the metro searches solve."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import distance

from geotransit.designs.metro.line import Metro
from geotransit.designs.metro.parameters import MetroParams
from geotransit.model import Array

_MOST_STATIONS = 80
# Two lines are alike if this share of either's stations lies within a short walk of the other's.
_ALIKE_SHARE, SHORT_WALK_KM = 0.6, 0.5

Stations = tuple[int, ...]


@dataclass(frozen=True)
class MetroProblem:
    """All that a search needs. Stations are numbered by their place in `stops`."""

    metro: Metro
    stops: Array
    moves: Array
    preselect: int | None
    roulette: bool
    params: MetroParams

    @property
    def width(self) -> int:
        """The length of a line's row."""
        return min(len(self.stops), _MOST_STATIONS) + 2

    def rows(self, lines: list[Stations]) -> Array:
        """Write lines as rows."""
        rows = np.zeros((len(lines), self.width), np.int32)
        for row, line in zip(rows, lines, strict=True):
            row[: len(line) + 1] = len(line), *line
        return rows


def stations_of(row: Array) -> Stations:
    """Read a row, from whichever end is the lesser so that equal lines compare equal."""
    stations = tuple(row[1 : 1 + row[0]].tolist())
    return min(stations, stations[::-1])


def different(
    problem: MetroProblem, best_first: list[Stations], count: int, near_km: float
) -> list[Stations]:
    """Return the best few lines that are not alike."""
    chosen: list[Stations] = []
    for line in best_first:
        near = [
            distance.cdist(*(problem.metro.xy_km[list(own)] for own in (line, other))) <= near_km
            for other in chosen
        ]
        if all(
            max(pairs.any(axis=0).mean(), pairs.any(axis=1).mean()) < _ALIKE_SHARE for pairs in near
        ):
            chosen.append(line)
        if len(chosen) == count:
            break
    return chosen
