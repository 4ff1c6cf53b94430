"""The places that gain and lose most, by the names that a resident knows."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from geotransit.export.colours import SAME_MIN
from geotransit.study.proposal import Proposal


class ChangingPlace(NamedTuple):
    """The zones of one name, their people, and the `minutes` by which their mean trip changes."""

    name: str
    people: float
    minutes: float


def changing_places(proposal: Proposal, direction: int) -> list[ChangingPlace]:
    """Return where trips get longer (1) or shorter (-1), by how much and for how many."""
    area, named = proposal.area, defaultdict[str, list[int]](list)
    change, size = direction * np.nan_to_num(proposal.change_min), area.zones.people
    for zone in np.flatnonzero(change > SAME_MIN).tolist():
        xy = area.zones.xy[zone]
        named[area.name_near(xy) if area.basemap else area.instance.stops.label(zone)].append(zone)
    places = (
        ChangingPlace(name, size[own].sum(), np.average(change[own], weights=size[own] + 1e-9))
        for name, own in named.items()
    )
    return sorted(places, key=lambda place: -place.minutes * place.people**0.5)
