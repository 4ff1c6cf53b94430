"""A step in words."""

from collections.abc import Sequence

import numpy as np

from geotransit.designs.bus.changes.stepping import Change
from geotransit.model import Stops
from geotransit.model.network import how_often
from geotransit.words import Text, joined, tr


def in_words(step: Sequence[Change], stops: Stops, when: Text | str = "") -> Text:
    """Say what a step changes, a sentence each. A headway changes only `when` it is studied.

    Parameters
    ----------
    step
        Its changes.
    stops
        The stops, for their names.
    when
        The words for the study hours.

    Returns
    -------
    Text
        The sentences.
    """
    return joined(_sentence(change, stops, when) for change in step)


def _sentence(change: Change, stops: Stops, when: Text | str) -> Text:
    old, new, at = change.removed, change.added, [_place(stops, stop) for stop in change.at]
    line = (old or new)[0].id
    match change.kind:
        case "drop":
            return tr("Drop line {line}.", line=line)
        case "retime":
            text = tr("Run line {line} {often} instead of {before}{when}.")
            return text(line=line, often=how_often(new[0]), before=how_often(old[0]), when=when)
        case "add":
            first, last = (_place(stops, new[0].stops[end]) for end in (0, -1))
            text = tr("Add line {line} from {first} to {last}, {often}.")
            return text(line=line, first=first, last=last, often=how_often(new[0]))
        case "split":
            text = tr("Split line {line} at {stop}, with line {other} on to {last} {often}.")
            return text(line=line, stop=at[0], other=new[1].id, last=at[1], often=how_often(new[1]))
        case "join":
            text = tr("Join lines {line} and {other} at {stop}, {often}.")
            return text(line=line, other=old[1].id, stop=at[0], often=how_often(new[0]))
        case "shorten":
            text = tr("End line {line} at {first} instead of {last}.")
        case "extend":
            text = tr("Extend line {line} from {first} to {last}.")
        case _:
            text = tr("Straighten line {line} between {first} and {last}.")
    return text(line=line, first=at[0], last=at[1])


def _place(stops: Stops, stop: int) -> Text | str:
    """Name a stop, or else the nearest that has a name."""
    named = np.flatnonzero([bool(name) for name in stops.names])
    if stops.names[stop] or not (len(named) and stops.located):
        return stops.label(stop)
    nearest = named[np.hypot(*(stops.xy[named] - stops.xy[stop]).T).argmin()]
    return tr("a stop near {stop}", stop=stops.names[nearest])
