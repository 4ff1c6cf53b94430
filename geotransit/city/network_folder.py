"""Turn a network folder into an instance: its stops are the zones, and nobody walks."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import cKDTree

from geotransit.city.candidates.routes import candidate_routes
from geotransit.city.streets.frame import Frame
from geotransit.compute.geometry import crow_km
from geotransit.model import Array, Instance, Links, Sparse, Stops, TravelModel
from geotransit.model.instance import DEFAULT_KMH
from geotransit.model.travel import Ends
from geotransit.sources.networks.folder import Folder


def folder_drawing(folder: Folder, instance: Instance) -> tuple[Frame, Array]:
    """Return where to draw a folder's stops. Without degrees, that is a diagram at 0, 0.

    Parameters
    ----------
    folder
        The tables that were read.
    instance
        The stops, the travel and the model.
    """
    if folder.in_degrees:
        return Frame.around(folder.position), instance.stops.xy
    xy = folder.position
    if not instance.stops.located:
        import networkx as nx  # noqa: PLC0415  (slow to import)

        graph = nx.empty_graph(len(xy))
        graph.add_weighted_edges_from(
            zip(
                instance.links.tail, instance.links.head, instance.links.minutes + 1e-3, strict=True
            )
        )
        layout = (
            nx.kamada_kawai_layout(graph)
            if len(xy) <= 300
            else nx.spectral_layout(graph, weight=None)
        )
        xy = np.array([layout[stop] for stop in range(len(xy))]) * 500 * np.sqrt(len(xy))
    return Frame(0, 0), xy - xy.mean(axis=0)


def folder_instance(folder: Folder, model: TravelModel) -> Instance:
    """Build the instance. An infinite `max_trip_min` becomes one that no sane trip reaches.

    Parameters
    ----------
    folder
        The tables that were read.
    model
        The travel model.

    Returns
    -------
    Instance
        The folder in arrays, with a zone at each stop.
    """
    count, xy = len(folder.ids), folder.position
    xy = Frame.around(xy).to_xy(xy) if folder.in_degrees else xy
    links = _links(folder, xy)
    minutes = links.at_speed(DEFAULT_KMH).minutes
    if folder.pairs is None:
        direct = np.zeros((count, count))
        direct[links.tail, links.head] = minutes
    else:
        direct = shortest_path(csr_array((minutes, links.head, links.start), (count, count)))
    if np.isinf(model.max_trip_min):
        longest = direct[np.isfinite(direct)].max() + model.transfer_min + 5 * model.dwell_min
        model = replace(model, max_trip_min=float(np.ceil(10 * longest + 120 * model.wait_factor)))
    own_stop = Sparse.from_pairs(np.arange(count), np.arange(count), 0, count)
    people = folder.trips.sum(axis=1)
    zones = Ends.of_zones(xy, people, folder.trips.sum(axis=0))
    instance = Instance(
        stops=Stops(
            folder.ids,
            folder.names,
            xy,
            folder.terminal,
            folder.station_cost,
            np.zeros(count, bool),
        ),
        origins=zones,
        destinations=zones,
        market=np.zeros_like(folder.trips),
        pivots=np.zeros((count, count), bool),
        trips=folder.trips,
        walk_min=np.where(np.eye(count), 0, np.inf),
        car_min=np.where(np.isnan(folder.car_min), direct, folder.car_min),
        access=own_stop,
        egress=own_stop,
        transfers=Sparse.from_rows([[]] * count),
        near=own_stop,
        place_people=people,
        links=links,
        routes=Sparse.from_rows([]),
        model=model,
    )
    return replace(instance, routes=candidate_routes(instance, on_streets=False))


def _links(folder: Folder, xy: Array) -> Links:
    count = len(folder.ids)
    if folder.pairs is None:
        pairs = np.argwhere(~np.eye(count, dtype=bool))
        return Links.between(count, pairs, np.nan, crow_km(xy, pairs))
    # A link listed once runs both ways.
    both = np.vstack([folder.pairs, folder.pairs[:, ::-1]])
    pairs, row = np.unique(both, axis=0, return_index=True)
    row %= len(folder.pairs)
    km = np.where(np.isnan(folder.link_km[row]), crow_km(xy, pairs), folder.link_km[row])
    return Links.between(count, pairs, folder.link_min[row], km, folder.link_cost[row])


def discs(xy: Array) -> Array:
    """Return a disc round each stop of a network folder, to stand for its zone.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    """
    gaps = cKDTree(xy).query(xy, 2)[0][:, 1]
    return np.asarray(
        shapely.buffer(shapely.points(xy), max(0.35 * float(np.median(gaps)), 10), quad_segs=4)
    )
