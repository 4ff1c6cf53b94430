"""The streets as a bus drives them: directed edges, and the turns between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from geotransit.city.streets.network import Streets, spans
from geotransit.city.streets.restrictions import Manoeuvres
from geotransit.city.streets.tags import ROAD_CLASSES
from geotransit.compute.geometry import unit
from geotransit.model import Array, Sparse

# Costs that steer the choice of route, in minutes. They are not part of the running time.
_U_TURN_COST = 4.0
_TURN_COST = 0.25
_U_TURN_COSINE = -0.9
_TURN_COSINE = 0.6
_CUT_OFF_M = 500.0


@dataclass(frozen=True)
class Roads:
    """Directed edges from vertex `tail` to vertex `head`, at places `first` to `last` of a way.

    `turns` is the graph that is searched: its nodes are the edges, and an arc costs the turn and
    the edge that follows. Only the largest part in which every edge reaches every other is kept.
    """

    way: Array
    first: Array
    last: Array
    tail: Array
    head: Array
    km: Array
    minutes: Array
    reluctance: Array
    heading_in: Array
    heading_out: Array
    turns: Sparse

    def is_u_turn(self, edge: Array, onward: Array) -> Array:
        """Tell for pairs of edges whether the second doubles back, here or beyond the map."""
        cosine = (self.heading_out[edge] * self.heading_in[onward]).sum(-1)
        return np.asarray((cosine < _U_TURN_COSINE) | (self.head[edge] != self.tail[onward]))

    def points(self, streets: Streets, edges: Array) -> tuple[Array, Array]:
        """Return the path from the end of the first edge on, and its point at each edge's end."""
        owner, places = spans(self.first[edges], self.last[edges])
        keep = (owner > 0) & (places != self.first[edges][owner])
        keep[np.searchsorted(owner, 1) - 1] = True
        ends = np.cumsum(np.bincount(owner[keep], minlength=len(edges))) - 1
        return streets.xy[streets.ways.to[places[keep]]], ends


def build_roads(streets: Streets, stopping_points: Array | None = None) -> Roads:
    """Build the bus graph, with edges that end at each of some vertices."""
    pieces = streets.cut(streets.bus, stopping_points)
    piece, backward = np.nonzero(streets.bus[pieces.way])
    first = np.where(backward, pieces.last[piece], pieces.first[piece])
    last = np.where(backward, pieces.first[piece], pieces.last[piece])
    way, vertex, step = pieces.way[piece], streets.ways.to, np.sign(last - first)
    km = pieces.metres[piece] / 1000
    reluctance = np.array([road.reluctance for road in ROAD_CLASSES])[streets.road_class]
    edges = {
        "way": way,
        "first": first,
        "last": last,
        "tail": vertex[first],
        "head": vertex[last],
        "km": km,
        "minutes": 60 * km / streets.bus_kmh[way],
        "reluctance": np.where(streets.has_bus_route, 1.0, reluctance)[way],
        "heading_in": unit(streets.xy[vertex[first + step]] - streets.xy[vertex[first]]),
        "heading_out": unit(streets.xy[vertex[last]] - streets.xy[vertex[last - step]]),
    }
    every = Roads(**edges, turns=Sparse.from_rows([]))
    turns = _turns(streets, every), _turns_beyond_the_map(streets, every)
    edge, onward, cost = map(np.concatenate, zip(*turns, strict=True))
    if streets.long_bans:
        back = pd.Index(first * len(vertex) + last).get_indexer(last * len(vertex) + first)
        graph = Sparse.from_pairs(edge, onward, cost, len(way))
        manoeuvres = Manoeuvres(graph, streets.osm_id[way], back)
        for ban in streets.long_bans:
            manoeuvres.ban(ban)
        edge, onward, cost = manoeuvres.arcs()
        edges = {name: values[manoeuvres.original] for name, values in edges.items()}
    keep = main_part(edge, onward, len(edges["km"]), edges["km"])
    number, kept = np.cumsum(keep) - 1, keep[edge] & keep[onward]
    graph = Sparse.from_pairs(number[edge[kept]], number[onward[kept]], cost[kept], keep.sum())
    return Roads(**{name: values[keep] for name, values in edges.items()}, turns=graph)


def main_part(tail: Array, head: Array, nodes: int, weight: Array | None = None) -> Array:
    """Return a mask of the heaviest set of nodes that all reach each other."""
    if not nodes:
        return np.zeros(0, bool)
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    _, part = connected_components(graph, connection="strong")
    return np.asarray(part == np.bincount(part, weight).argmax())


def _turns(streets: Streets, roads: Roads) -> tuple[Array, Array, Array]:
    leaving = Sparse.from_pairs(roads.tail, np.arange(len(roads.tail)), 0, len(streets.xy))
    choices = np.diff(leaving.start)[roads.head]
    going_on = np.flatnonzero(choices)
    starts = leaving.start[roads.head[going_on]]
    owner, places = spans(starts, starts + choices[going_on] - 1)
    edge, onward = going_on[owner], leaving.to[places]
    cosine = (roads.heading_out[edge] * roads.heading_in[onward]).sum(axis=1)
    u_turn = roads.is_u_turn(edge, onward)
    # A bus can turn round at a junction or a dead end, but not in the middle of a street.
    allowed = ~(u_turn & (choices[edge] == 2) & (roads.first[onward] == roads.last[edge]))
    allowed &= ~_banned(streets, roads, edge, onward)
    cost = (roads.minutes * roads.reluctance)[onward]
    cost += np.where(
        u_turn, _U_TURN_COST, _TURN_COST * ((cosine < _TURN_COSINE) & (choices[edge] > 1))
    )
    return edge[allowed], onward[allowed], cost[allowed]


def _turns_beyond_the_map(streets: Streets, roads: Roads) -> tuple[Array, Array, Array]:
    """Join one-way roads that the extract cuts off outside the area, as they do meet beyond it."""
    leaving = np.flatnonzero(~np.isin(roads.head, roads.tail) & streets.outside[roads.head])
    entering = np.flatnonzero(~np.isin(roads.tail, roads.head) & streets.outside[roads.tail])
    ends = cKDTree(streets.xy[roads.head[leaving]]), cKDTree(streets.xy[roads.tail[entering]])
    pairs = ends[0].sparse_distance_matrix(ends[1], _CUT_OFF_M, output_type="ndarray")
    onward = entering[pairs["j"]]
    return leaving[pairs["i"]], onward, _U_TURN_COST + roads.minutes[onward]


def _banned(streets: Streets, roads: Roads, edge: Array, onward: Array) -> Array:
    banned = np.zeros(len(edge), bool)
    near = np.flatnonzero(np.isin(roads.head[edge], streets.turn_bans[:, 1]))
    turns = pd.DataFrame({
        "turn": near,
        "left": streets.osm_id[roads.way[edge[near]]],
        "via": roads.head[edge[near]].astype(np.int64),
        "entered": streets.osm_id[roads.way[onward[near]]],
    }).merge(pd.DataFrame(streets.turn_bans, columns=["left", "via", "named", "only"]))  # fmt: skip
    named = turns.entered == turns.named
    # An "only" rule whose way is closed to buses, or missing, would trap them.
    usable = named.groupby([turns.left, turns.via, turns.named]).transform("any")
    banned[turns.turn[np.where(turns.only == 1, ~named & usable, named).astype(bool)]] = True
    return banned


@dataclass(frozen=True)
class Speeds:
    """The minutes that a bus takes on each edge of the roads, and loses at each stop.

    `tried` marks the edges that the buses of a timetable drive. To and from a stop that is off the
    streets, a bus covers the straight line at the pace `off_street_min_per_km`.
    """

    minutes: Array
    dwell_min: float
    tried: Array
    off_street_min_per_km: float = 4.0
