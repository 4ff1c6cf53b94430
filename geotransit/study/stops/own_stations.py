"""Add a design's own stations to the study area, for that design alone."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geotransit.city.service.router import Router
from geotransit.city.stops.kerbside import Kerbside
from geotransit.city.stops.merging import read_kerbs
from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.ids import distinct_ids
from geotransit.city.streets.osm_transit import Kerbs
from geotransit.city.streets.reach import SnappedPoints, from_all_over, walk_graph, within
from geotransit.model import Array, Instance, Sparse, Stops
from geotransit.model.travel import Ends
from geotransit.settings.sections import ModelSettings
from geotransit.study.area import StudyArea
from geotransit.study.ridership.riders import Riders
from geotransit.study.stops.shapes import read_shapes


def with_stations(area: StudyArea, paths: Iterable[Path]) -> StudyArea:
    """Return the area with a stop at each point of some layers. Other stops keep their numbers.

    Stations stay exactly where the user put them, and no bus calls there. In a network folder,
    each point is the nearest stop.

    Parameters
    ----------
    area
        The study area.
    paths
        The layers' files.

    Raises
    ------
    InputError
        A layer cannot be used.
    """
    for path in paths:
        if path not in area.stations:
            area = _with_layer(area, path)
    return area


def _with_layer(area: StudyArea, path: Path) -> StudyArea:
    basemap, router, places = area.basemap, area.router, area.places
    if not (basemap and router and places):
        points = shapely.get_coordinates(shapely.centroid(read_shapes(area, path, (0, 2))))
        nearest = np.unique(cKDTree(area.xy).query(points)[1])
        return replace(area, stations=area.stations | {path: nearest})
    kerbs, old = read_kerbs(path, basemap, area.settings.city.crs), area.instance
    new, stops = len(old.stops) + np.arange(len(kerbs)), _with_stops(old.stops, kerbs, basemap)
    links = old.links._replace(
        start=np.pad(old.links.start, (0, len(new)), "edge"),
        ways=old.links.ways._replace(points=np.pad(old.links.ways.points, (0, len(new)))),
    )
    instance = replace(old, stops=stops, links=links)
    city = replace(
        router.city,
        stops=stops,
        kerbs=router.city.kerbs + kerbs,
        of_kerb=np.append(router.city.of_kerb, new),
        points=router.city.points.joined(Sparse.from_pairs([], [], 0, len(stops))),
    )
    instance, riders = _with_walks(
        instance, area.riders, len(old.stops), basemap, places.xy, area.settings.model
    )
    return replace(
        area,
        instance=instance,
        riders=riders,
        xy=stops.xy,
        router=Router(router.streets, city, router.speeds, replace(router.links, links=links)),
        stations=area.stations | {path: new},
    )


def _with_stops(stops: Stops, kerbs: Kerbs, basemap: Basemap) -> Stops:
    kerbside, count = Kerbside(basemap.streets), len(kerbs)
    names = (
        name or kerbside.street_name(xy) for name, xy in zip(kerbs.names, kerbs.xy, strict=True)
    )
    return Stops(
        ids=distinct_ids(stops.ids + kerbs.ids),
        names=(*stops.names, *names),
        xy=np.vstack([stops.xy, kerbs.xy]),
        terminal=np.append(stops.terminal, np.ones(count, bool)),
        station_cost=np.append(stops.station_cost, np.full(count, np.nan)),
        proposed=np.append(stops.proposed, np.zeros(count, bool)),
    )


def _with_walks(
    instance: Instance,
    riders: Riders,
    first: int,
    basemap: Basemap,
    places: Array,
    model: ModelSettings,
) -> tuple[Instance, Riders]:
    """Add the walks to and from the stops from number `first` on."""
    xy, per_min = instance.stops.xy, model.walk_kmh * 1000 / 60
    views = riders.judged, riders.searched, riders.centres
    ends = [end.xy for view in views for end in (view.origins, view.destinations)]
    graph, (at_new, at_stop, at_place, *at_ends) = walk_graph(
        basemap.streets, [xy[first:], xy, places, *ends]
    )

    def walks(targets: SnappedPoints, metres: float) -> Sparse:
        found = within(graph, at_new, targets, metres)
        return found._replace(start=np.pad(found.start, (first, 0)))

    def longer(known: Sparse, ends: Ends, spots: SnappedPoints) -> Sparse:
        metres = walks(spots, model.max_walk_m).transposed(len(ends))
        return known.joined(from_all_over(metres, ends.spread_m).over(per_min))

    judged, searched, centres = (
        replace(
            view,
            access=longer(view.access, view.origins, at_origin),
            egress=longer(view.egress, view.destinations, at_destination),
        )
        for view, at_origin, at_destination in zip(views, at_ends[::2], at_ends[1::2], strict=True)
    )
    leaving = walks(at_stop, model.max_transfer_m).over(per_min)
    leaving = leaving.where(leaving.rows() != leaving.to)
    arriving = leaving.where(leaving.to < first).transposed(len(xy))
    instance = replace(
        instance.with_travel(judged),
        transfers=instance.transfers.joined(leaving).joined(arriving),
        near=instance.near.joined(walks(at_place, model.near_stop_m)),
    )
    return instance, replace(riders, judged=judged, searched=searched, centres=centres)
