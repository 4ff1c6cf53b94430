"""Build the lines that designs return."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from geotransit.compute.driving import hops_along
from geotransit.errors import InputError, suggest
from geotransit.model import Array, Line, Links, Network, Pattern


def pattern_along(
    links: Links,
    stops: tuple[int, ...],
    dwell_min: float,
    *,
    loop: bool = False,
    calls: Array | None = None,
) -> Pattern:
    """Return the pattern that follows links. The mask `calls` picks the stops of an express."""
    hops = hops_along(links, stops, loop)
    if hops is None:
        raise ValueError(f"no links join the stops {stops}")
    pattern = Pattern(stops, *hops, np.inf, loop)
    if calls is not None and not calls.all():
        pattern = pattern.calling_at(tuple(np.array(stops)[calls].tolist()))
    return replace(pattern, minutes=pattern.minutes + dwell_min)


def free_ids(prefix: str, taken: Container[str]) -> Iterator[str]:
    """Count from 1, skipping the ids that are taken.

    Parameters
    ----------
    prefix
        What each id begins with.
    taken
        The ids in use.

    Returns
    -------
    Iterator[str]
        Endless new ids.
    """
    return (name for number in count(1) if (name := f"{prefix}{number}") not in taken)


def numbered(lines: Sequence[Line], prefix: str, beside: Network) -> Network:
    """Give lines numbers from 1, skipping the ids of the lines that run beside them."""
    ids = free_ids(prefix, {line.id for line in beside})
    return Network(tuple(replace(line, id=next(ids)) for line in lines))


def lines_that_stay(base: Network, keep: Sequence[str]) -> Network:
    """Return what still runs when buses are redesigned: all other modes, and the lines kept."""
    known = [line.id for line in base]
    for name in keep:
        if name not in known:
            hint = suggest(name, known) or "Give today's lines under [existing]."
            raise InputError(f"keep: there is no line {name!r} to keep. {hint}")
    staying = {*keep, *(line.id for line in base.without_buses)}
    return Network(tuple(line for line in base if line.id in staying))
