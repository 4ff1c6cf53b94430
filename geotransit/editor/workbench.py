"""A city with its scenarios: all that the server does, without the web."""

import re
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from geotransit.designs.bus.changes.stepping import changed
from geotransit.designs.lines import free_ids
from geotransit.editor.drafts import Drafts
from geotransit.editor.edits import LineEditor
from geotransit.editor.optimiser import Attempt
from geotransit.editor.requests import Edit, NewScenario, Spot, Task
from geotransit.editor.scenario import Scenario
from geotransit.editor.starts import design_names, design_network
from geotransit.editor.views import Views
from geotransit.errors import InputError
from geotransit.export.colours import LINE_COLOURS
from geotransit.model import Array, Line, Network, Row
from geotransit.pipeline.city import City, parts_of
from geotransit.pipeline.design import Design, proposal_of
from geotransit.study.drawing import drawn

FOLDER = "scenarios"
_POINTS = {"pull": 2, "move_end": 2, "call": 1, "skip": 1, "split": 1}
_WORDS = {
    "pull": "drag",
    "move_end": "move an end of",
    "call": "add a stop to",
    "skip": "skip a stop of",
    "set": "change",
}


class OutdatedError(InputError):
    """An edit was made to a scenario that has changed since."""


class Workbench:
    """The scenarios in an output folder. Threads may share it. `damaged` tells of any left out."""

    def __init__(self, city: City, out: Path) -> None:
        self._city = city
        self._out = out
        self._area = area = parts_of(city)[0]
        self._drafts = Drafts(area)
        self._editor = LineEditor(area)
        self._lock = threading.RLock()
        self._scenarios: dict[str, Scenario] = {}
        self.views = Views(area, self._drafts)
        self._attempt: Attempt | None = None
        self.damaged: list[str] = []
        for path in sorted((out / FOLDER).glob("*.jsonl"), key=lambda path: path.stat().st_mtime):
            try:
                self._scenarios[path.stem] = Scenario.open(path, self._drafts)
            except InputError as error:
                self.damaged.append(str(error))

    def listing(self) -> Row:
        """Return the scenarios, last used last, and the designs that one can start from."""
        living = [s for s in [*self._scenarios.values()] if not s.deleted]
        return {
            "scenarios": [{"id": s.id, "name": s.name} for s in living],
            "designs": design_names(self._city),
            "damaged": self.damaged,
        }

    def scenario(self, name: str) -> Scenario:
        """Return a scenario by its id."""
        if name not in self._scenarios or self._scenarios[name].deleted:
            raise InputError("That scenario is gone. Choose another.")
        return self._scenarios[name]

    def create(self, request: NewScenario) -> Row:
        """Begin a scenario. Lines that are no buses stay in every one."""
        today = self._area.today
        if request.start == "scenario":
            keys = list(self.scenario(request.source).keys)
        elif request.start == "design":
            keys = self._drafts.add(design_network(self._city, self._out, request.source).lines, {})
        else:
            keys = self._drafts.add(
                (today if request.start == "today" else today.without_buses).lines, {}
            )
        return self.state(self._begin(request.name, keys).id)

    def state(self, name: str) -> Row:
        """Return a scenario as it is now."""
        with self._lock:
            scenario = self.scenario(name)
            self._drafts.network(scenario.keys)  # lines are read far quicker all at once
            return {
                "id": scenario.id,
                "name": scenario.name,
                "revision": scenario.revision,
                "lines": [self.views.line(key) for key in scenario.keys],
                "locked": scenario.locked,
                "undo": scenario.step(back=True),
                "redo": scenario.step(back=False),
            }

    def figures(self, name: str) -> Row:
        """Score a scenario. The answer says which revision it is of."""
        with self._lock:
            scenario = self.scenario(name)
            keys, revision = scenario.keys, scenario.revision
        return self.views.figures(keys, scenario.start) | {"id": name, "revision": revision}

    def times(self, name: str) -> Row:
        """Return a scenario's minutes between zones."""
        scenario = self.scenario(name)
        return self.views.times(scenario.keys, scenario.start)

    def sketch(self, points: list[Spot]) -> Row:
        """Return the path of a line that is being drawn."""
        xy = self._xy(points)
        if len({self._editor.stop_at(point) for point in xy}) < 2:
            return {"paths": []}
        return {"paths": self.views.paths(Network((self._editor.draw("", xy),)))}

    def edit(self, name: str, edit: Edit) -> Row:
        """Make and save one change."""
        with self._lock:
            scenario = self._current(name, edit.revision)
            match edit.action:
                case "undo" | "redo":
                    if not scenario.step(back=edit.action == "undo"):
                        raise InputError(f"There is nothing to {edit.action}.")
                    scenario.record({"move": -1 if edit.action == "undo" else 1})
                case "lock":
                    scenario.record({"locked": edit.locked})
                case "rename":
                    scenario.record({"name": edit.name or scenario.name})
                case "discard":
                    scenario.record({"deleted": True})
                    return {}
                case "accept":
                    scenario.edit(
                        "accept a suggestion",
                        self._keys(scenario, self._accepted(scenario, edit.suggestion)),
                    )
                case action:
                    label = f"{_WORDS.get(action, action)} line {edit.line}".strip()
                    scenario.edit(label, self._keys(scenario, self._edited(scenario, edit)))
            self._scenarios[name] = self._scenarios.pop(name)
            return self.state(name)

    def optimise(self, name: str, task: Task) -> None:
        """Set the optimiser going. If the scenario changes meanwhile, the result is a new one."""

        def keep(network: Network) -> None:
            with self._lock:
                keys = self._keys(scenario, network)
                if scenario.keys == attempt.keys and not scenario.deleted:
                    scenario.edit("optimise", keys)
                else:
                    other = self._begin(f"{scenario.name}, optimised", keys)
                    attempt.notes.append(
                        "The lines were edited meanwhile, so the result is the scenario "
                        f"{other.name}."
                    )

        with self._lock:
            scenario = self._current(name, task.revision)
            if self._attempt and self._attempt.running:
                raise InputError("The optimiser is busy. Stop it, or wait for it.")
            self._attempt = attempt = Attempt(name, task, scenario.keys)
            given = self._area, self._drafts.network(scenario.keys), scenario.locked, keep
            threading.Thread(target=attempt.run, args=given, daemon=True).start()

    def stop(self) -> None:
        """Let the optimiser end with the best that it has."""
        if self._attempt:
            self._attempt.stop.set()

    def progress(self) -> Row:
        """Return how the optimiser is getting on, or what it found."""
        if (attempt := self._attempt) is None:
            return {}
        running, paths = attempt.running, self.views.paths
        return {
            "scenario": attempt.scenario,
            "task": attempt.task.task,
            "running": running,
            "progress": attempt.progress,
            "best": paths(drawn(self._area, attempt.best)) if running else [],
            "error": attempt.error,
            "notes": attempt.notes,
            "suggestions": [
                about
                | {
                    part: paths(Network(tuple(line for c in changes for line in getattr(c, part))))
                    for part in ("removed", "added")
                }
                for changes, about in ([] if running else attempt.suggestions)
            ],
        }

    def export(self, name: str) -> Row:
        """Write all the files of a design, and return their folder."""
        scenario = self.scenario(name)
        if not scenario.keys:
            raise InputError("There is nothing to export yet. Draw a line first.")
        title = " ".join([name, *re.findall(r"\w+", scenario.name)])[:60].strip()
        proposal = proposal_of(
            self._city.score(self._drafts.layer(scenario.keys), replace_buses=True)
        )
        folder = Design(replace(proposal, name=title)).save(self._out / FOLDER / title)
        return {"folder": str(folder.resolve())}

    def _begin(self, name: str, keys: Sequence[str]) -> Scenario:
        with self._lock:
            path = next(
                p for n in count(1) if not (p := self._out / FOLDER / f"{n}.jsonl").exists()
            )
            self._scenarios[path.stem] = Scenario.create(path, self._drafts, name, keys)
            return self._scenarios[path.stem]

    def _current(self, name: str, revision: int) -> Scenario:
        if (scenario := self.scenario(name)).revision != revision:
            raise OutdatedError(
                "This scenario had changed, perhaps in another tab. It is shown as it is now, "
                "without your last edit."
            )
        return scenario

    def _xy(self, points: list[Spot]) -> Array:
        return self._area.frame.to_xy(np.reshape(points, (-1, 2))[:, ::-1])

    def _keys(self, scenario: Scenario, network: Network) -> list[str]:
        """Return the versions of a network's lines, making those that the scenario lacks."""
        old = dict(zip(map(id, self._drafts.network(scenario.keys)), scenario.keys, strict=True))
        colours = {
            self._drafts.field(key, "line"): self._drafts.field(key, "colour")
            for key in scenario.keys
        }
        colours = {line.id: colours[line.id] for line in network if line.id in colours}
        new = [line for line in network if id(line) not in old]
        for line in new:
            colours.setdefault(
                line.id, min(LINE_COLOURS, key=Counter(colours.values()).__getitem__)
            )
        added = iter(self._drafts.add(new, colours))
        keys = [old.get(id(line)) or next(added) for line in network]
        self._drafts.network(keys)  # what cannot be read back must not be saved
        return keys

    def _accepted(self, scenario: Scenario, number: int) -> Network:
        attempt, network = self._attempt, self._drafts.network(scenario.keys)
        if not (attempt and attempt.scenario == scenario.id and number < len(attempt.suggestions)):
            raise InputError("That suggestion is gone. Ask for new ones.")
        step = attempt.suggestions[number].changes
        touched = {line.id for change in step for line in change.removed + change.added}
        then, now = (
            {key for key in keys if self._drafts.field(key, "line") in touched}
            for keys in (attempt.keys, scenario.keys)
        )
        if then != now:
            raise InputError("Those lines have changed since the suggestion. Ask for new ones.")
        return changed(network, step)

    def _edited(self, scenario: Scenario, edit: Edit) -> Network:
        lines, points = list(self._drafts.network(scenario.keys)), self._xy(edit.points)
        ids = [line.id for line in lines]
        free = next(free_ids("", {*ids, *(line.id for line in self._area.today)}))
        if edit.action == "draw":
            return Network((*lines, self._editor.draw(free, points)))
        if edit.line not in ids or len(points) != _POINTS.get(edit.action, 0):
            raise InputError("That line is gone, or the edit is incomplete. Reload the page.")
        at = ids.index(edit.line)
        if edit.number in set(ids) - {edit.line}:
            raise InputError(f"There is a line {edit.number} already. Choose another number.")
        stays = edit.line in {line.id for line in self._area.today.without_buses}
        if stays and (edit.action == "delete" or edit.mode or edit.number):
            raise InputError(
                "Today's lines that are no buses stay in every scenario. Their stops and "
                "headways can change."
            )
        lines[at : at + 1] = self._versions(lines[at], edit, points, free)
        return Network(tuple(lines))

    def _versions(self, line: Line, edit: Edit, points: Array, free: str) -> Sequence[Line]:
        """Return what takes a line's place."""
        editor = self._editor
        match edit.action:
            case "delete":
                return ()
            case "copy":
                return line, replace(line, id=free)
            case "split":
                return editor.split(line, points[0], free)
            case "set":
                line = (
                    editor.in_mode(line, edit.mode)
                    if edit.mode and edit.mode != line.mode
                    else line
                )
                line = editor.at_headway(line, edit.headway_min) if edit.headway_min else line
                return (
                    replace(
                        line,
                        id=edit.number or line.id,
                        name=line.name if edit.name is None else edit.name,
                    ),
                )
            case action:
                return (getattr(editor, action)(line, *points),)
