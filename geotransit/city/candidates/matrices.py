"""The matrices stage: times and distances by bus, by car and on foot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree, distance

from geotransit.city.demand.zones import Demand
from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.network import Streets, spans
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import Speeds, main_part
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Sparse
from geotransit.runtime.notes import note
from geotransit.settings.sections import ModelSettings

# Past this many stops, the bus matrix only holds pairs that are a short ride apart.
ALL_PAIRS_UP_TO = 3000
_SHORT_RIDE_MIN = 15.0
_OFF_STREET_DETOUR = 1.3


@dataclass(frozen=True)
class BusMatrix:
    """Rides between stops, sorted by origin and then destination.

    `minutes` includes dwell at every stop on the way, of which `calls` counts the last too.
    `effort` is what the choice of route minimises.
    """

    origin: Array
    destination: Array
    minutes: Array
    km: Array
    calls: Array
    effort: Array


@dataclass(frozen=True)
class Matrices:
    """Times by bus, by car and on foot. `Instance` describes the last two."""

    bus: BusMatrix
    car_min: Array
    walk_min: Array
    access: Sparse
    transfers: Sparse
    near: Sparse


class _Spots(NamedTuple):
    """Points, by the nearest node of a graph and the metres to it."""

    node: Array
    metres: Array


def build_matrices(
    streets: Streets,
    city: CityStops,
    speeds: Speeds,
    demand: Demand,
    places: Array,
    model: ModelSettings,
) -> Matrices:
    """Work out every matrix. `places` are the positions whose nearness to stops is counted."""
    zones, per_min = demand.zones, model.walk_kmh * 1000 / 60
    graph, (at_stop, at_zone, at_place) = _network(
        streets, np.column_stack([streets.walk] * 2), None, [city.stops.xy, zones.xy, places]
    )
    # Trips begin all over a zone, so even a stop at its centre is a walk away.
    spread = _OFF_STREET_DETOUR * demand.spread_m
    access = _within(graph, at_zone, at_stop, model.max_walk_m)
    access = access._replace(value=np.hypot(access.value, spread[access.rows()]) / per_min)
    transfers = _within(graph, at_stop, at_stop, model.max_transfer_m)
    transfers = transfers.where(transfers.rows() != transfers.to)
    walk_m = _dense(_within(graph, at_zone, at_zone, (model.max_trip_min or 120) * per_min))
    walk_min = np.sqrt(walk_m**2 + spread[:, None] ** 2 + spread**2) / per_min
    np.fill_diagonal(walk_min, 0)
    return Matrices(
        bus=bus_matrix(city, speeds),
        car_min=_car_minutes(streets, zones.xy, model),
        walk_min=walk_min,
        access=access,
        transfers=transfers._replace(value=transfers.value / per_min),
        near=_within(graph, at_stop, at_place, model.near_stop_m),
    )


def bus_matrix(city: CityStops, speeds: Speeds) -> BusMatrix:
    """Drive from every stop to every other, or to the near ones when there are very many."""
    roads, points, count = city.roads, city.points, len(city.stops)
    limit = np.inf if count <= ALL_PAIRS_UP_TO else _SHORT_RIDE_MIN
    if np.isfinite(limit):
        note(f"With {count:,} stops, the bus matrix holds only rides of up to about {limit:g} min.")
    stop_of = np.full(len(roads.km), -1)
    stop_of[points.to] = points.rows()
    values = np.column_stack([speeds.minutes, roads.km, stop_of >= 0])

    def work(first: int, end: int) -> Array:
        search, totals, rows = (
            PathFinder(roads.turns),
            np.empty_like(values),
            [np.zeros((0, 6), np.float32)],
        )
        for stop in range(first, end):
            search.run(points.row(stop), limit=limit)
            search.totals(values, totals)
            edges = search.reached[stop_of[search.reached] >= 0]
            others, nearest = np.unique(stop_of[edges], return_index=True)
            edges = edges[nearest]
            row = np.column_stack(
                [np.full(len(edges), stop), others, totals[edges], search.cost[edges]]
            )
            rows.append(row[others != stop].astype(np.float32))
        return np.vstack(rows)

    origin, destination, minutes, km, calls, effort = np.vstack(in_slices(work, count, 64)).T
    return BusMatrix(
        origin=origin.astype(np.int32),
        destination=destination.astype(np.int32),
        minutes=minutes + np.float32(speeds.dwell_min) * calls,
        km=km.copy(),
        calls=calls.astype(np.int16),
        effort=effort.copy(),
    )


def _network(
    streets: Streets, allowed: Array, kmh: Array | None, points: list[Array]
) -> tuple[Sparse, list[_Spots]]:
    """Build a graph in metres, or in minutes given speeds, with a node near each point.

    Points snap to the connected main part only, never to a stray path or into a tunnel.
    """

    def arcs(also_at: Array | None) -> tuple[Array, ...]:
        pieces = streets.cut(allowed, also_at)
        piece, backward = np.nonzero(allowed[pieces.way])
        ends = np.column_stack([pieces.tail, pieces.head])
        cost = pieces.metres if kmh is None else 0.06 * pieces.metres / kmh[pieces.way]
        where = pieces.way[piece], pieces.first[piece], pieces.last[piece]
        return ends[piece, backward], ends[piece, 1 - backward], cost[piece], *where

    if not allowed.any():
        allowed = np.ones_like(allowed)
    tail, head, _, way, first, last = arcs(None)
    main = main_part(tail, head, len(streets.xy), np.bincount(tail, minlength=len(streets.xy)))
    open_air = main[tail] & main[head] & streets.may_stop[way]
    usable = open_air if open_air.any() else np.ones_like(open_air)
    vertices = np.unique(streets.ways.to[spans(first[usable], last[usable])[1]])
    tree = cKDTree(streets.xy[vertices], balanced_tree=False)
    snapped = [tree.query(xy) for xy in points]
    tail, head, cost, *_ = arcs(vertices[np.concatenate([nearest for _, nearest in snapped])])
    nodes = np.union1d(tail, head)
    graph = Sparse.from_pairs(
        np.searchsorted(nodes, tail), np.searchsorted(nodes, head), cost, len(nodes)
    )
    return graph, [_Spots(np.searchsorted(nodes, vertices[at]), metres) for metres, at in snapped]


def _within(graph: Sparse, sources: _Spots, targets: _Spots, limit: float) -> Sparse:
    """Return the cost from each source to the targets within a limit."""
    at_node = Sparse.from_pairs(targets.node, np.arange(len(targets.node)), 0, graph.size)
    has_target = np.diff(at_node.start) > 0

    def work(first: int, end: int) -> list[tuple[Array, Array]]:
        search, rows = PathFinder(graph), []
        for source in range(first, end):
            search.run(sources.node[source : source + 1], sources.metres[source], limit)
            nodes = search.reached[has_target[search.reached]]
            found = np.sort(
                at_node.to[spans(at_node.start[nodes], at_node.start[nodes + 1] - 1)[1]]
            )
            cost = search.cost[targets.node[found]] + targets.metres[found]
            rows.append((found[cost <= limit], cost[cost <= limit]))
        return rows

    rows = [row for part in in_slices(work, len(sources.node), 64) for row in part]
    found = Sparse.from_rows([targets for targets, _ in rows])
    return found._replace(value=np.concatenate([cost for _, cost in rows]))


def _dense(square: Sparse) -> Array:
    matrix = np.full((square.size, square.size), np.inf)
    matrix[square.rows(), square.to] = square.value
    return matrix


def _car_minutes(streets: Streets, zones: Array, model: ModelSettings) -> Array:
    graph, (at_zone,) = _network(streets, streets.car, streets.car_kmh, [zones])
    at_zone = at_zone._replace(metres=np.zeros(len(zones)))
    free = _dense(_within(graph, at_zone, at_zone, np.inf))
    free = np.where(
        np.isfinite(free), free, _OFF_STREET_DETOUR * distance.cdist(zones, zones) / 500
    )
    return np.asarray(model.car_delay_factor * free + model.car_parking_min)
