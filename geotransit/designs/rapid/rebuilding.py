"""The default search: take a few lines out, and fill the budget again greedily.

This is ruin and recreate. Each place is filled by the best of a sample of lines: some that did well
before, some like those that left, and some at random. How far a gain is divided by its cost is
drawn afresh each time. A worse set is taken within a tolerance that falls to nothing.
"""

from collections.abc import Sequence

import numpy as np

from geotransit.designs.rapid.evaluator import Choice, Evaluator, affordable
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array
from geotransit.search.chains import Step


class Rebuilder(Evaluator):
    """One chain. It favours lines that gained much when last tried, or resemble one taken out."""

    def __init__(self, pool: Pool, seed: Sequence[int]) -> None:
        super().__init__(seed)
        self._params = pool.params.rebuilding
        self._lines: Choice = ()
        self._value = self._floor = -1.0
        # Lines not yet tried look best, so that each gets its turn.
        self._worth = np.full(len(pool), np.inf)

    def advance(self, problem: Pool, step: Step) -> int:
        """Rebuild the set a few times."""
        before = self.evaluations
        if self._floor < 0:
            self._value = self._floor = self.score(problem, ())
        while self.evaluations - before < step.evaluations:
            order = self.rng.permutation(np.array(self._lines, np.int64))
            leaving = min(self.rng.geometric(self._params.one_leaves), len(order))
            lines, value = self._filled(problem, tuple(order[leaving:].tolist()), order[:leaving])
            if (
                value
                >= self._value
                - self._params.tolerance
                * (1 - step.progress)
                * (self.covered - self._floor)
                * self.rng.random()
            ):
                self._lines, self._value = lines, value
            elif self.rng.random() < self._params.back_to_best:
                self._lines, self._value = self.choice, self.covered
        return self.evaluations - before

    def _filled(self, pool: Pool, lines: Choice, gone: Array) -> tuple[Choice, float]:
        value, thrift = self.score(pool, lines), self.rng.random()
        options, extra = affordable(pool, lines)
        barred = gone if len(options) > len(gone) else gone[:0]
        while len(options):
            tried = self._sample(pool, options, gone, barred)
            values = self.score_each(pool, lines, options[tried])
            gains, costs = values - value, extra[tried] + 1e-9
            self._worth[options[tried]] = gains / np.sqrt(costs)
            top = int((gains / costs**thrift).argmax())
            lines, value, barred = (*lines, int(options[tried[top]])), float(values[top]), gone[:0]
            options, extra = affordable(pool, lines, options)
            if gains[top] <= 0 and self.rng.random() < self._params.stop_without_gain:
                break
        return lines, value

    def _sample(self, pool: Pool, options: Array, gone: Array, barred: Array) -> Array:
        """Return places in `options`: some by worth, some like those gone, some at random."""
        places = np.flatnonzero(~np.isin(options, barred))
        if len(places) <= self._params.sample:
            return places
        heats = places[
            self.rng.integers(
                len(places), size=(self._params.sample // 2, int(np.sqrt(len(places))))
            )
        ]
        worthy = heats[np.arange(len(heats)), self._worth[options[heats]].argmax(axis=1)]
        alike = np.zeros(0, np.int64)
        if len(gone):
            own = np.zeros(len(pool.station_trips))
            own[pool.stations.row(self.rng.choice(gone))] = 1
            shared = np.add.reduceat(own[pool.stations.to], pool.stations.start[:-1])[
                options[places]
            ]
            likeness = shared / (own.sum() + np.diff(pool.stations.start)[options[places]] - shared)
            alike = places[
                np.argpartition(
                    -likeness - self._params.likeness_noise * self.rng.random(len(places)),
                    self._params.sample // 3,
                )[: self._params.sample // 3]
            ]
        return np.unique(
            np.concatenate([worthy, alike, self.rng.choice(places, self._params.sample // 5)])
        )
