"""Rank moves without scoring them, by the bound (21) on three stations in a row."""

import numpy as np

from geotransit.designs.metro.problem import MetroProblem
from geotransit.designs.metro.starts import costs
from geotransit.model import Array


class Preselector:
    """Keeps the cost of each single link (omega), scored when first needed."""

    def __init__(self) -> None:
        self._keys, self._costs = np.zeros(0, np.int64), np.zeros(0)

    def __len__(self) -> int:
        return len(self._keys)

    def chances(self, problem: MetroProblem, rows: Array) -> Array:
        """Return each row's weight on the wheel: by how much it beats the worst of its size."""
        weights = np.zeros(len(rows))
        for size in np.unique(rows[:, 0]):
            group = rows[:, 0] == size
            estimate = self._estimate(problem, rows[group, 1 : 1 + size])
            ahead = estimate.max() - estimate + 1e-12
            weights[group] = ahead / ahead.sum()
        return weights

    def shortlist(self, problem: MetroProblem, rows: Array, most: int) -> tuple[Array, int]:
        """Return the most promising rows of each size, and how many links had to be scored."""
        known, kept = len(self._keys), [rows[:0]]
        for size in np.unique(rows[:, 0]):
            group = rows[rows[:, 0] == size]
            if len(group) > most:
                group = group[
                    np.argsort(self._estimate(problem, group[:, 1 : 1 + size]), kind="stable")[
                        :most
                    ]
                ]
            kept.append(group)
        return np.vstack(kept), len(self._keys) - known

    def _estimate(self, problem: MetroProblem, lines: Array) -> Array:
        if lines.shape[1] == 2:
            return self._link_costs(problem, lines[:, 0], lines[:, 1])
        metro = problem.metro
        (a, b, c) = (lines[:, at : lines.shape[1] - 2 + at] for at in range(3))
        xy = metro.xy_km @ [1, 1j]
        longer_min = (
            abs(xy[a] - xy[b]) + abs(xy[b] - xy[c]) - abs(xy[a] - xy[c])
        ) * metro.min_per_km + metro.dwell_min
        everyone = metro.per_tick * metro.ticks_per_min * float(metro.base.trips.sum())
        links = sum(self._link_costs(problem, *pair) for pair in ((a, b), (b, c), (a, c)))
        return np.asarray((links + everyone * longer_min).sum(axis=1) / 3)

    def _link_costs(self, problem: MetroProblem, one: Array, other: Array) -> Array:
        count = len(problem.stops)
        keys = np.minimum(one, other).astype(np.int64) * count + np.maximum(one, other)
        new = np.setdiff1d(keys, self._keys)
        if len(new):
            rows = np.zeros((len(new), problem.width), np.int32)
            rows[:, :3] = np.column_stack([np.full(len(new), 2), *np.divmod(new, count)])
            at = np.searchsorted(self._keys, new)
            self._keys = np.insert(self._keys, at, new)
            self._costs = np.insert(self._costs, at, costs(problem, rows))
        return np.asarray(self._costs[np.searchsorted(self._keys, keys)])
