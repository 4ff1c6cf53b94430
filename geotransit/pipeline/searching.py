"""Set up a search: its workers, its effort, and its answer to Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from geotransit.compute.threads import cores
from geotransit.errors import InputError
from geotransit.search.workers import LocalWorkers, Workers


def open_workers(scheduler: str | None) -> Workers:
    """Return this machine's cores, or a cluster's.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or None.

    Raises
    ------
    ServerError
        The scheduler cannot be used.
    """
    if scheduler is None:
        return LocalWorkers(cores())
    from geotransit.search.cluster import connect  # noqa: PLC0415  (needs an optional package)

    return connect(scheduler)


@contextmanager
def gentle_interrupt(cancelled: threading.Event) -> Iterator[None]:
    """Let the first Ctrl-C end the search in good order. A second one stops at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: object) -> None:
        if cancelled.is_set():
            raise KeyboardInterrupt
        cancelled.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def check_workers(workers: int | None) -> None:
    """Refuse a number of cores that cannot be."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}. Give 1 or more.")


def effort_settings(
    seconds: float | None, evaluations: int | None, seed: int | None
) -> dict[str, Any]:
    """Return the settings that the flags for effort stand for.

    Parameters
    ----------
    seconds
        The time for each design.
    evaluations
        The evaluations for each.
    seed
        The seed of all chance.

    Raises
    ------
    InputError
        Both kinds of effort are given.
    """
    if seconds is not None and evaluations is not None:
        raise InputError("--seconds and --evaluations each set the effort. Give one of them.")
    given = {"seconds": seconds, "evaluations": evaluations, "seed": seed}
    return {f"search.{key}": value for key, value in given.items() if value is not None}
