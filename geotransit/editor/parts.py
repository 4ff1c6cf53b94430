"""The directions and branches of a line, each of which can be edited on its own."""

from typing import NamedTuple

import numpy as np

from geotransit.designs.ends import SAME_PLACE_KM
from geotransit.errors import some
from geotransit.model import Line, Pattern
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import run_alike
from geotransit.words import Text, tr


class Part(NamedTuple):
    """Some of a line's patterns, by their places in it."""

    name: Text
    patterns: tuple[int, ...]


def directions(line: Line) -> list[tuple[int, ...]]:
    """Part the patterns that run the way of the main one from those that run back."""

    def runs_out(pattern: Pattern) -> bool:
        if run_alike(line.main.calls, pattern.calls):
            return True
        # An express shares no hops with the others.
        one, other = (own.path[-1] - own.path[0] for own in (line.main, pattern))
        return bool(not line.main.loop and one @ other > 0)

    ways = [*map(runs_out, line.patterns)]
    groups = (tuple(at for at, own in enumerate(ways) if own is way) for way in (True, False))
    return [*filter(None, groups)]


def parts(area: StudyArea, line: Line) -> list[Part]:
    """Return the whole line, each direction, each branch both ways, and each pattern."""
    patterns = line.patterns
    found = {tuple(range(len(patterns))): tr("The whole line")}
    for group in (own for own in directions(line) if len(own) > 1):
        goals = dict.fromkeys(area.stop_name(patterns[number].calls[-1]) for number in group)
        found.setdefault(group, tr("All to {stop}", stop=some(goals, 2)))
    for number, pattern in enumerate(patterns):
        backs = (
            at for at in range(number + 1, len(patterns)) if _is_back(area, pattern, patterns[at])
        )
        if back := max(
            backs, key=lambda at: len({*pattern.stops} & {*patterns[at].stops}), default=0
        ):
            found.setdefault((number, back), _named(area, pattern, "\u2194"))
    for number, pattern in enumerate(patterns):
        found.setdefault((number,), _named(area, pattern, "\u2192"))
    whole, *others = (Part(name, numbers) for numbers, name in found.items())
    # An edit may reorder the patterns, but must not reorder the list.
    return [whole, *sorted(others, key=lambda own: (-len(own.patterns), str(own.name)))]


def _is_back(area: StudyArea, one: Pattern, other: Pattern) -> bool:
    ends = area.xy[[one.calls[0], one.calls[-1]]] - area.xy[[other.calls[-1], other.calls[0]]]
    is_between = np.hypot(*ends.T).max() <= 1000 * SAME_PLACE_KM
    return bool(is_between) and not run_alike(one.calls, other.calls)


def _named(area: StudyArea, pattern: Pattern, arrow: str) -> Text:
    first, last = (area.stop_name(pattern.calls[at]) for at in (0, -1))
    text = tr("{first} {arrow} {last}, {count} stops")
    return text(first=first, arrow=arrow, last=last, count=len(pattern.stops))
