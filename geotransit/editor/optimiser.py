"""The optimiser at work on a scenario, in the background."""

import math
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
from geotransit.editor.requests import Task, refusal
from geotransit.editor.views import Views
from geotransit.errors import GeotransitError
from geotransit.model import Network, Row
from geotransit.pipeline.searching import open_workers
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.area import StudyArea
from geotransit.study.routing.drawing import drawn
from geotransit.words import Text, tr

_SUGGESTIONS = 5
_BROKEN = {
    "vehicles": tr("It needs more buses than you allowed."),
    "peak_fleet": tr("It needs more buses than you allowed."),
    "operating_cost": tr("It costs more than you allowed."),
    "operating_cost_per_year": tr("It costs more than you allowed."),
    "people_near_stop": tr("Fewer people are near a stop."),
    "key_stops_lost": tr("A hospital, college, station or busy stop loses its bus."),
    "riders_losing": tr("More riders lose than you allowed."),
    "riders_stranded": tr("Some riders are left with no ride."),
}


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
    notes: list[Text] = field(default_factory=list)
    error: str = ""
    running: bool = True
    is_cancelled: bool = False
    stop: threading.Event = field(default_factory=threading.Event)

    def run(
        self, area: StudyArea, network: Network, locked: list[str], keep: Callable[[Network], None]
    ) -> None:
        """Do the task, and pass any new network to `keep`."""
        try:
            with closing(open_workers(None)) as workers:
                search = Search(
                    seconds=self.task.seconds,
                    workers=workers,
                    report=self._report,
                    show=self._show,
                    cancelled=self.stop,
                )
                found = self._found(self._brief(area, network, locked), search)
            if self.is_cancelled:
                self.notes, self.suggestions = [tr("Cancelled. Nothing was changed.")], []
            elif found is not None:
                early = tr("Stopped early, with the best lines so far. They may break your limits.")
                self.notes.insert(0, early if self.stop.is_set() else tr("Finished."))
                self.notes.append(tr("Undo takes it back."))
                keep(found)
        except GeotransitError as error:
            self.error = str(error)
        except BaseException:
            self.error = str(tr("That failed. The terminal has the details."))
            raise
        finally:
            self.running = False

    def view(self, area: StudyArea, views: Views) -> Row:
        """Return how it is getting on, or what it found."""
        running = self.running
        return {
            "scenario": self.scenario,
            "task": self.task.task,
            "running": running,
            "progress": self.progress,
            "best": views.paths(drawn(area, self.best)) if running else [],
            "error": self.error,
            "notes": [*dict.fromkeys(map(str, self.notes))],
            "suggestions": [
                about
                | {
                    part: views.paths(Network(tuple(x for c in changes for x in getattr(c, part))))
                    for part in ("removed", "added")
                }
                for changes, about in ([] if running else self.suggestions)
            ],
        }

    def _brief(self, area: StudyArea, network: Network, locked: list[str]) -> BusBrief:
        """Return the task as a design. Today's lines and budget get the search from today's."""
        task, today = self.task, area.today_score.figures()
        is_today = (
            {id(line.patterns) for line in network} == {id(line.patterns) for line in area.today}
            and abs(task.buses - today["vehicles"]) < 1
            and abs((task.cost or 0) - today["operating_cost"]) < 1
        )
        settings = BusSettings(
            kind="bus",
            fleet="existing" if is_today else task.buses,
            budget_per_hour=None if is_today else task.cost,
            keep=tuple(x.id for x in network.buses if x.id in locked or x.headway_min == math.inf),
            max_changes=None if task.task == "lines" else 1,
            max_riders_losing=task.most_losing,
        )
        is_redesign = is_today and task.task == "lines"
        return replace(BUS.brief(area, settings), base=area.today if is_redesign else network)

    def _found(self, brief: BusBrief, search: Search) -> Network | None:
        if self.task.task == "lines":
            result = BUS.design(brief, search)
            if result.method == "changes":
                self.notes.append(tr("A new network harmed too many, so these are small steps."))
            limits = result.details.get("limits", ())
            self.notes += [_BROKEN[limit["name"]] for limit in limits if not limit["holds"]]
            return drawn(brief.area, result.network) + result.kept
        if len(brief.settings.keep) == len(brief.base.buses):
            raise refusal(tr("There is no unlocked bus line to change. Draw or unlock one."))
        if self.task.task == "headways":
            return self._retimed(brief, search)
        self._suggest(brief, search)
        return None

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
            self.notes.append(tr("Headways alone did not bring the lines within the budget."))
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
            self.notes.append(tr("No change was found that helps within this budget."))
