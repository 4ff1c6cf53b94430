"""Find the best next step: one change, or a saving paired with its use.

Every change is tried alone, on a few draws of destinations. Pairs are ranked by the sum of their
two effects, and the best are then tried together, on all draws.
"""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from geotransit.compute.threads import on_cores
from geotransit.designs.bus.evaluation.riders import RiderEvaluator
from geotransit.designs.bus.model.objective import TERMS, Figure, figures
from geotransit.designs.bus.problem import BusProblem, reached
from geotransit.model import Array, Line, Network
from geotransit.search.chains import Search

Proposer = Callable[[Network, Sequence[Line]], list["Change"]]


@dataclass(frozen=True, eq=False)
class Change:
    """Lines that go, and lines that come in their place. `at` is the stop where it happens."""

    kind: str
    removed: tuple[Line, ...]
    added: tuple[Line, ...]
    at: tuple[int, ...] = ()


def changed(network: Network, changes: Sequence[Change]) -> Network:
    """Return a network with some changes made. A new version of a line takes its place.

    Parameters
    ----------
    network
        The lines.
    changes
        The lines that go and come.
    """
    lines: dict[str, Line | None] = {line.id: line for line in network}
    for change in changes:
        lines |= dict.fromkeys(line.id for line in change.removed)
        lines |= {line.id: line for line in change.added}
    return Network(tuple(line for line in lines.values() if line))


class Stepper:
    """A network that improves step by step, within a fleet and the problem's other limits.

    `propose` gives the changes to some of a network's lines, and any that add a line. `burden`
    is what else a line costs, in minutes of the mean trip. No step in `refused` is offered.
    Changes are tried on the lines of `focus`, or on all if there is none or the network overspends.
    """

    def __init__(
        self,
        problem: BusProblem,
        network: Network,
        fleet: float,
        propose: Proposer,
        burden: Callable[[Line], float],
        search: Search,
        focus: Sequence[Line] = (),
    ) -> None:
        self.network = network
        self.evaluations = 0
        self.refused: set[tuple[Change, ...]] = set()
        self._problem = problem
        self._params = problem.defaults.changes
        self._fleet = fleet
        self._propose = propose
        self._burden = burden
        self._search = search
        self._evaluator = RiderEvaluator(problem)
        self._effects: dict[Change, Array] = {}
        self._started = time.perf_counter()
        self._now = self._figures(network, None)
        self._unseen = focus if focus and not self.overspends else network.lines

    @property
    def spent(self) -> float:
        """The share of the effort that is spent, where one is set."""
        search = self._search
        if search.cancelled.is_set():
            return 1.0
        if search.seconds:
            return (time.perf_counter() - self._started) / search.seconds
        return self.evaluations / (search.evaluations or np.inf)

    @property
    def overspends(self) -> bool:
        """Whether the present network needs more than the fleet or the budget."""
        return bool(self._over(self._now) > 0)

    def best_steps(self, count: int = 1) -> list[tuple[Change, ...]]:
        """Return up to so many steps that would improve the network, best first."""
        params, rough = self._params, self._figures(self.network, self._params.screening_draws)
        fresh = set(self._screen(self._propose(self.network, self._unseen), rough))
        self._unseen = ()
        failed = set(self.refused)
        found: dict[tuple[Change, ...], float] = {}
        present = float(self._energy(self._now)) + self._breach(self.network)
        for _ in range(params.patience):
            stale = dict.fromkeys(
                c for step in self._ranked(params.refreshed, failed) for c in step if c not in fresh
            )
            fresh |= set(self._screen(list(stale), rough))
            steps = self._ranked(max(params.verified, count), failed)
            networks = [changed(self.network, step) for step in steps]
            for step, network, values in zip(
                steps, networks, self._each(networks, None), strict=True
            ):
                energy = float(self._energy(values)) + self._breach(network)
                if energy < present - params.least_gain_min:
                    found[step] = energy
            failed.update(steps)
            if len(found) >= count or not steps or self._search.cancelled.is_set():
                break
        return sorted(found, key=found.__getitem__)[:count]

    def take(self, step: Sequence[Change]) -> None:
        """Make a step's changes."""
        gone = {line.id for change in step for line in change.removed + change.added}
        self._effects = {
            change: effect
            for change, effect in self._effects.items()
            if change.removed and gone.isdisjoint(line.id for line in change.removed + change.added)
        }
        self.network = changed(self.network, step)
        self._unseen = [line for change in step for line in change.added]
        self._now = self._figures(self.network, None)

    def _screen(self, changes: list[Change], rough: Array) -> list[Change]:
        """Try changes alone, in turn, for as long as half the effort that is left allows."""
        until, size = (1 + self.spent) / 2, 16
        for first in range(0, len(changes), size):
            if first and self.spent >= until:
                return changes[:first]
            batch = changes[first : first + size]
            tried = self._each(
                [changed(self.network, [c]) for c in batch], self._params.screening_draws
            )
            self._effects |= {c: values - rough for c, values in zip(batch, tried, strict=True)}
        return changes

    def _each(self, networks: list[Network], draws: int | None) -> list[Array]:
        self.evaluations += len(networks)
        return on_cores(lambda network: self._figures(network, draws), networks)

    def _figures(self, network: Network, draws: int | None) -> Array:
        cost, minutes = self._evaluator.times(network, draws)
        return figures(
            time=-self._evaluator.benefit_min(cost),
            crowding=sum(map(self._burden, network)),
            hours=network.vehicles,
            cost=self._problem.budget.cost(network, self._problem.instance.model),
            losing=self._evaluator.losing(minutes),
        )

    def _energy(self, values: Array) -> Array:
        """Return what is minimised. No gain makes up for spending too much."""
        problem, params, over = self._problem, self._params, self._over(values)
        energy = values @ TERMS + 1e3 * (over > 0) + 1e5 * over
        if problem.most_losing < 1:
            losing = values[..., Figure.LOSING]
            excess = losing - problem.defaults.search.losing_margin * problem.most_losing
            energy += params.losing_price_min * losing
            energy += params.breach_price_min * np.maximum(excess, 0)
        return np.asarray(energy)

    def _over(self, values: Array) -> Array:
        shares = values[..., [Figure.HOURS, Figure.COST]] / (self._fleet, self._problem.budget.most)
        return np.asarray(np.maximum(shares - 1 - 1e-9, 0).sum(axis=-1))

    def _breach(self, network: Network) -> float:
        problem = self._problem
        people, faults = reached(problem, network)
        short = max(problem.coverage.floor - people, 0)
        return self._params.breach_price_min * (max(faults, 0) + (short > 0) + short)

    def _ranked(self, count: int, failed: set[tuple[Change, ...]]) -> list[tuple[Change, ...]]:
        """Return the most promising steps, in which no change comes more than twice."""
        changes = list(self._effects)
        effects = np.array([*self._effects.values(), figures()])
        saves = np.flatnonzero((effects[:, Figure.HOURS] < 0) | (effects[:, Figure.COST] < 0))
        first = np.append(saves, len(changes))
        energy = self._energy(self._now + effects[first, None] + effects)
        steps: list[tuple[Change, ...]] = []
        uses: Counter[Change] = Counter()
        better = np.flatnonzero(energy < self._energy(self._now))
        for place in better[np.argsort(energy.ravel()[better], kind="stable")]:
            one, other = divmod(int(place), len(effects))
            step = tuple(changes[at] for at in (first[one], other) if at < len(changes))
            ids = [name for c in step for name in {line.id for line in c.removed + c.added}]
            # Two savings are two steps.
            allowed = len(set(ids)) == len(ids) and not (len(step) > 1 and other in saves)
            if allowed and step not in failed and all(uses[c] < 2 for c in step):
                steps.append(step)
                uses.update(step)
            if len(steps) == count:
                break
        return steps
