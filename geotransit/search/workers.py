"""Where the rounds of a search run: by default, threads on this machine."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from geotransit.compute.threads import cores, results, using_cores


class Workers(Protocol):
    """Runs `task(problem, *arguments, cancelled)` once for each tuple of arguments."""

    @property
    def count(self) -> int:
        """How many tasks can run at once."""

    def share(self, problem: Any) -> Any:
        """Hand a problem to the workers, once, and return what to pass for it.

        Parameters
        ----------
        problem
            What all tasks share.
        """

    def map(
        self,
        task: Callable[..., Any],
        problem: Any,
        each: Sequence[tuple[Any, ...]],
        cancelled: threading.Event,
    ) -> list[Any] | None:
        """Run tasks and return their results in order, or None if cancelled before they came.

        Parameters
        ----------
        task
            The function to run.
        problem
            What `share` returned.
        each
            The further arguments of each task.
        cancelled
            Is set when the user stops the search.
        """

    def close(self) -> None:
        """Let go of threads and connections."""


class LocalWorkers:
    """Threads, which run side by side because compiled code releases the GIL.

    Parameters
    ----------
    count
        How many threads.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count)

    def share(self, problem: Any) -> Any:
        """Threads share memory, so there is nothing to send.

        Parameters
        ----------
        problem
            What all tasks share.

        Returns
        -------
        Any
            The problem itself.
        """
        return problem

    def map(
        self,
        task: Callable[..., Any],
        problem: Any,
        each: Sequence[tuple[Any, ...]],
        cancelled: threading.Event,
    ) -> list[Any]:
        """Run tasks and return their results in order.

        Parameters
        ----------
        task
            The function to run.
        problem
            What `share` returned.
        each
            The further arguments of each task.
        cancelled
            Is set when the user stops the search.
        """
        allowed = cores()

        def run(arguments: tuple[Any, ...]) -> Any:
            with using_cores(allowed):
                return task(problem, *arguments, cancelled)

        return results([self._pool.submit(run, arguments) for arguments in each])

    def close(self) -> None:
        """End the threads."""
        self._pool.shutdown(wait=False, cancel_futures=True)
