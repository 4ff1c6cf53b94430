"""What an agency would have to change: streets and stops that are new, and stops that go."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.service.router import sampled
from geotransit.city.streets.frame import lengths
from geotransit.model import Array, Network
from geotransit.study.area import StudyArea

_SAME_STREET_M = 30.0
_SHORTEST_NEW_M = 100.0


@dataclass(frozen=True)
class Adoption:
    """The stretches of street that are new to buses, each with its name, and two sets of stops."""

    streets: tuple[Array, ...]
    street_names: tuple[str, ...]
    new_stops: Array
    lost_stops: Array

    @property
    def km_by_street(self) -> dict[str, float]:
        """The new km of each street, longest first."""
        km: dict[str, float] = defaultdict(float)
        for name, path in zip(self.street_names, self.streets, strict=True):
            km[name] += float(lengths(path).sum()) / 1000
        return dict(sorted(km.items(), key=lambda item: -item[1]))


def adoption(area: StudyArea, before: Network, after: Network) -> Adoption | None:
    """Compare two networks of a city, if the first has buses and they change."""
    old = {id(pattern) for pattern in before.buses.patterns}
    if not (area.basemap and old) or old == {id(pattern) for pattern in after.buses.patterns}:
        return None
    streets = area.basemap.streets
    way = streets.ways.rows()
    named = streets.bus[way].any(axis=1)
    names = cKDTree(streets.xy[streets.ways.to[named]])
    driven = cKDTree(np.vstack([sampled(pattern.path)[0] for pattern in before.buses.patterns]))
    paths, called, listed = list[Array](), list[str](), np.zeros((0, 2))
    for pattern in (p for p in after.buses.patterns if id(p) not in old):
        points, _ = sampled(pattern.path)
        is_new = np.ones(len(points), bool)
        for tree in (driven, cKDTree(listed)):
            is_new &= np.isinf(tree.query(points, distance_upper_bound=_SAME_STREET_M)[0])
        for run in np.split(np.arange(len(points)), np.flatnonzero(np.diff(is_new)) + 1):
            if is_new[run[0]] and lengths(points[run]).sum() >= _SHORTEST_NEW_M:
                ways = way[named][names.query(points[run])[1]]
                called.append(Counter(streets.names[at] for at in ways).most_common(1)[0][0])
                paths.append(points[run])
                listed = np.vstack([listed, points[run]])
    was, now = before.served(len(area.xy)), after.served(len(area.xy))
    return Adoption(
        tuple(paths), tuple(called), np.flatnonzero(now & ~was), np.flatnonzero(was & ~now)
    )
