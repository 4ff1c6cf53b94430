"""The optimiser at work on a scenario, in the background."""

import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from geotransit.designs.bus.brief import BusBrief, bus_problem
from geotransit.designs.bus.changes.design import stepper_for
from geotransit.designs.bus.changes.sentences import in_words
from geotransit.designs.bus.changes.stepping import Change, changed
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.settings import BusSettings
from geotransit.editor.requests import Task
from geotransit.errors import GeotransitError, InputError
from geotransit.model import Network, Row
from geotransit.pipeline.searching import open_workers
from geotransit.runtime.notes import listening
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.area import StudyArea
from geotransit.study.drawing import drawn

_SUGGESTIONS = 5


class Suggestion(NamedTuple):
    """A step that could be taken next, and its words and figures."""

    changes: tuple[Change, ...]
    about: Row


@dataclass
class Attempt:
    """One run of the optimiser on a scenario's lines, as they were when it began."""

    scenario: str
    task: Task
    keys: tuple[str, ...]
    progress: float = 0.0
    best: Network = field(default_factory=Network)
    suggestions: list[Suggestion] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str = ""
    running: bool = True
    stop: threading.Event = field(default_factory=threading.Event)

    def run(
        self, area: StudyArea, network: Network, locked: list[str], keep: Callable[[Network], None]
    ) -> None:
        """Do the task, and pass any new network to `keep`."""
        task = self.task
        settings = BusSettings(
            kind="bus",
            fleet=task.buses,
            budget_per_hour=task.cost,
            keep=tuple(line.id for line in network.buses if line.id in locked),
            max_changes=None if task.task == "lines" else 1,
        )
        brief = replace(BUS.brief(area, settings), base=network)
        try:
            with (
                listening(lambda own: self.notes.append(str(own))),
                closing(open_workers(None)) as workers,
            ):
                search = Search(
                    seconds=task.seconds,
                    workers=workers,
                    report=self._report,
                    show=self._show,
                    cancelled=self.stop,
                )
                if task.task == "lines":
                    result = BUS.design(brief, search)
                    keep(drawn(area, result.network) + result.kept)
                elif len(settings.keep) == len(network.buses):
                    raise InputError("There is no unlocked bus line to change. Draw or unlock one.")
                elif task.task == "headways":
                    keep(self._retimed(brief, search))
                else:
                    self._suggest(brief, search)
        except GeotransitError as error:
            self.error = str(error)
        except BaseException:
            self.error = "The optimiser failed. The terminal has the details."
            raise
        finally:
            self.running = False

    def _report(self, share: float) -> None:
        self.progress = share

    def _show(self, network: Network) -> None:
        self.best = network

    def _retimed(self, brief: BusBrief, search: Search) -> Network:
        problem = bus_problem(brief)
        stepper = stepper_for(brief, problem, search, only_headways=True)
        while stepper.spent < 1 and (found := stepper.best_steps()):
            stepper.take(found[0])
            self.best, self.progress = stepper.network, min(stepper.spent, 1)
        if stepper.overspends:
            self.notes.append("Headways alone did not bring the lines within the budget.")
        return stepper.network + problem.kept

    def _suggest(self, brief: BusBrief, search: Search) -> None:
        instance = brief.area.instance
        before = brief.before
        for step in stepper_for(brief, bus_problem(brief), search).best_steps(_SUGGESTIONS):
            after = Score.of(instance, changed(brief.base, step))
            shift = Comparison(before, after).riders
            cost = [s.figures()["operating_cost"] for s in (after, before)]
            about = {
                "sentence": str(in_words(step, instance.stops)),
                "gain": shift.gain,
                "losing": shift.losing,
                "cost": cost[0] - cost[1],
            }
            self.suggestions.append(Suggestion(step, about))
        self.suggestions.sort(key=lambda suggestion: -suggestion.about["gain"])
        if not self.suggestions:
            self.notes.append("No change was found that helps within this budget.")
