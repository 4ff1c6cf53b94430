"""Spread compiled work over this machine's cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Part = TypeVar("Part")

_MOMENT_S = 0.1
_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """Return how many threads may run at once."""
    affinity = getattr(os, "sched_getaffinity", None)
    return _limit.get() or (len(affinity(0)) if affinity else os.cpu_count() or 1)


@contextmanager
def using_cores(count: int | None) -> Iterator[None]:
    """Use this many threads inside the block, or all cores for None.

    Parameters
    ----------
    count
        The most threads at once.
    """
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


class Turn:
    """Lets one thread at a time run Python, and the others only long stretches of compiled code.

    Threads that both make many short compiled calls spend their time handing over the GIL.
    """

    def __init__(self) -> None:
        self.taken = threading.Lock()

    @contextmanager
    def given_up(self) -> Iterator[None]:
        """Let another thread have the turn that this one has taken, during the block."""
        self.taken.release()
        try:
            yield
        finally:
            self.taken.acquire()


def results(futures: Sequence[Future[Part]]) -> list[Part]:
    """Wait for tasks a moment at a time, as on Windows a plain wait does not hear Ctrl-C.

    Parameters
    ----------
    futures
        The tasks.

    Returns
    -------
    list[Part]
        Their results, in order.
    """
    for future in futures:
        while not wait([future], _MOMENT_S).done and not future.cancelled():
            pass
        future.result()
    return [future.result() for future in futures]


def on_cores(work: Callable[[Item], Part], items: Iterable[Item]) -> list[Part]:
    """Call `work` on each item and return the parts in order. An error drops the rest.

    Parameters
    ----------
    work
        The function, which should release the GIL.
    items
        What it is called on.
    """
    pool = ThreadPoolExecutor(cores())
    try:
        return results([pool.submit(work, item) for item in items])
    finally:
        pool.shutdown(cancel_futures=True)


def in_slices(work: Callable[[int, int], Part], count: int, size: int = 16) -> list[Part]:
    """Call `work(first, end)` on slices of `range(count)` and return the parts in order.

    The slices do not depend on the number of cores, so neither do sums over the parts.

    Parameters
    ----------
    work
        The function, which should release the GIL.
    count
        Where the last slice ends.
    size
        The length of a slice.
    """
    return on_cores(
        lambda first: work(first, min(first + size, count)), range(0, max(count, 1), size)
    )
