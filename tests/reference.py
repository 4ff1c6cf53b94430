"""Travel times by other people's code, on a graph with a node for each call of each pattern."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.plain_scorer import wait


def expanded_edges(instance, network):
    """Return (tail, head, minutes, frequency) rows. Origins come first, then destinations."""
    origins, stops, weight = len(instance.origins), len(instance.stops), instance.model.walk_weight
    waiting = origins + len(instance.destinations)
    alighted, node, change = waiting + stops, waiting + 2 * stops, instance.model.transfer_min

    def walks(sparse):
        return zip(sparse.rows(), sparse.to, sparse.value * weight, strict=True)

    edges = [(end, waiting + stop, t, np.inf) for end, stop, t in walks(instance.access)]
    edges += [
        (alighted + stop, origins + end, t, np.inf) for end, stop, t in walks(instance.egress)
    ]
    edges += [(alighted + stop, waiting + stop, change, np.inf) for stop in range(stops)]
    edges += [
        (alighted + a, waiting + b, t + change, np.inf) for a, b, t in walks(instance.transfers)
    ]
    for pattern in network.patterns:
        hops = len(pattern.minutes)
        for hop, (a, b) in enumerate(pairwise(pattern.calls)):
            if a not in pattern.no_pickup:
                edges.append((waiting + a, node + hop, 0, 1 / pattern.headway_min))
            if b not in pattern.no_drop_off:
                held = dict(pattern.holds).get(b, 0) if hop + 1 < hops else 0
                edges.append((node + hop, alighted + b, pattern.minutes[hop] - held, np.inf))
            if hop + 1 < hops or pattern.loop:
                edges.append((node + hop, node + (hop + 1) % hops, pattern.minutes[hop], np.inf))
        node += hops
    return pd.DataFrame(edges, columns=["tail", "head", "trav_time", "freq"]), node


def expanded_graph(instance, network):
    """Return the graph in which each boarding waits for its own line alone."""
    edges, nodes = expanded_edges(instance, network)
    model = instance.model
    minutes = edges.trav_time + [wait(model, 1 / often, model.wait_weight) for often in edges.freq]
    return csr_array(
        (minutes, (edges["tail"].astype(np.int32), edges["head"].astype(np.int32))), (nodes, nodes)
    )


def dijkstra_minutes(instance, network, once=None):
    """Return generalised minutes. The network's last line, `once`, may be boarded only once."""
    zones, graph = len(instance.origins), expanded_graph(instance, network)
    if once:
        # Two copies of the graph: alighting from that line is the only way into the second.
        first, edges = graph.shape[0] - sum(len(p.minutes) for p in once.patterns), graph.tocoo()
        size = graph.shape[0]
        off = (edges.row >= first) & (edges.col < first)
        on = edges.col >= first
        tail = np.append(edges.row, edges.row[~on] + size)
        head = np.append(edges.col + size * off, edges.col[~on] + size)
        graph = csr_array(
            (
                np.append(edges.data, edges.data[~on]),
                (tail.astype(np.int32), head.astype(np.int32)),
            ),
            (2 * size,) * 2,
        )
    minutes = dijkstra(graph, indices=range(zones)).reshape(zones, 1 + bool(once), -1).min(axis=1)
    columns = instance.trips.shape[1]
    first = np.arange(zones) // columns * columns % len(instance.destinations)
    return with_walking(
        instance, np.take_along_axis(minutes, zones + first[:, None] + np.arange(columns), 1)
    )


def with_walking(instance, by_transit):
    return np.minimum(by_transit, instance.cost_without_lines())


def hyperpaths(instance, network):
    """Return AequilibraE's model of a network. Its wait is one whole headway, so we scale that."""
    from aequilibrae.paths.public_transport import HyperpathGenerating  # noqa: PLC0415  (slow to import)

    edges, nodes = expanded_edges(instance, network)
    edges["freq"] /= instance.model.wait_factor
    zones = np.arange(len(instance.origins))
    return HyperpathGenerating(
        edges, o_vert_ids=zones, d_vert_ids=zones + len(zones), nodes_to_indices=np.arange(nodes)
    )
