"""The discrete particle swarm of Bagherian and others. A position is a list of pool numbers.

Each particle is pulled towards its own best set of lines and towards the swarm's, by the paper's C1
and C2. A swarm that stalls is followed by a new one.
"""

from collections.abc import Sequence

import numpy as np

from geotransit.designs.rapid.evaluator import Choice, Evaluator, fits, most_lines
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array
from geotransit.search.chains import Step


class Swarm(Evaluator):
    """Swarms, one after another. Unless it is fixed, each tries another number of lines."""

    def __init__(self, pool: Pool, seed: Sequence[int]) -> None:
        super().__init__(seed)
        self._params, self._idle_flights = pool.params.swarm, 0
        # Particles move between neighbouring numbers, so those must mean something.
        trips = np.add.reduceat(pool.station_trips[pool.stations.to], pool.stations.start[:-1])
        self._numbering = np.argsort(-trips / (pool.line_cost + 1e-9), kind="stable")
        self._set_out(pool, pool.params.lines or most_lines(pool))

    def advance(self, problem: Pool, step: Step) -> int:
        """Score some particles, and move the swarm whenever all have been scored."""
        params, before = self._params, self.evaluations
        while (
            self.evaluations - before < step.evaluations
            and self._idle_flights < params.idle_flights
        ):
            iteration, particle = divmod(self._turn, params.particles)
            if iteration > self._gained_at + params.patience:
                self._idle_flights += 1
                self._set_out(problem, problem.params.lines or self._dimension(problem))
                continue
            if iteration and not particle:
                self._fly(len(problem), iteration / params.iterations)
            self._visit(problem, particle, iteration)
        return self.evaluations - before

    def _dimension(self, pool: Pool) -> int:
        """Return the size of the best set, or now and then one more."""
        return min(max(len(self.choice), 1) + int(self.rng.integers(2)), pool.max_lines)

    def _set_out(self, pool: Pool, dimension: int) -> None:
        shape = self._params.particles, dimension
        self._position = np.sort(self.rng.integers(len(pool), size=shape))
        self._velocity = np.zeros(shape, np.int64)
        self._own_best, self._own_value = self._position.copy(), np.full(shape[0], -1.0)
        self._turn = self._gained_at = 0

    def _visit(self, pool: Pool, particle: int, iteration: int) -> None:
        lines = _decoded(pool, self._numbering[self._position[particle]])
        self._turn += 1
        if (value := self.recall(pool, lines)) is None:
            value, self._idle_flights = self.score_and_remember(pool, lines), 0
        if value > self._own_value.max():
            self._gained_at = iteration
        if value > self._own_value[particle]:
            self._own_best[particle], self._own_value[particle] = self._position[particle], value

    def _fly(self, size: int, progress: float) -> None:
        """Apply (9), truncating each whole term rather than its random factor, then clamp (8)."""
        velocity = np.trunc(np.interp(progress, (0, 1), self._params.inertia) * self._velocity)
        goals = self._own_best[self._own_value.argmax()], self._own_best
        for pull, goal in zip(self._params.pulls, goals, strict=True):
            velocity += np.trunc(pull * self.rng.random(velocity.shape) * (goal - self._position))
        top = max(int(self._params.top_speed * size), 1)
        self._velocity = np.clip(velocity, -top, top).astype(np.int64)
        self._position = np.sort(np.minimum(np.abs(self._position + self._velocity), size - 1))


def _decoded(pool: Pool, position: Array) -> Choice:
    """Take a position's lines in order, skipping those that repeat or no longer fit."""
    lines: Choice = ()
    for line in dict.fromkeys(position.tolist()):
        if fits(pool, (*lines, line)):
            lines = (*lines, line)
    return lines
