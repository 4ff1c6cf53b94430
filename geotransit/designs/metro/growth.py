"""Grow lines outwards from the required station, by beam search.

A good line may first have to cross a poor stretch, which local changes rarely find their way over.
So many part-built lines are kept at each length, and no two of them end in the same places.
"""

import numpy as np

from geotransit.compute.geometry import lengths
from geotransit.designs.metro.line import is_allowed
from geotransit.designs.metro.problem import MetroProblem, Stations
from geotransit.designs.metro.starts import costs
from geotransit.model import Array
from geotransit.search.chains import Step

_BANDS = 20
_LONGEST_HOP_BANDS = 4
_FEWEST_BRANCHES, _MOST_BRANCHES = 8, 60


class Grower:
    """Extends lines band by band of length, best first, for each band's share of the effort."""

    def __init__(self, problem: MetroProblem, cell_bands: float) -> None:
        metro = problem.metro
        self._band_km = max(min(metro.max_km, 3 * np.ptp(metro.xy_km, axis=0).max()), 1e-6) / _BANDS
        self._cell = [tuple(xy) for xy in (metro.xy_km // (cell_bands * self._band_km)).tolist()]
        self._waiting: list[dict[Stations, float]] = [{} for _ in range(_BANDS + 1)]
        self._queue: list[Stations] = [(int(metro.through),)]
        self._band = 0
        self.finds: dict[Stations, float] = {}

    @property
    def best(self) -> float:
        """The least cost found."""
        return min(self.finds.values(), default=np.inf)

    def advance(self, problem: MetroProblem, step: Step) -> int:
        """Extend one line at both its ends."""
        while not self._queue and self._band < _BANDS:
            self._next_band()
        if not self._queue:
            return 0
        line = self._queue.pop()
        made = sum(self._extend(problem, way) for way in dict.fromkeys((line, line[::-1])))
        if step.progress > (self._band + 1) / _BANDS:
            self._queue = []
        return max(made, 1)

    def _next_band(self) -> None:
        self._band += 1
        lines, self._waiting[self._band] = self._waiting[self._band], {}
        by_ends: dict[frozenset[tuple[float, ...]], Stations] = {}
        for line in sorted(lines, key=lines.__getitem__):
            by_ends.setdefault(frozenset((self._cell[line[0]], self._cell[line[-1]])), line)
        self._queue = list(by_ends.values())[::-1]

    def _extend(self, problem: MetroProblem, line: Stations) -> int:
        metro = problem.metro
        if len(line) >= problem.width - 2:
            return 0
        km = lengths(metro.xy_km[list(line)]).sum()
        hop_km = np.hypot(*(metro.xy_km - metro.xy_km[line[-1]]).T)
        rows = self._branches(problem, line, hop_km, metro.max_km - km)
        if not len(rows):
            return 0
        added, values = rows[:, 1 + len(line)], costs(problem, rows)
        bands = np.clip((km + hop_km[added]) // self._band_km, self._band + 1, _BANDS).astype(int)
        for station, value, band in zip(added.tolist(), values.tolist(), bands, strict=True):
            self._waiting[band][(*line, station)] = value
        self.finds[(*line, int(added[values.argmin()]))] = float(values.min())
        return len(rows)

    def _branches(self, problem: MetroProblem, line: Stations, hop_km: Array, left: float) -> Array:
        """Return allowed lines with one more station at the tail, not too far beyond it."""
        metro = problem.metro
        fits = np.flatnonzero((hop_km >= metro.min_spacing_km - 1e-9) & (hop_km <= left + 1e-9))
        fits = fits[hop_km[fits].argsort(kind="stable")]
        longest = max(_LONGEST_HOP_BANDS * self._band_km, 2 * metro.min_spacing_km)
        fits = fits[: max(int((hop_km[fits] <= longest).sum()), _FEWEST_BRANCHES)]
        rows = np.tile(problem.rows([line])[0], (len(fits), 1))
        rows[:, 0], rows[:, 1 + len(line)] = len(line) + 1, fits
        rows = rows[np.array([is_allowed(metro, row) for row in rows], bool)]
        return np.asarray(rows[:: len(rows) // _MOST_BRANCHES + 1])
