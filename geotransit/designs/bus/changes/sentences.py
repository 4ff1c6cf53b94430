"""A step in words."""

from collections.abc import Sequence

import numpy as np

from geotransit.designs.bus.changes.stepping import Change
from geotransit.model import Line, Stops


def in_words(step: Sequence[Change], stops: Stops, when: str = "") -> str:
    """Say what a step changes, as one sentence. A headway changes only `when` it is studied."""
    text = ", and ".join(_clause(change, stops, when) for change in step)
    return f"{text[0].upper()}{text[1:]}."


def _clause(change: Change, stops: Stops, when: str) -> str:
    old, new, at = change.removed, change.added, [_place(stops, stop) for stop in change.at]
    match change.kind:
        case "drop":
            return f"drop line {old[0].id}"
        case "retime":
            return f"run line {old[0].id} {_every(new[0])} instead of {_every(old[0])}{when}"
        case "add":
            first, last = (_place(stops, new[0].stops[end]) for end in (0, -1))
            return f"add line {new[0].id} from {first} to {last}, {_every(new[0])}"
        case "shorten":
            return f"end line {old[0].id} at {at[0]} instead of {at[1]}"
        case "extend":
            return f"extend line {old[0].id} from {at[0]} to {at[1]}"
        case "split":
            onward = f"line {new[1].id} on to {at[1]} {_every(new[1])}"
            return f"split line {old[0].id} at {at[0]}, with {onward}"
        case "join":
            return f"join lines {old[0].id} and {old[1].id} at {at[0]}, {_every(new[0])}"
        case _:
            return f"straighten line {old[0].id} between {at[0]} and {at[1]}"


def _place(stops: Stops, stop: int) -> str:
    """Name a stop, or else the nearest that has a name."""
    named = np.flatnonzero([bool(name) for name in stops.names])
    if stops.names[stop] or not (len(named) and stops.located):
        return stops.label(stop)
    nearest = named[np.hypot(*(stops.xy[named] - stops.xy[stop]).T).argmin()]
    return f"a stop near {stops.names[nearest]}"


def _every(line: Line) -> str:
    return f"every {round(line.headway_min, 1):g} min"
