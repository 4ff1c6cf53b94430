"""Judge whole bus networks by optimal strategies, beside the network that they would replace."""

import numpy as np

from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array, Network
from geotransit.scoring.choice import riders_at
from geotransit.scoring.comparison import NOTICED_MIN
from geotransit.scoring.sweeps import Sweeper


class RiderJudge:
    """Times networks on the searched places, with the lines that stay. Threads may share it."""

    def __init__(self, problem: BusProblem) -> None:
        self._problem = problem
        self._sweeper = Sweeper(instance := problem.instance)
        self._felt = problem.before[0] if problem.before else instance.felt_without_lines()
        self._riders = riders_at(instance, self._felt) if problem.before else instance.trips
        self.draws = self._sweeper.draws

    def times(self, network: Network, draws: int | None = None) -> tuple[Array, Array]:
        """Return the felt and the real minutes of the pairs of the first `draws`, or of all."""
        felt, minutes = self._sweeper.times(network + self._problem.kept, draws)
        rows = draws * self._sweeper.columns if draws and draws < self.draws else len(felt)
        return felt[:rows], minutes[:rows]

    def weights(self, felt: Array) -> Array:
        """Return the trips, with half the riders who come or go at these felt minutes."""
        instance, rows = self._problem.instance, slice(len(felt))
        if not self._problem.before:
            return instance.trips[rows]
        change = riders_at(instance, felt, rows) - self._riders[rows]
        return np.asarray(np.maximum(instance.trips[rows] + change / 2, 0))

    def benefit_min(self, felt: Array) -> float:
        """Return the felt minutes saved, for each trip before."""
        rows = slice(len(felt))
        saved = np.vdot(self.weights(felt), self._felt[rows] - felt)
        return float(saved / self._problem.instance.trips[rows].sum())

    def losing(self, minutes: Array) -> float:
        """Return the share of the riders before who lose noticeably."""
        if not self._problem.before:
            return 0.0
        riders, before = self._riders[: len(minutes)], self._problem.before[1][: len(minutes)]
        return float(riders[minutes > before + NOTICED_MIN].sum() / max(riders.sum(), 1e-12))
