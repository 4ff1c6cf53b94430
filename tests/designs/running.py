"""Run one design on an area, without writing its files."""

from geotransit.designs.registry import KINDS
from geotransit.search.chains import Search


def design(area, name, *, evaluations=None, seed=1, **keys):
    kind = KINDS[name]
    return kind.design(
        kind.brief(area, kind.settings(kind=name, **keys)), Search(seed, evaluations)
    )


def routes(area, network):
    return [[area.instance.stops.ids[stop] for stop in line.stops] for line in network]
