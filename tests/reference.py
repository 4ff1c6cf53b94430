"""Travel times by other people's code, on a graph with a node for each call of each pattern."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


def expanded_edges(instance, network):
    """Return (tail, head, minutes, frequency) rows. Origins come first, then destinations."""
    zones, stops, access, walks = (
        len(instance.zones),
        len(instance.stops),
        instance.access,
        instance.transfers,
    )
    waiting, alighted, node = 2 * zones, 2 * zones + stops, 2 * zones + 2 * stops
    change, edges = instance.model.transfer_min, []
    for zone, stop, minutes in zip(access.rows(), access.to, access.value, strict=True):
        edges += [
            (zone, waiting + stop, minutes, np.inf),
            (alighted + stop, zones + zone, minutes, np.inf),
        ]
    edges += [(alighted + stop, waiting + stop, change, np.inf) for stop in range(stops)]
    edges += [
        (alighted + a, waiting + b, t + change, np.inf)
        for a, b, t in zip(walks.rows(), walks.to, walks.value, strict=True)
    ]
    for pattern in network.patterns:
        hops = len(pattern.minutes)
        for hop, (a, b) in enumerate(pairwise(pattern.calls)):
            edges += [
                (waiting + a, node + hop, 0, 1 / pattern.headway_min),
                (node + hop, alighted + b, pattern.minutes[hop], np.inf),
            ]
            if hop + 1 < hops or pattern.loop:
                edges.append((node + hop, node + (hop + 1) % hops, pattern.minutes[hop], np.inf))
        node += hops
    return pd.DataFrame(edges, columns=["tail", "head", "trav_time", "freq"]), node


def expanded_graph(instance, network):
    """Return the graph in which each boarding waits for its own line alone."""
    edges, nodes = expanded_edges(instance, network)
    minutes = edges.trav_time + instance.model.wait_factor / edges.freq
    return csr_array(
        (minutes, (edges["tail"].astype(np.int32), edges["head"].astype(np.int32))), (nodes, nodes)
    )


def dijkstra_minutes(instance, network, once=None):
    """Return door-to-door minutes. The network's last line, `once`, may be boarded only once."""
    zones, graph = len(instance.zones), expanded_graph(instance, network)
    if once:
        # Two copies of the graph: alighting from that line is the only way into the second.
        first, edges = graph.shape[0] - sum(len(p.minutes) for p in once.patterns), graph.tocoo()
        size, off, on = (
            graph.shape[0],
            (edges.row >= first) & (edges.col < first),
            edges.col >= first,
        )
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
    return with_walking(instance, minutes[:, zones : 2 * zones])


def with_walking(instance, by_transit):
    return np.minimum(np.minimum(by_transit, instance.walk_min), instance.model.max_trip_min)


def hyperpaths(instance, network):
    """Return AequilibraE's model of a network. Its wait is one whole headway, so we scale that."""
    from aequilibrae.paths.public_transport import HyperpathGenerating  # noqa: PLC0415  (slow to import)

    edges, nodes = expanded_edges(instance, network)
    edges["freq"] /= instance.model.wait_factor
    zones = np.arange(len(instance.zones))
    return HyperpathGenerating(
        edges, o_vert_ids=zones, d_vert_ids=zones + len(zones), nodes_to_indices=np.arange(nodes)
    )
