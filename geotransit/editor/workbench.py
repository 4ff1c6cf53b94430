"""A city with its scenarios: all that the server does, without the web."""

import threading
from collections import Counter
from collections.abc import Sequence
from contextvars import copy_context
from functools import partial
from itertools import count
from pathlib import Path

from geotransit.designs.bus.changes.stepping import changed
from geotransit.editor.actions import Actions, label
from geotransit.editor.drafts import Drafts, Keys
from geotransit.editor.exports import LINKED, export, folder_name
from geotransit.editor.figures import Figures
from geotransit.editor.optimiser import Attempt
from geotransit.editor.requests import Edit, NewScenario, Spot, Task, refusal
from geotransit.editor.scenario import Scenario
from geotransit.editor.starts import design_names, design_network
from geotransit.editor.views import Views
from geotransit.errors import InputError
from geotransit.export.colours import LINE_COLOURS
from geotransit.model import Network, Row
from geotransit.pipeline.city import City, parts_of
from geotransit.words import tr

FOLDER = "scenarios"


class OutdatedError(InputError):
    """An edit was made to a scenario that has changed since."""


class Workbench:
    """The scenarios in an output folder. Threads may share it. `damaged` tells of any left out."""

    def __init__(self, city: City, out: Path) -> None:
        self._city = city
        self._folder = out / FOLDER
        self._area = area = parts_of(city)[0]
        self._drafts = Drafts(area)
        self._actions, self._figures = Actions(area), Figures(area, self._drafts)
        self._lock = threading.RLock()
        self._scenarios: dict[str, Scenario] = {}
        self.views = Views(area, self._drafts)
        self._attempt: Attempt | None = None
        self.damaged: list[str] = []
        for path in sorted(self._folder.glob("*.jsonl"), key=lambda path: path.stat().st_mtime):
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
            raise refusal(tr("That scenario is gone. Choose another."))
        return self._scenarios[name]

    def create(self, request: NewScenario) -> Row:
        """Begin a scenario. Lines that are no buses stay in every one."""
        today = self._area.today
        if request.start == "scenario":
            keys = list(self.scenario(request.source).keys)
        elif request.start == "design":
            network = design_network(self._city, self._folder.parent, request.source)
            keys = self._drafts.add(network.lines, {})
        else:
            keys = self._drafts.add(
                (today if request.start == "today" else today.without_buses).lines, {}
            )
        return self.state(self._begin(request.name, keys).id)

    def state(self, name: str) -> Row:
        """Return a scenario as it is now, with what it costs."""
        with self._lock:
            scenario = self.scenario(name)
            export = scenario.export
            return self._figures.at_once(scenario.keys, scenario.start) | {
                "id": scenario.id,
                "name": scenario.name,
                "revision": scenario.revision,
                "lines": self._lines(scenario.keys),
                "locked": scenario.locked,
                "undo": scenario.step(back=True),
                "redo": scenario.step(back=False),
                "budget": scenario.budget,
                "export": export and {
                    "folder": export["folder"],
                    "path": str((self._folder / export["folder"]).resolve()),
                    "isCurrent": tuple(export["lines"]) == scenario.keys,
                },
            }  # fmt: skip

    def estimate(self, name: str) -> Row:
        """Return a scenario's riders soon. The answer says which revision it is of."""
        keys, start, stamp = self._snapshot(name)
        return self._figures.estimate(keys, start) | stamp

    def figures(self, name: str) -> Row:
        """Score a scenario and plan its week. The answer says which revision it is of."""
        keys, start, stamp = self._snapshot(name)
        return self._figures.exact(keys, start) | stamp

    def times(self, name: str) -> Row:
        """Return a scenario's minutes between zones."""
        return self._figures.times(*self._snapshot(name)[:2])

    def card(self, name: str, key: str) -> Row:
        """Return the week and the surroundings of one of a scenario's lines, if it is still one."""
        keys, start, _ = self._snapshot(name)
        if key not in keys:
            return {}
        (line,) = self._drafts.network([key])
        return self.views.card(line, self._figures.weeks.trips(keys, start, line))

    def beside(self, name: str, other: str) -> Row:
        """Return the lines and figures of `today`, of a scenario's `start`, or of another one."""
        start = self.scenario(name).start
        with self._lock:
            if other == "today":
                keys = tuple(self._drafts.add(self._area.today.lines, {}))
            else:
                keys = start if other == "start" else self.scenario(other).keys
            lines = self._lines(keys)
        return {"lines": lines, "totals": self._figures.totals(keys, start)}

    def sketch(self, points: list[Spot]) -> Row:
        """Return the path of a line that is being drawn."""
        return {"paths": self.views.paths(self._actions.sketch(points))}

    def edit(self, name: str, edit: Edit) -> Row:
        """Make and save one change. The answer also tells which stops it closes."""
        with self._lock:
            scenario = self._current(name, edit.revision)
            keys, before = scenario.keys, self._drafts.network(scenario.keys)
            match edit.action:
                case "undo" | "redo":
                    if not scenario.step(back=edit.action == "undo"):
                        raise refusal(tr("There is nothing to undo or redo."))
                    scenario.record({"move": -1 if edit.action == "undo" else 1})
                case "lock":
                    scenario.record({"locked": edit.locked})
                case "rename":
                    scenario.record({"name": edit.name or scenario.name})
                case "budget":
                    scenario.record({"budget": edit.budget})
                case "discard":
                    scenario.record({"deleted": True})
                    return {}
                case "accept":
                    network = self._accepted(scenario, edit.suggestion)
                    scenario.edit(str(tr("accept a suggestion")), self._keys(scenario, network))
                case _:
                    trips_of = partial(self._figures.weeks.trips, keys, scenario.start)
                    network = self._actions.edited(before, edit, trips_of)
                    scenario.edit(str(label(edit)), self._keys(scenario, network))
            self._scenarios[name] = self._scenarios.pop(name)
            closes = self._figures.closed(before, self._drafts.network(scenario.keys))
            return self.state(name) | {"closes": closes}

    def optimise(self, name: str, task: Task) -> None:
        """Set the optimiser going. If the scenario changes meanwhile, the result is a new one."""

        def keep(network: Network) -> None:
            with self._lock:
                keys = self._keys(scenario, network)
                if scenario.keys == attempt.keys and not scenario.deleted:
                    scenario.edit(str(tr("optimise")), keys)
                else:
                    other = self._begin(str(tr("{name}, optimised", name=scenario.name)), keys)
                    text = tr("The lines were edited meanwhile, so the result is {name}.")
                    attempt.notes.append(text(name=other.name))

        with self._lock:
            scenario = self._current(name, task.revision)
            if self._attempt and self._attempt.running:
                raise refusal(tr("The optimiser is busy. Cancel it, or wait for it."))
            self._attempt = attempt = Attempt(name, task, scenario.keys)
            given = self._area, self._drafts.network(scenario.keys), scenario.locked, keep
            run = copy_context().run
            threading.Thread(target=run, args=(attempt.run, *given), daemon=True).start()

    def stop(self, *, cancel: bool = False) -> None:
        """Let the optimiser end with the best that it has, or with nothing."""
        if self._attempt:
            self._attempt.is_cancelled |= cancel
            self._attempt.stop.set()

    def progress(self) -> Row:
        """Return how the optimiser is getting on, or what it found."""
        return self._attempt.view(self._area, self.views) if self._attempt else {}

    def export(self, name: str) -> Row:
        """Write a design's files, the week's feed and the report, and return their folder."""
        scenario, keys = self.scenario(name), self._snapshot(name)[0]
        if not keys:
            raise refusal(tr("There is nothing to export yet. Draw a line first."))
        folder = self._folder / folder_name(name, scenario.name)
        export(self._city, self._drafts.layer(keys), folder)
        with self._lock:
            scenario.record({"export": {"folder": folder.name, "lines": keys}})
        return {"folder": str(folder.resolve())}

    def exported(self, folder: str, file: str) -> Path:
        """Return one of the files that the page links to, of a scenario's last export."""
        known = {scenario.export.get("folder") for scenario in [*self._scenarios.values()]}
        if not (folder in known and file in LINKED and (self._folder / folder / file).is_file()):
            raise refusal(tr("That export is gone. Export the scenario again."))
        return self._folder / folder / file

    def _snapshot(self, name: str) -> tuple[Keys, Keys, Row]:
        with self._lock:
            scenario = self.scenario(name)
            return scenario.keys, scenario.start, {"id": name, "revision": scenario.revision}

    def _lines(self, keys: Keys) -> list[Row]:
        self._drafts.network(keys)  # lines are read far quicker all at once
        return [self.views.line(key) for key in keys]

    def _begin(self, name: str, keys: Sequence[str]) -> Scenario:
        with self._lock:
            path = next(p for n in count(1) if not (p := self._folder / f"{n}.jsonl").exists())
            self._scenarios[path.stem] = Scenario.create(path, self._drafts, name, keys)
            return self._scenarios[path.stem]

    def _current(self, name: str, revision: int) -> Scenario:
        if (scenario := self.scenario(name)).revision != revision:
            text = tr(
                "This scenario had changed, perhaps in another tab. It is shown as it is now, "
                "without your last edit."
            )
            raise OutdatedError(str(text))
        return scenario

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
            raise refusal(tr("That suggestion is gone. Ask for new ones."))
        step = attempt.suggestions[number].changes
        touched = {line.id for change in step for line in change.removed + change.added}
        then, now = (
            {key for key in keys if self._drafts.field(key, "line") in touched}
            for keys in (attempt.keys, scenario.keys)
        )
        if then != now:
            raise refusal(tr("Those lines have changed since the suggestion. Ask for new ones."))
        return changed(network, step)
