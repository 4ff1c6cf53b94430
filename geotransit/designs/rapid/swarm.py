"""The discrete particle swarm of Bagherian and others. A position is a list of pool numbers."""

from collections.abc import Sequence

import numpy as np

from geotransit.designs.rapid.judge import Choice, Judge, fits, most_lines
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array
from geotransit.search.chains import Step


class Swarm(Judge):
    """One swarm. It stops once its best has not improved for many iterations."""

    def __init__(self, pool: Pool, seed: Sequence[int]) -> None:
        super().__init__(seed)
        self._params = pool.params.swarm
        shape = self._params.particles, min(most_lines(pool) + 2 * pool.shared, pool.max_lines)
        self._position = self.rng.integers(len(pool), size=shape)
        self._velocity = np.zeros(shape, np.int64)
        self._own_best, self._own_value = (
            self._position.copy(),
            np.full(self._params.particles, -1.0),
        )

    def advance(self, problem: Pool, step: Step) -> int:
        """Score some particles, and move the swarm whenever all have been scored."""
        if (
            self.evaluations - self.evaluations_to_best
            > self._params.patience * self._params.particles
        ):
            return 0
        for _ in range(step.evaluations):
            iteration, particle = divmod(self.evaluations, self._params.particles)
            if iteration and not particle:
                self._fly(len(problem), max(iteration / self._params.iterations, step.progress))
            value = self.score(problem, _decoded(problem, self._position[particle]))
            if value > self._own_value[particle]:
                self._own_best[particle], self._own_value[particle] = (
                    self._position[particle],
                    value,
                )
        return step.evaluations

    def _fly(self, size: int, progress: float) -> None:
        """Apply (9), truncating each whole term rather than its random factor, then clamp (8)."""
        velocity = np.trunc(np.interp(progress, (0, 1), self._params.inertia) * self._velocity)
        for goal in (self._own_best[self._own_value.argmax()], self._own_best):
            velocity += np.trunc(
                self._params.pull * self.rng.random(velocity.shape) * (goal - self._position)
            )
        top = max(int(self._params.top_speed * size), 1)
        self._velocity = np.clip(velocity, -top, top).astype(np.int64)
        self._position = (self._position + self._velocity) % size


def _decoded(pool: Pool, position: Array) -> Choice:
    """Take a position's lines in order, skipping those that repeat or no longer fit."""
    lines: Choice = ()
    for line in dict.fromkeys(position.tolist()):
        if fits(pool, (*lines, line)):
            lines = (*lines, line)
    return lines
