"""The user's trip table, moved from their zones onto ours."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geotransit.city.demand.gateways import Gateways
from geotransit.city.demand.places import Places
from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import LEFT_OUT, READ, REPAIRED, note
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.trips import Pairs
from geotransit.sources.demand.zones import zone_numbers
from geotransit.words import tr


class TableTrips(NamedTuple):
    """The `trips` between our zones, and those `leaving` and `arriving` at each site."""

    trips: Array
    leaving: Array
    arriving: Array


def table_trips(
    path: Path,
    pairs: Pairs,
    settings: DemandSettings,
    places: Places,
    gateways: Gateways,
    zone_of: Array,
) -> TableTrips:
    """Move a table onto the sites, each of which lies in the zone `zone_of`.

    A trip with one end outside the area is kept if one of today's lines serves that end.
    """
    table, total = _read(path, pairs, settings, places)
    size, zoned = len(places.zone_ids), np.flatnonzero(places.zone >= 0)
    shape = size, len(zone_of)
    inside = csr_array((places.share[zoned], (places.zone[zoned], zoned)), shape)
    gateway = gateways.serving(places.zone_xy)
    served = np.flatnonzero(gateway >= 0)
    rest = np.maximum(1 - inside.sum(axis=1), 0)[served]
    outside = csr_array((rest, (served, len(places.xy) + gateway[served])), shape)
    gather = csr_array((np.ones(len(zone_of)), (np.arange(len(zone_of)), zone_of)))
    here, beyond = inside @ gather, outside @ gather
    crossing = (beyond.T @ table @ here + here.T @ table @ beyond).toarray()
    # Trips within one zone are left out, so those to a gateway's own zone go to the others.
    if (onward := crossing.sum() - crossing.trace()) > 0:
        crossing *= (1 - np.eye(len(crossing))) * crossing.sum() / onward
    trips = (here.T @ table @ here).toarray() + crossing
    if not trips.sum() > 0:
        raise InputError(f"{path} has no trips with both ends in the study area. Check the area.")
    note(
        LEFT_OUT,
        tr(
            "{file}: of {total:,.0f} trips, {trips:,.0f} have an end outside the study area and "
            "{within:,.0f} stay within one zone. They are left out.",
            file=path.name,
            total=total,
            trips=max(table.sum() - trips.sum(), 0),
            within=trips.trace(),
        ),
    )
    if crossing.any():
        note(
            READ,
            tr(
                "Another {count:,.0f} trips cross the edge on today's lines, and are kept.",
                count=crossing.sum(),
            ),
        )
    leaving, arriving = (
        inside.T @ (way @ (here + beyond).sum(axis=1)) + outside.T @ (way @ here.sum(axis=1))
        for way in (table, table.T)
    )
    return TableTrips(np.asarray(trips), leaving, arriving)


def _read(path: Path, pairs: Pairs, settings: DemandSettings, places: Places) -> tuple[Any, float]:
    """Return the trips between the user's zones, and all that the table holds."""
    pairs.note_repeats()
    origin, destination = np.split(
        zone_numbers(np.append(pairs.origin, pairs.destination), places.zone_ids), 2
    )
    known, size = (origin >= 0) & (destination >= 0), len(places.zone_ids)
    strangers = some(sorted({*pairs.origin[origin < 0], *pairs.destination[destination < 0]}))
    if not known.any():
        raise InputError(
            f"{path} names no zone of {settings.zones}: it has {strangers}, while the layer has "
            f"{some(places.zone_ids)}. Set demand.zone_id to a column that matches, or give the "
            "zones that the table uses."
        )
    first = int(known.argmax())
    if len(finer := pairs.origin[first]) > len(
        zone := places.zone_ids[origin[first]]
    ) + 1 and zone.lstrip("0") != finer.lstrip("0"):
        note(
            REPAIRED,
            tr(
                "{file}: its ids are finer than the zones', and were added up: {finer} is in "
                "{zone}.",
                file=path.name,
                finer=finer,
                zone=zone,
            ),
        )
    if not known.all():
        note(
            LEFT_OUT,
            tr(
                "{file}: {count:,.0f} trips name unknown zones ({strangers}).",
                file=path.name,
                count=pairs.value[~known].sum(),
                strangers=strangers,
            ),
        )
    table = csr_array((pairs.value[known], (origin[known], destination[known])), (size, size))
    return table, float(pairs.value.sum())
