"""The annealer of Kermanshahi and others.

A state is a set of lines within the budget. A move takes lines out and draws others in, by the
paper's ratings D1 and D2, by likeness to those that left, or by chance. A worse set is taken by
Metropolis' rule, at a temperature that falls geometrically.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from geotransit.compute.compiled import compiled
from geotransit.designs.rapid.evaluator import Choice, Evaluator, affordable, cost_of
from geotransit.designs.rapid.problem import Pool
from geotransit.model import Array, Sparse
from geotransit.search.chains import Step


class RapidAnnealer(Evaluator):
    """One chain. Its first moves are all taken, to find the starting temperature."""

    def __init__(self, pool: Pool, seed: Sequence[int]) -> None:
        super().__init__(seed)
        self._params = pool.params.annealing
        self._lines: Choice = ()
        self._value, self._first_temperature = 0.0, 0.0
        self._losses: list[float] = []

    def advance(self, problem: Pool, step: Step) -> int:
        """Try some moves. A schedule that ends before the effort does begins again."""
        params = self._params
        for _ in range(step.evaluations):
            stage = int(step.progress * params.stages)
            if params.moves_per_stage:
                stage = self.evaluations // params.moves_per_stage % params.stages
            temperature = self._first_temperature * params.reduction**stage
            for _ in range(params.free_moves):
                lines = self._neighbour(problem)
                if (value := self.recall(problem, lines)) is None:
                    break
                self._consider(lines, value, temperature)
            value = self.score_and_remember(problem, lines)
            if self.evaluations <= params.trial_moves:
                self._calibrate(self._value - value)
                self._lines, self._value = lines, value
            self._consider(lines, value, temperature)
        return step.evaluations

    def _consider(self, lines: Choice, value: float, temperature: float) -> None:
        if self._value - value <= temperature * self.rng.exponential():
            self._lines, self._value = lines, value

    def _calibrate(self, loss: float) -> None:
        self._losses += [loss] * (loss > 0)
        if self.evaluations == self._params.trial_moves and self._losses:
            losses = np.array(self._losses)
            self._first_temperature = scipy.optimize.brentq(
                lambda t: np.exp(-losses / t).mean() - self._params.first_acceptance,
                losses.min(),
                3 * losses.max(),
            )

    def _neighbour(self, pool: Pool) -> Choice:
        """Let one or two random lines leave, and others enter while the budget allows."""
        params, fixed = self._params, pool.params.lines
        by_likeness = self.rng.random() < params.by_likeness
        leaving = 1 + ((by_likeness or not fixed) and self.rng.random() < params.two_leave)
        order = tuple(self.rng.permutation(self._lines).astype(int).tolist())
        gone, lines = order[:leaving], order[leaving:]
        missing = np.zeros(pool.hops.to.max() + 1, bool)
        for line in gone if by_likeness else ():
            missing[pool.hops.row(line)] = True
        for turn in range(fixed - len(lines) if fixed else params.most_entering):
            options, costs = _with_room(pool, lines)
            if not len(options):
                break
            last = len(lines) + 1 == (fixed or pool.max_lines)
            if missing.any():
                whole = last or turn >= len(gone) or self.rng.random() < params.replaces_whole
                differing = unlikeness(pool.hops, missing, options, whole)
                ranked = options[
                    np.argsort(differing + params.blur * self.rng.random(len(options)))
                ]
                line = self._first_new(pool, lines, ranked) if whole else int(ranked[0])
            else:
                if not last and self.rng.random() < params.cheaper_only:
                    options = options[costs <= self.rng.uniform(costs.min(), costs.max())]
                line = self._first_new(pool, lines, self._by_desirability(pool, lines, options))
            lines, missing[pool.hops.row(line)] = (*lines, line), False
        return lines

    def _by_desirability(self, pool: Pool, lines: Choice, options: Array) -> Array:
        """Return a sample of the lines, in the order of D1, D2 or chance."""
        params, rule = self._params, self.rng.random()
        sample = self.rng.permutation(options)[: max(round(params.sampled_share * len(pool)), 1)]
        if rule > params.by_new_stations + params.by_all_stations:
            return sample
        chosen, only_new = np.array(lines, np.int64), rule < params.by_new_stations
        scores = desirability(pool.stations, pool.station_trips, chosen, sample, only_new)
        return sample[np.argsort(-scores, kind="stable")]

    def _first_new(self, pool: Pool, lines: Choice, ranked: Array) -> int:
        new = (line for line in ranked.tolist() if self.recall(pool, (*lines, line)) is None)
        return int(next(new, ranked[0]))


def _with_room(pool: Pool, lines: Choice) -> tuple[Array, Array]:
    """Return the affordable lines and their costs, leaving room for a fixed number of lines."""
    options, costs = affordable(pool, lines)
    if not (pool.params.lines and len(options)):
        return options, costs
    room = pool.budget - cost_of(pool, lines) - (pool.params.lines - len(lines) - 1) * costs.min()
    fitting = costs <= max(room + 1e-9, costs.min())
    return options[fitting], costs[fitting]


@compiled
def unlikeness(hops: Sparse, wanted: Array, candidates: Array, whole: bool) -> Array:
    """Count each line's unwanted hops, and with `whole` the wanted ones that it lacks."""
    counts = np.full(len(candidates), float(wanted.sum() * whole))
    for at, line in enumerate(candidates):
        for hop in hops.to[hops.start[line] : hops.start[line + 1]]:
            counts[at] += -1.0 * whole if wanted[hop] else 1.0
    return counts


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
