"""Run chains of a search side by side, in rounds, until the effort is spent.

A round of a chain is a pure function of the problem and the chain. Effort counted in evaluations
is therefore spent in the same way on any number of workers, and a lost round can be run again.
"""

import copy
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from geotransit.compute.threads import results
from geotransit.model.network import Network
from geotransit.model.result import Effort
from geotransit.search.sharing import Sharing
from geotransit.search.workers import LocalWorkers, Workers

_DEFAULT_CHAINS = 4
_FEWEST_ROUNDS = 25
_LONGEST_ROUND_S = 1.0
_STEPS_PER_ROUND = 25


class Step(NamedTuple):
    """A short stretch of work: how far the run is (0 to 1), and the evaluations now and in all."""

    progress: float
    evaluations: int
    planned: float


class Chain(Protocol):
    """The changing state of one search."""

    @property
    def best(self) -> float:
        """The least cost found."""

    def advance(self, problem: Any, step: Step) -> int:
        """Search for a moment, and return the evaluations made. None at all means finished."""


AnyChain = TypeVar("AnyChain", bound=Chain)
Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Outcome(Generic[AnyChain]):
    """The chains at the end of a search, best first, and what it took."""

    chains: list[AnyChain]
    effort: Effort


class _Round(NamedTuple):
    """A chain's share of one round. It ends after `evaluations` or `seconds`, whichever is set."""

    first: float
    last: float
    stride: int
    evaluations: float
    seconds: float
    planned: float


@dataclass(frozen=True)
class Search:
    """The seed, the stopping rule and the workers of one design, or of one of `siblings` tasks.

    `report` is told the share that is done, and `show` the best lines so far.
    """

    seed: int = 1
    evaluations: int | None = None
    seconds: float | None = None
    chains: int | None = None
    siblings: int = 1
    workers: Workers = field(default_factory=lambda: LocalWorkers(1))
    report: Callable[[float], None] = lambda _: None
    show: Callable[[Network], None] | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)

    @property
    def chain_count(self) -> int:
        """How many chains to run. Only a timed search, which never repeats, follows the cores."""
        return self.chains or (
            max(self.workers.count // self.siblings, 1) if self.seconds else _DEFAULT_CHAINS
        )

    def part(self, first: float, last: float) -> "Search":
        """Return the search for one phase, which spends the effort between two shares of it.

        Parameters
        ----------
        first
            The share of the effort at which it begins.
        last
            That at which it ends.
        """
        return replace(
            self,
            evaluations=self.evaluations and max(round(self.evaluations * (last - first)), 1),
            seconds=self.seconds and self.seconds * (last - first),
            report=lambda done: self.report(first + done * (last - first)),
        )

    def each(
        self, solve: Callable[[Item, "Search"], Answer], items: Sequence[Item]
    ) -> list[Answer]:
        """Solve independent tasks at once. They share the workers, and split the effort.

        Parameters
        ----------
        solve
            Is given an item and its own search.
        items
            The tasks.

        Returns
        -------
        list[Answer]
            The answers, in order.
        """
        if len(items) == 1:
            return [solve(items[0], self)]
        done = np.zeros(len(items))

        def task(number: int) -> Answer:
            def report(share: float) -> None:
                done[number] = share
                self.report(float(done.mean()))

            evaluations = self.evaluations and max(self.evaluations // len(items), 1)
            return solve(
                items[number],
                replace(
                    self,
                    evaluations=evaluations,
                    siblings=self.siblings * len(items),
                    report=report,
                ),
            )

        with ThreadPoolExecutor(max(len(items), 1)) as drivers:
            tasks = [
                drivers.submit(copy_context().run, task, number) for number in range(len(items))
            ]
            return results(tasks)

    def run(
        self,
        problem: Any,
        chains: list[AnyChain],
        *,
        default: int,
        stride: int,
        sharing: Sharing | None = None,
        best_lines: Callable[[AnyChain], Network] | None = None,
    ) -> Outcome[AnyChain]:
        """Spend the effort, or `default` evaluations. `stride` of them take well under a second.

        With `sharing`, chains learn from each other after each round.

        Parameters
        ----------
        problem
            What all chains share, and none changes.
        chains
            The state of each.
        default
            The evaluations, if the user set no effort.
        stride
            How many a chain makes at a time.
        sharing
            Which chains follow which.
        best_lines
            Gives a chain's best lines, to show while it runs.

        Returns
        -------
        Outcome[AnyChain]
            The chains, best first, and the effort spent.

        Raises
        ------
        ServerError
            A cluster was lost.
        """
        shared = self.workers.share(problem)
        # Compiling is not counted, so a copy of each chain takes one step before the clock starts.
        warm_up = _Round(0, 0, 1, 1, np.inf, 1)
        self.workers.map(
            _run_round, shared, [(copy.deepcopy(c), warm_up) for c in chains], self.cancelled
        )
        started, spent, progress, history = time.perf_counter(), 0, 0.0, []
        while progress < 1 and not self.cancelled.is_set():
            if self.seconds:
                share = self._timed_round(self.seconds, progress, spent, len(chains), stride)
            else:
                share = _counted_round(
                    self.evaluations or default, progress, spent, len(chains), stride
                )
            rounds = self.workers.map(
                _run_round, shared, [(c, share) for c in chains], self.cancelled
            )
            if rounds is None:
                break
            chains, made = [chain for chain, _ in rounds], sum(count for _, count in rounds)
            spent += made
            elapsed = time.perf_counter() - started
            progress = (
                elapsed / self.seconds if self.seconds else spent / (self.evaluations or default)
            )
            history.append((spent, min(chain.best for chain in chains)))
            self.report(min(progress, 1))
            if self.show and best_lines:
                self.show(best_lines(min(chains, key=lambda chain: chain.best)))
            if not made:
                break
            if sharing and progress < 1:
                sharing.apply(chains, progress)
        ranked = sorted(chains, key=lambda chain: chain.best)
        return Outcome(ranked, Effort(spent, time.perf_counter() - started, tuple(history)))

    def _timed_round(
        self, seconds: float, progress: float, spent: int, chains: int, stride: int
    ) -> _Round:
        length = min(_LONGEST_ROUND_S / seconds, 1 / _FEWEST_ROUNDS, 1 - progress)
        turns = (
            max(chains * self.siblings / self.workers.count, 1)
            if self.siblings > 1
            else -(-chains // self.workers.count)
        )
        planned = spent / progress / chains if progress else 20 * stride * seconds
        short = max(min(stride, int(planned / 500)), 1)
        return _Round(progress, progress + length, short, np.inf, length * seconds / turns, planned)


def _counted_round(total: int, progress: float, spent: int, chains: int, stride: int) -> _Round:
    size = min(total / _FEWEST_ROUNDS, _STEPS_PER_ROUND * stride * chains, total - spent)
    each = int(np.ceil(size / chains))
    short = max(min(stride, total // chains // 200), 1)
    return _Round(progress, progress + size / total, short, each, np.inf, total / chains)


def _run_round(
    problem: Any, chain: AnyChain, share: _Round, cancelled: threading.Event
) -> tuple[AnyChain, int]:
    started, made, done = time.perf_counter(), 0, 0.0
    while done < 1 and not cancelled.is_set():
        progress = share.first + done * (share.last - share.first)
        evaluations = int(min(share.stride, share.evaluations - made))
        more = chain.advance(problem, Step(progress, evaluations, share.planned))
        if not more:
            break
        made += more
        done = max(made / share.evaluations, (time.perf_counter() - started) / share.seconds)
    return chain, made
