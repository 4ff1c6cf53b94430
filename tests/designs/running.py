"""Run one design on a site, without writing its files."""

from geotransit.designs.registry import KINDS
from geotransit.search.chains import Search


def design(site, kind, *, evaluations=None, seed=1, **keys):
    return KINDS[kind].design(
        site, KINDS[kind].settings(kind=kind, **keys), Search(seed, evaluations)
    )
