"""What an agency would have to change: streets and stops that are new, and stops that go."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.service.shaping import sampled
from geotransit.city.streets.network import Streets
from geotransit.compute.geometry import lengths
from geotransit.model import Array, Network, Pattern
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
    paths = _new_stretches(
        before.buses.patterns, [p for p in after.buses.patterns if id(p) not in old]
    )
    was, now = before.served(len(area.xy)), after.served(len(area.xy))
    return Adoption(
        tuple(paths),
        _street_names(area.basemap.streets, paths),
        np.flatnonzero(now & ~was),
        np.flatnonzero(was & ~now),
    )


def _new_stretches(old: list[Pattern], new: list[Pattern]) -> list[Array]:
    """Return the stretches of new patterns that no old one runs along, each only once."""
    # It is asked little, so the tree is built the quick way.
    driven = cKDTree(
        np.vstack([sampled(p.path)[0] for p in old]), balanced_tree=False, compact_nodes=False
    )
    paths: list[Array] = []
    for pattern in new:
        points, _ = sampled(pattern.path)
        is_new = np.ones(len(points), bool)
        for tree in (driven, cKDTree(np.vstack([np.zeros((0, 2)), *paths]))):
            is_new &= np.isinf(tree.query(points, distance_upper_bound=_SAME_STREET_M)[0])
        runs = np.split(np.arange(len(points)), np.flatnonzero(np.diff(is_new)) + 1)
        stretches = [points[run] for run in runs if is_new[run[0]]]
        paths += [path for path in stretches if lengths(path).sum() >= _SHORTEST_NEW_M]
    return paths


def _street_names(streets: Streets, paths: list[Array]) -> tuple[str, ...]:
    """Name each path by the bus street that most of it is nearest to."""
    if not paths:
        return ()
    way = streets.ways.rows()
    for_buses = streets.bus[way].any(axis=1)
    tree, way = cKDTree(streets.xy[streets.ways.to[for_buses]]), way[for_buses]
    return tuple(
        Counter(streets.names[at] for at in way[tree.query(path)[1]]).most_common(1)[0][0]
        for path in paths
    )
