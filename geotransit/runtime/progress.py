"""How a run tells what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Activity:
    """A step under way. It reports its share done, and sets `outcome` to be shown at its end."""

    report: Callable[[float], None] = lambda _: None
    outcome: str = ""


class Progress:
    """Shows nothing, which suits a program. The command line shows everything."""

    @contextmanager
    def task(self, name: str) -> Iterator[Activity]:  # noqa: ARG002
        """Mark the start and the end of a step."""
        yield Activity()

    def note(self, text: str) -> None:
        """Show a note."""
