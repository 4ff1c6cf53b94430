"""Branch and bound, and plain enumeration, over the sets that the budget allows.

Coverage never falls when a line is added, but two lines may cover what neither does. So the bound
does not add up what single lines gain, but what each could gain as a trip's first new line.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.designs.rapid.evaluator import (
    Choice,
    Evaluator,
    affordable,
    most_lines,
    unshared_left,
)
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array
from geotransit.search.chains import Step

_COST_STEPS = 400
_EPSILON = 1e-6


class _Branch(NamedTuple):
    """Some lines, and those that may follow. No set here covers more than `bound`.

    Adding only the line `others[k]` covers at most `singly[k]`.
    """

    lines: Choice
    others: Array
    bound: float
    singly: Array


class Tree(Evaluator):
    """A depth-first search that can pause. Without `pruning` it scores every affordable set."""

    def __init__(self, pool: Pool, *, pruning: bool, known: Evaluator | None = None) -> None:
        super().__init__()
        self._pruning = pruning
        self._open = [_Branch((), np.arange(len(pool)), np.inf, np.full(len(pool), np.inf))]
        if known:
            self.choice, self.covered = known.choice, known.covered

    @property
    def bound(self) -> float:
        """The most that any set could cover. It equals `covered` once the search is complete."""
        return max([self.covered, *(branch.bound for branch in self._open)])

    def advance(self, problem: Pool, step: Step) -> int:
        """Explore some branches."""
        before = self.evaluations
        while self._open and self.evaluations - before < step.evaluations:
            branch = self._open.pop()
            if branch.bound > self.covered + _EPSILON:
                self._explore(problem, branch)
        return self.evaluations - before

    def _explore(self, pool: Pool, branch: _Branch) -> None:
        lines, value = branch.lines, self.score(pool, branch.lines)
        others = affordable(pool, lines, branch.others)[0]
        # Shared track may make a later line free, so only its cost unshared bounds anything.
        left, slots = min(unshared_left(pool, lines), 1e18), pool.max_lines - len(lines)
        if (
            len(others) < 2
            or slots == 1
            or np.partition(pool.line_cost[others], 1)[:2].sum() > left
        ):
            hopeful = branch.singly[np.isin(branch.others, others)] > self.covered + _EPSILON
            self.score_each(pool, lines, others[hopeful])
            return
        gains, bounds = np.full(len(others), np.inf), np.full(len(others), np.inf)
        if self._pruning:
            ceiling = min(branch.bound, self.ceiling(pool, (*lines, *others.tolist())))
            if ceiling <= self.covered + _EPSILON:
                return
            gains = self.bounds(pool, lines, others)
            order = np.argsort(-gains, kind="stable")
            others, gains = others[order], gains[order]
            bounds = np.minimum(
                value + _most_gain(gains, pool.line_cost[others], left, slots), ceiling
            )
        for at in np.flatnonzero(bounds > self.covered + _EPSILON)[::-1]:
            singly = value + gains[at] + gains[at + 1 :]
            self._open.append(
                _Branch((*lines, int(others[at])), others[at + 1 :], float(bounds[at]), singly)
            )


@compiled
def _most_gain(gains: Array, costs: Array, budget: float, slots: int) -> Array:
    """Bound the gain of each line with any that follow, by a relaxed knapsack and by count."""
    by_worth, result = np.argsort(-gains / (costs + 1e-12)), np.empty(len(gains))
    for first in range(len(gains)):
        room = left = budget - costs[first]
        by_cost = by_count = 0.0
        taken = 1
        for line in by_worth:
            if line > first and costs[line] <= room:
                by_cost += gains[line] * (1.0 if costs[line] <= left else left / costs[line])
                left -= costs[line]
                if left < 0:
                    break
        for line in range(first + 1, len(gains)):
            if taken == slots:
                break
            if costs[line] <= room:
                by_count, taken = by_count + gains[line], taken + 1
        result[first] = gains[first] + min(by_cost, by_count)
    return result


def count_sets(pool: Pool) -> float:
    """Return about how many sets the budget allows."""
    counts = np.zeros((min(most_lines(pool), 40) + 1, _COST_STEPS + 1))
    counts[0, 0] = 1
    most = pool.unshared_budget if np.isfinite(pool.sharing) else pool.budget
    for cost in np.rint(pool.line_cost * _COST_STEPS / max(most, 1e-9)):
        if cost <= _COST_STEPS:
            counts[1:, int(cost) :] += counts[:-1, : _COST_STEPS + 1 - int(cost)].copy()
    return float(counts.sum())
