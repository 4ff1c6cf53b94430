"""Run the rounds of a search on a Dask cluster. Workers need geotransit, but no shared disk."""

import copy
import itertools
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from geotransit.errors import InputError, ServerError
from geotransit.runtime.version import __version__

_CONNECT_S = 4
_PATIENCE_S = 60
_POLL_S, _HEALTH_CHECK_S = 0.005, 2
_TRIES = 4


class _Shared:
    """A problem, its copy on the cluster, and each worker's own."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.future: Any = None
        self.copies: dict[str, Any] = {}


class DaskWorkers:
    """Dask schedules the tasks, and runs again those of a worker that is lost."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.count = max(sum(client.nthreads().values()), 1)
        self._sent: weakref.WeakValueDictionary[int, _Shared] = weakref.WeakValueDictionary()
        self._lock = threading.Lock()
        self._turns = itertools.count()

    def share(self, problem: Any) -> _Shared:
        """Send a problem to each worker, unless another task is using it there already."""
        with self._lock:
            shared = self._sent.setdefault(id(problem), _Shared(problem))
            if shared.future is None:
                self._send(shared)
        return shared

    def map(
        self,
        task: Callable[..., Any],
        problem: _Shared,
        each: Sequence[tuple[Any, ...]],
        cancelled: threading.Event,
    ) -> list[Any] | None:
        """Run tasks and return their results in order, or None if cancelled first."""
        for _ in range(_TRIES):
            threads = [
                worker
                for worker, count in sorted(self._client.nthreads().items())
                for _ in range(count)
            ]
            futures = [self._submit(task, problem, arguments, threads) for arguments in each]
            if not self._wait(futures, cancelled):
                return None
            if all(future.status != "cancelled" for future in futures):
                # A worker may be lost after its task is done, and before its result is fetched.
                with suppress(CancelledError):
                    return list(self._client.gather(futures))
            # Data that only lost workers held cannot be recomputed, so it is sent again.
            self._send(problem)
        raise self._lost("keeps losing its workers")

    def close(self) -> None:
        """Disconnect. The cluster runs on."""
        self._client.close()

    def _send(self, shared: _Shared) -> None:
        try:
            sent = self._client.scatter(
                {f"problem-{uuid.uuid4().hex}": _Sealed(shared.problem)},
                direct=False,
                timeout=_PATIENCE_S,
            )
        except (OSError, TimeoutError) as error:
            raise self._lost("has no worker to take the problem") from error
        (shared.future,), shared.copies = sent.values(), {}

    def _submit(
        self, task: Callable[..., Any], problem: _Shared, arguments: Any, threads: list[str]
    ) -> Any:
        """Give a task to the next worker, with a copy of the problem under a key of its own.

        Dask's memory manager would drop the copies of one key between rounds.
        """
        if not threads:
            return self._client.submit(
                _on_worker, task, problem.future, _Sealed(arguments), pure=False
            )
        with self._lock:
            worker = threads[next(self._turns) % len(threads)]
            submit = partial(
                self._client.submit, workers=[worker], allow_other_workers=True, pure=False
            )
            if worker not in problem.copies:
                problem.copies[worker] = submit(copy.copy, problem.future)
            return submit(_on_worker, task, problem.copies[worker], _Sealed(arguments))

    def _wait(self, futures: list[Any], cancelled: threading.Event) -> bool:
        """Wait until each task has ended in some way. Return False if the user cancels first."""
        checked = alive = time.monotonic()
        while not all(future.done() for future in futures):
            if cancelled.wait(_POLL_S):
                return False
            if time.monotonic() - checked > _HEALTH_CHECK_S:
                checked = time.monotonic()
                if self._client.status != "running":
                    raise self._lost("stopped answering")
                alive = checked if self._client.nthreads() else alive
                if checked - alive > _PATIENCE_S:
                    raise self._lost("has lost all its workers")
        return True

    def _lost(self, what: str) -> ServerError:
        return ServerError(
            f"The scheduler at {self._address} {what}. Start one with: dask worker {self._address}"
        )


class _Sealed:
    """Keeps Dask from searching through, and rebuilding, our tuples."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _on_worker(task: Callable[..., Any], problem: _Sealed, arguments: _Sealed) -> Any:
    # The copy leaves the chain as it was, in case the task must run again.
    return task(problem.content, *copy.deepcopy(arguments.content), threading.Event())


def _version() -> str:
    """Return the version on this machine. Workers of every release have this function."""
    return __version__


def connect(address: str) -> DaskWorkers:
    """Connect to a scheduler that has workers with our version of geotransit.

    Parameters
    ----------
    address
        Such as `tcp://host:8786`.

    Returns
    -------
    DaskWorkers
        Its workers.

    Raises
    ------
    InputError
        Dask is not installed.
    ServerError
        No scheduler answers, or it has no workers of this version.
    """
    try:
        from distributed import Client  # noqa: PLC0415
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install geotransit with its extra: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise ServerError(
            f"No Dask scheduler answers at {address}. "
            "Start one with `dask scheduler`, and give the address it prints."
        ) from error
    try:
        client.wait_for_workers(1, timeout=_CONNECT_S)
        versions = set(client.run(_version).values())
    except Exception as error:
        client.close()
        raise ServerError(
            f"The scheduler at {address} has no workers that can run geotransit. "
            f"Install it on each machine, and start them with: dask worker {address}"
        ) from error
    if versions != {_version()}:
        client.close()
        raise ServerError(
            f"The workers at {address} have geotransit {sorted(versions)}, not {_version()}. "
            "Install the same."
        )
    return DaskWorkers(client, address)
