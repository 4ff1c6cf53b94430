"""Score sets of lines for a chain: count the evaluations, and remember the best."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geotransit.designs.rapid.coverage import (
    Workspace,
    covered,
    covered_with_each,
    empty_room,
    extra_costs,
    gains_as_first,
)
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array

Choice = tuple[int, ...]
_COST_TOLERANCE = 1e-9


class Evaluator:
    """A scorer on its own, and the base of every rapid chain."""

    def __init__(self, seed: Sequence[int] = (0,)) -> None:
        self.rng = np.random.default_rng(seed)
        self.choice: Choice = ()
        self.covered = -1.0
        self.evaluations = self.evaluations_to_best = 0
        self._room: Workspace | None = None
        self._known: dict[int, float] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_room": None}

    @property
    def best(self) -> float:
        """The trips covered, negated, as chains minimise."""
        return -self.covered

    def score(self, pool: Pool, lines: Choice) -> float:
        """Return the trips that an affordable set covers."""
        value = self.ceiling(pool, lines)
        self._offer(lines, value, self.evaluations)
        return value

    def score_and_remember(self, pool: Pool, lines: Choice) -> float:
        """Score a set, so that it can be recalled."""
        value = self._known[_key(pool, lines)] = self.score(pool, lines)
        return value

    def recall(self, pool: Pool, lines: Choice) -> float | None:
        """Return what a set covers, if it or its equal is remembered."""
        return self._known.get(_key(pool, lines))

    def ceiling(self, pool: Pool, lines: Choice) -> float:
        """Return the trips that a set covers, whatever it costs."""
        self.evaluations += 1
        return covered(pool.cover, np.array(lines, np.int64), self._room_for(pool, len(lines)))

    def score_each(self, pool: Pool, lines: Choice, others: Array) -> Array:
        """Return the trips that a set covers with each of some affordable lines added."""
        values = np.zeros(len(others))
        covered_with_each(
            pool.cover,
            np.array([*lines, 0], np.int64),
            others,
            self._room_for(pool, len(lines) + 1),
            values,
        )
        if len(others):
            top = int(values.argmax())
            self._offer((*lines, int(others[top])), float(values[top]), self.evaluations + top + 1)
        self.evaluations += len(others)
        return values

    def bounds(self, pool: Pool, lines: Choice, others: Array) -> Array:
        """Return for each of some lines a bound on what it adds; the bounds may be summed."""
        values, together = np.zeros(len(others)), np.append(np.array(lines, np.int64), others)
        gains_as_first(
            pool.cover, together, len(lines), self._room_for(pool, len(together)), values
        )
        self.evaluations += len(others)
        return values

    def _offer(self, lines: Choice, value: float, when: int) -> None:
        if value > self.covered + 1e-6:
            self.choice = lines
            self.covered = value
            self.evaluations_to_best = when

    def _room_for(self, pool: Pool, lines: int) -> Workspace:
        if self._room is None or len(self._room.runs.size) < 2 * lines:
            self._room = empty_room(pool.cover, 2 * lines + 8)
        return self._room


def cost_of(pool: Pool, lines: Choice) -> float:
    """Return what a set costs."""
    return _costs(pool, lines, np.zeros(0, np.int64))[0]


def fits(pool: Pool, lines: Choice) -> bool:
    """Tell whether a set is within the budget and the limits on lines."""
    return (
        len(lines) <= pool.max_lines
        and unshared_left(pool, lines) >= 0
        and cost_of(pool, lines) <= pool.budget + _COST_TOLERANCE
    )


def unshared_left(pool: Pool, lines: Choice) -> float:
    """Return what further lines may cost if each line pays for itself."""
    return pool.unshared_budget + _COST_TOLERANCE - float(pool.line_cost[list(lines)].sum())


def affordable(pool: Pool, lines: Choice, among: Array | None = None) -> tuple[Array, Array]:
    """Return the lines that could join a set, and what each would add to its cost."""
    others = np.arange(len(pool)) if among is None else among
    others = others[pool.line_cost[others] <= unshared_left(pool, lines)]
    spent, extra = _costs(pool, lines, others)
    keep = (spent + extra <= pool.budget + _COST_TOLERANCE) & (len(lines) < pool.max_lines)
    for line in lines:
        keep &= others != line
    return others[keep], extra[keep]


def most_lines(pool: Pool) -> int:
    """Return about the most lines that the budget buys."""
    costs = np.sort(pool.line_cost[pool.line_cost <= pool.budget + _COST_TOLERANCE])
    most = pool.unshared_budget if np.isfinite(pool.sharing) else 2 * pool.budget
    count = np.searchsorted(np.cumsum(costs), most + _COST_TOLERANCE, "right")
    return min(int(count), pool.max_lines)


def _costs(pool: Pool, lines: Choice, others: Array) -> tuple[float, Array]:
    extra, paid = np.zeros(len(others)), np.zeros(len(pool.costs.price), np.bool_)
    return extra_costs(pool.costs, np.array(lines, np.int64), others, paid, extra), extra


def _key(pool: Pool, lines: Choice) -> int:
    if pool.changing_is_free:
        return hash(frozenset(hop for line in lines for hop in pool.hops.row(line).tolist()))
    return hash(frozenset(lines))
