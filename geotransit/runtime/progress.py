"""How a run tells what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Activity:
    """A step under way. It reports its share done, and sets `outcome` to be shown at its end."""

    report: Callable[[float], None] = lambda _: None
    outcome: str = ""


class Progress:
    """Shows nothing, which suits a program. The command line shows everything."""

    is_watched = False
    """Whether someone waits for the run, and could read its first files meanwhile."""

    @contextmanager
    def task(self, name: str) -> Iterator[Activity]:  # noqa: ARG002
        """Mark the start and the end of a step.

        Parameters
        ----------
        name
            The step's name, as it is shown.
        """
        yield Activity()

    def note(self, text: str) -> None:
        """Show a note.

        Parameters
        ----------
        text
            Its words.
        """

    def ready(self, what: str, path: Path) -> None:
        """Say where a file can be read already.

        Parameters
        ----------
        what
            The words for it.
        path
            The file.
        """
