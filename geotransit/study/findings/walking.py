"""Walks along the streets, between stops, landmarks, homes and a grid over the whole area."""

import numpy as np

from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.reach import SnappedPoints, walk_graph
from geotransit.model import Array
from geotransit.study.area import StudyArea
from geotransit.study.findings.landmarks import needed_places, well_known

# The grid has about so many cells a side. Land further than the last from a street is not reached.
_CELLS, _FINEST_M, _OFF_STREET_M = 160, 60.0, 400.0


class Walks:
    """Where some points are on the streets.

    They are the `stops`, the `origins` of the sample, the `cells` of a grid with the axes `x` and
    `y`, each kind of `needed` place, and each that is `well_known`.
    """

    def __init__(self, area: StudyArea) -> None:
        assert area.basemap is not None
        low, high = np.reshape(area.basemap.area.buffer(_OFF_STREET_M).bounds, (2, 2))
        self.step_m = max((high - low).max() / _CELLS, _FINEST_M)
        self.x, self.y = (np.arange(a, b, self.step_m) for a, b in zip(low, high, strict=True))
        grid = np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)
        needed, known = [*needed_places(area).values()], [x.xy[None] for x in well_known(area)]
        points = [area.xy, area.instance.origins.xy, grid, *needed, *known]
        self._graph, (self.stops, self.origins, cells, *places) = walk_graph(
            area.basemap.streets, points
        )
        self.cells = cells._replace(
            metres=np.where(cells.metres > _OFF_STREET_M, np.inf, cells.metres)
        )
        self.needed, self.well_known = places[: len(needed)], places[len(needed) :]
        self._per_min = area.settings.model.walk_kmh / 0.06

    def minutes(
        self,
        sources: SnappedPoints,
        start_min: Array | float,
        most_min: float,
        *targets: SnappedPoints,
    ) -> list[Array]:
        """Return when some sets of points are reached, from sources that are left at some times."""
        search = PathFinder(self._graph)
        search.run(
            sources.node, sources.metres + self._per_min * start_min, self._per_min * most_min
        )
        return [(search.cost[own.node] + own.metres) / self._per_min for own in targets]


def walks_of(area: StudyArea) -> Walks:
    """Return the walks of an area, which a design with stations of its own adds stops to."""
    return area.once(f"walks to {hash(area.xy.tobytes())}", lambda: Walks(area))
