"""From a request to change one line, to the network that comes of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geotransit.designs.bus.changes.retiming import at_headway, with_patterns
from geotransit.designs.lines import free_ids
from geotransit.editor.edits import LineEditor
from geotransit.editor.requests import Edit, Spot, refusal
from geotransit.editor.starts import off_peak_lines
from geotransit.editor.week_grid import WeekGrid
from geotransit.model import Array, Line, Network
from geotransit.model.schedule import Trip
from geotransit.model.service import DAYS
from geotransit.study.area import StudyArea
from geotransit.words import Text, tr

_POINTS = {"pull": 2, "move_end": 2, "call": 1, "skip": 1, "split": 1}
_LABELS = {
    "draw": tr("draw a line"),
    "adopt": tr("open line {line}"),
    "pull": tr("drag line {line}"),
    "move_end": tr("move an end of line {line}"),
    "call": tr("add a stop to line {line}"),
    "skip": tr("skip a stop of line {line}"),
    "split": tr("split line {line}"),
    "copy": tr("copy line {line}"),
    "delete": tr("delete from line {line}"),
    "set": tr("change line {line}"),
    "service": tr("change the week of line {line}"),
}
TripsOf = Callable[[Line], Sequence[Trip]]


def label(edit: Edit) -> Text:
    """Say what an edit does, for undo."""
    return _LABELS[edit.action](line=edit.line)


class Actions:
    """Carries out edits of single lines. `trips_of` gives a line's trips before the edit."""

    def __init__(self, area: StudyArea) -> None:
        self._area, self._model, self._editor = area, area.instance.model, LineEditor(area)

    def sketch(self, points: list[Spot]) -> Network:
        """Return the line that is being drawn, once it has two stops."""
        xy = self._xy(points)
        if len({self._editor.stop_at(point) for point in xy}) < 2:
            return Network()
        return Network((self._editor.draw("", xy),))

    def edited(self, network: Network, edit: Edit, trips_of: TripsOf) -> Network:
        """Return a network after an edit."""
        lines, points = list(network), self._xy(edit.points)
        ids = [line.id for line in lines]
        free = next(free_ids("", {*ids, *self._area.today_trips.by_line, *_ids(self._area.today)}))
        if edit.action == "draw":
            return Network((*lines, self._editor.draw(free, points)))
        off_peak = off_peak_lines(self._area)
        if edit.action == "adopt" and edit.line in off_peak.keys() - set(ids):
            return Network((*lines, off_peak[edit.line]))
        at = ids.index(edit.line) if edit.line in ids else -1
        whole = range(len(lines[at].patterns) if at >= 0 else 0)
        part = sorted(set(edit.patterns)) or list(whole)
        if edit.action == "adopt" or not (
            part and part[-1] in whole and len(points) == _POINTS.get(edit.action, 0)
        ):
            raise refusal(tr("That line is gone, or the edit is incomplete. Reload the page."))
        if edit.number in set(ids) - {edit.line}:
            text = tr("There is a line {line} already. Choose another number.", line=edit.number)
            raise refusal(text)
        goes = edit.action == "delete" and len(part) == len(whole)
        if edit.line in _ids(self._area.today.without_buses) and (goes or edit.mode or edit.number):
            raise refusal(
                tr(
                    "Today's lines that are no buses stay in every scenario. Their stops and "
                    "headways can change."
                )
            )
        if goes and edit.line in off_peak:
            # Left out of a scenario, such a line would run as it does today.
            idle = (
                replace(p, headway_min=np.inf, service=((),) * len(DAYS))
                for p in lines[at].patterns
            )
            lines[at] = with_patterns(lines[at], [*idle], self._model)
        else:
            lines[at : at + 1] = (
                () if goes else self._versions(lines[at], part, edit, free, trips_of)
            )
        return Network(tuple(lines))

    def _versions(
        self, line: Line, part: list[int], edit: Edit, free: str, trips_of: TripsOf
    ) -> Sequence[Line]:
        """Return what takes a line's place."""
        if edit.action == "copy":
            return line, replace(line, id=free)
        if edit.action == "set":
            return (self._set(line, edit),)
        editor, points = self._editor, self._xy(edit.points)
        if edit.action == "service":
            return (self._served(line, part, edit, trips_of(line)),)
        if not line.timetabled:
            line = self._with_own_week(line, trips_of(line))
        if edit.action == "split":
            return editor.split(line, points[0], free)
        if edit.action == "delete":
            return (editor.without(line, part),)
        return (getattr(editor, edit.action)(line, part, *points),)

    def _set(self, line: Line, edit: Edit) -> Line:
        if edit.mode and edit.mode != line.mode:
            line = self._editor.in_mode(line, edit.mode)
        line = at_headway(line, edit.headway_min, self._model) if edit.headway_min else line
        name = line.name if edit.name is None else edit.name
        return replace(line, id=edit.number or line.id, name=name)

    def _served(self, line: Line, part: list[int], edit: Edit, trips: Sequence[Trip]) -> Line:
        if edit.period is not None and edit.period >= len(self._area.period_edges) - 1:
            raise refusal(tr("That line is gone, or the edit is incomplete. Reload the page."))
        name = self._area.line_name(line)
        grid = WeekGrid(self._area, self._with_own_week(line, trips), trips)
        if edit.every_min is None:
            line = grid.with_span(part, edit.day, edit.first_min, edit.last_min)
        else:
            line = grid.with_headway(part, edit.day, edit.period, edit.every_min)
        # A line without a name is called after its busiest pattern, which may now be another.
        return with_patterns(replace(line, name=name), line.patterns, self._model)

    def _with_own_week(self, line: Line, trips: Sequence[Trip]) -> Line:
        """Let a line whose week was planned for it keep that, so that an edit alters no more."""
        is_planned = line.is_regular or not line.timetabled
        line = WeekGrid(self._area, line, trips).stated() if is_planned else line
        return with_patterns(line, line.patterns, self._model)

    def _xy(self, points: list[Spot]) -> Array:
        return self._area.frame.to_xy(np.reshape(points, (-1, 2))[:, ::-1])


def _ids(network: Network) -> set[str]:
    return {line.id for line in network}
