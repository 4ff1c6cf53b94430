"""Contracted graphs, against SciPy's paths on the whole."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geotransit.city.streets.contraction import contracted
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.geometry import delaunay_pairs
from geotransit.model import Sparse


@pytest.mark.parametrize("seed", range(5))
def test_costs_and_sums_along_the_way_are_those_of_the_whole_graph(seed):
    rng, size = np.random.default_rng(seed), 300
    pairs = delaunay_pairs(rng.random((size, 2)))
    arcs = np.vstack([pairs, pairs[:, ::-1]])
    arcs = arcs[rng.random(len(arcs)) < 0.5]
    graph = Sparse.from_pairs(*arcs.T, rng.uniform(1, 9, len(arcs)), size)
    values, kept = rng.random((size, 2)), rng.random(size) < 0.1
    costs, before = dijkstra(
        csr_array((graph.value, graph.to, graph.start), (size, size)), return_predecessors=True
    )

    small = contracted(graph, values, kept)
    assert small.graph.size < size / 2
    places, finder = np.flatnonzero(kept[small.nodes]), PathFinder(small.graph)
    assert small.nodes[places].tolist() == np.flatnonzero(kept).tolist()
    for place, origin in zip(places, small.nodes[places], strict=True):
        finder.run(np.array([place]))
        np.testing.assert_allclose(finder.cost[places], costs[origin, kept])
        sums = np.zeros((small.graph.size, 2))
        finder.totals(small.sums, sums)
        for end in places[np.isfinite(finder.cost[places])]:
            node, total = small.nodes[end], np.zeros(2)
            while node != origin:
                node, total = before[origin, node], total + values[node]
            np.testing.assert_allclose(sums[end], total)
