"""Notes to the user: what was assumed, left out or repaired along the way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listeners: ContextVar[tuple[Callable[[str], None], ...]] = ContextVar("listeners", default=())


def note(text: str) -> None:
    """Tell the user something that does not stop the run."""
    for listener in _listeners.get():
        listener(text)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass every note made inside the block to `listener` as well."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """Drop every note made inside the block, as for a trial whose result may not be used."""
    token = _listeners.set(())
    try:
        yield
    finally:
        _listeners.reset(token)
