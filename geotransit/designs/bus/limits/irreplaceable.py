"""The lines of today's that no new line could replace."""

import numpy as np

from geotransit.designs.bus.parameters.defaults import BusDefaults
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.kind import Brief
from geotransit.errors import some
from geotransit.model import Network
from geotransit.model.travel import shared_out
from geotransit.runtime.notes import DESIGN, note
from geotransit.words import tr

_LEAST_SHARE = 0.01
# Such lines may take up to this share of a fleet that is given.
_MOST_OF_FLEET = 0.5


def irreplaceable(brief: Brief[BusSettings, BusDefaults]) -> list[str]:
    """Return the bus lines on which many trips depend, at stops that no street reaches."""
    area, instance, settings = brief.area, brief.instance, brief.settings
    if settings.max_changes or not (area.basemap and area.today_is_complete):
        return []
    count = len(instance.stops)
    servable = (np.diff(instance.links.start) > 0) | brief.base.without_buses.served(count)
    depending = np.zeros(count)
    for walks, trips in instance.trip_ends():
        cut_off = np.bincount(walks.rows(), servable[walks.to], walks.size) == 0
        depending += np.bincount(
            walks.to, shared_out(walks) * (trips * cut_off)[walks.rows()], count
        )
    least = _LEAST_SHARE * instance.trips.sum()
    lines = [x for x in brief.base.buses if depending[Network((x,)).served(count)].sum() >= least]
    fleet = settings.fleet if isinstance(settings.fleet, int) else area.today.buses.vehicles
    if not lines or sum(line.vehicles for line in lines) > _MOST_OF_FLEET * fleet:
        return []
    ids = [line.id for line in lines]
    note(
        DESIGN,
        tr(
            "Line {names} stays as it is, as many of its riders use stops that the map's streets "
            "do not reach. A map that reaches further lets it be redesigned.",
            names=some(ids),
        ),
    )
    return ids
