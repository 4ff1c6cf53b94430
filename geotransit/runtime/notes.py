"""Notes to the user: what was assumed, left out or repaired along the way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Final, Literal

from geotransit.words import Text

Kind = Literal["read", "guessed", "repaired", "left out", "design", "run"]
READ: Final = "read"
GUESSED: Final = "guessed"
REPAIRED: Final = "repaired"
LEFT_OUT: Final = "left out"
DESIGN: Final = "design"
RUN: Final = "run"
# What any reader of a result must know weighs most, and what the report tells elsewhere nothing.
REPEATED, USUAL, WARNING = range(3)


@dataclass(frozen=True)
class Note:
    """What was done with an input, or something about a design, or about the run itself."""

    kind: Kind
    text: Text
    weight: int = USUAL

    def __str__(self) -> str:
        return str(self.text)


_listeners: ContextVar[tuple[Callable[[Note], None], ...]] = ContextVar("listeners", default=())


def note(kind: Kind, text: Text, weight: int = USUAL) -> None:
    """Tell the user something that does not stop the run.

    Parameters
    ----------
    kind
        What it is about.
    text
        Its words.
    weight
        How much it matters.
    """
    tell(Note(kind, text, weight))


def tell(*notes: Note) -> None:
    """Pass on notes that were held back, or kept from an earlier run.

    Parameters
    ----------
    *notes
        The notes.
    """
    for own in notes:
        for listener in _listeners.get():
            listener(own)


@contextmanager
def listening(listener: Callable[[Note], None]) -> Iterator[None]:
    """Pass every note made inside the block to `listener` as well.

    Parameters
    ----------
    listener
        Is called with each.
    """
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
