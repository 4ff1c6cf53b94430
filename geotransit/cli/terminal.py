"""Show a run's progress in a terminal, or as plain lines in a log."""

import io
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from geotransit.pipeline.study import Study
from geotransit.runtime.progress import Activity, Progress


class Terminal(bars.Progress):
    """Bars for the steps under way, below a line for each that has ended."""

    def __init__(self) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A Windows log may have no way to write a stop's name.
            sys.stdout.reconfigure(errors="replace")
        console = Console(soft_wrap=True, highlight=False)
        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TimeElapsedColumn(),
        )
        super().__init__(
            *columns,
            console=console,
            transient=True,
            disable=not console.is_terminal,
            refresh_per_second=4,
        )

    def say(self, *parts: str | tuple[str, str]) -> None:
        """Print a line of text, some of it styled. Nothing in it is read as markup."""
        self.console.print(Text.assemble(*parts))

    def show_files(self, study: Study) -> None:
        """Say where a study's results are."""
        for design in study.designs.values():
            self.say((f"Map of {design.name}: ", "bold"), str(design.map and design.map.resolve()))
        label, path = ("Report: ", study.report) if study.report else ("Files: ", study.folder)
        self.say((label, "bold"), str(path.resolve()))


@dataclass
class TerminalProgress(Progress):
    """One study's progress. `prefix` tells it from others that run at the same time."""

    terminal: Terminal
    prefix: str
    is_watched = True

    @contextmanager
    def task(self, name: str) -> Iterator[Activity]:
        """Show a bar while a step runs, and its time and outcome after."""
        terminal, started = self.terminal, time.perf_counter()
        bar = terminal.add_task(self.prefix + name, total=None)
        task = Activity(lambda done: terminal.update(bar, total=1.001, completed=done))
        try:
            yield task
        finally:
            terminal.remove_task(bar)
        terminal.say(
            (f"{self.prefix}{name:<15}", "bold"),
            f"{time.perf_counter() - started:6.1f} s  {task.outcome}".rstrip(),
        )

    def note(self, text: str) -> None:
        """Show a note, set in from the steps."""
        self.terminal.say((f"  {self.prefix}{text}", "dim"))

    def ready(self, what: str, path: Path) -> None:
        """Say where a file can be read already."""
        self.terminal.say((f"{self.prefix}{what}: ", "bold"), str(path.resolve()))
