"""The annealer of Kermanshahi and others, with the number of lines left free."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from geotransit.compute.compiled import compiled
from geotransit.designs.rapid.judge import Choice, Judge, affordable
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array, Sparse
from geotransit.search.chains import Step


class RapidAnnealer(Judge):
    """One chain. Its first moves are all taken, to find the starting temperature."""

    def __init__(self, pool: Pool, seed: Sequence[int]) -> None:
        super().__init__(seed)
        self._params = pool.params.annealing
        self._lines: Choice = ()
        self._value, self._first_temperature = 0.0, 0.0
        self._losses: list[float] = []

    def advance(self, problem: Pool, step: Step) -> int:
        """Try some moves at the temperature of this stage."""
        temperature = self._first_temperature * self._params.reduction ** int(
            step.progress * self._params.stages
        )
        for _ in range(step.evaluations):
            lines = self._neighbour(problem)
            value = self.score(problem, lines)
            if self.evaluations <= self._params.trial_moves:
                self._calibrate(self._value - value)
            elif value - self._value < temperature * np.log(self.rng.random()):
                continue
            self._lines, self._value = lines, value
        return step.evaluations

    def _calibrate(self, loss: float) -> None:
        self._losses += [loss] * (loss > 0)
        if self.evaluations == self._params.trial_moves and self._losses:
            losses = np.array(self._losses)
            self._first_temperature = brentq(
                lambda t: np.exp(-losses / t).mean() - self._params.first_acceptance,
                losses.min(),
                3 * losses.max(),
            )

    def _neighbour(self, pool: Pool) -> Choice:
        """Let one or two random lines leave, and others enter while the budget allows."""
        leaving = 1 + (self.rng.random() < self._params.two_leave)
        lines = tuple(self.rng.permutation(self._lines).astype(int).tolist())[leaving:]
        for _ in range(self._params.most_entering):
            options, costs = affordable(pool, lines)
            if not len(options):
                break
            if self.rng.random() < self._params.cheaper_only:
                options = options[costs <= self.rng.uniform(costs.min(), costs.max())]
            lines = (*lines, self._entering(pool, lines, options))
        return lines

    def _entering(self, pool: Pool, lines: Choice, options: Array) -> int:
        rule = self.rng.random()
        sample = options[
            self.rng.integers(
                len(options),
                size=max(
                    int(self._params.sampled_share * len(options)), self._params.fewest_sampled
                ),
            )
        ]
        if rule > self._params.by_new_stations + self._params.by_all_stations:
            return int(sample[0])
        scores = desirability(
            pool.stations,
            pool.station_trips,
            np.array(lines, np.int64),
            sample,
            rule < self._params.by_new_stations,
        )
        return int(sample[scores.argmax()])


@compiled
def desirability(
    stations: Sparse, trips: Array, lines: Array, candidates: Array, only_new: bool
) -> Array:
    """Return D1 (the trips of stations not yet served) or D2 (of all), times the novelty R."""
    # Each station holds one bit for each line that serves it.
    serving = np.zeros(len(trips), np.int64)
    for at, line in enumerate(lines):
        for stop in stations.to[stations.start[line] : stations.start[line + 1]]:
            serving[stop] |= 1 << (at % 63)
    scores = np.zeros(len(candidates))
    for at, line in enumerate(candidates):
        stops, unjoined = stations.to[stations.start[line] : stations.start[line + 1]], 0
        for place, stop in enumerate(stops):
            scores[at] += 0.0 if only_new and serving[stop] else trips[stop]
            for other in stops[:place]:
                unjoined += not serving[stop] & serving[other]
        scores[at] *= unjoined / (len(stops) * (len(stops) - 1) / 2)
    return scores
