"""A first network: the report's walk that closes and contracts cycles, or else a tour."""

import numpy as np
import scipy
from numpy.random import Generator

from geotransit.designs.prt.rules import (
    Plan,
    build,
    crosses_any,
    empty_marks,
    empty_network,
    is_sound,
    junction_is_sound,
    remove,
)
from geotransit.model import Array

_WALKS = 4
# Going back to a part visited x steps ago costs delta / x ** gamma usual guideways more.
_DELTA, _GAMMA = 3.0, 1.5


def first_network(plan: Plan, short: Array, seed: tuple[int, int]) -> Array:
    """Return a sound network. `short` marks the pairs at most two Delaunay edges apart."""
    rng, nothing = np.random.default_rng(seed), empty_network(len(plan.cost))
    for attempt in range(_WALKS if plan.robust else 0, _WALKS + 1):
        network = _walk(plan, short, rng) if attempt < _WALKS else _tour_network(plan)
        if network is not None and is_sound(plan, network, nothing, empty_marks(len(nothing))):
            return network
    return nothing


def _walk(plan: Plan, short: Array, rng: Generator) -> Array | None:
    """Walk greedily from part to part. Each cycle is built, and its parts become one."""
    count, cost = len(plan.cost), np.where(short, plan.cost, np.inf)
    options = np.argwhere(np.isfinite(cost))
    if not len(options):
        return None
    network = empty_network(count)
    parts = scipy.cluster.hierarchy.DisjointSet(range(count))
    usual = np.median(cost[np.isfinite(cost)]) + 1e-9
    first = int(rng.choice(options[:, 0]))
    while parts.n_subsets > 1:
        part = np.array([parts[station] for station in range(count)])
        visited, steps = [part[first]], list[tuple[int, int]]()
        while visited[-1] not in visited[:-1]:
            penalty = np.zeros(count)
            penalty[visited] = usual * _DELTA / np.arange(len(visited), 0, -1) ** _GAMMA
            leaving = options[
                (part[options[:, 0]] == visited[-1]) & (part[options[:, 1]] != visited[-1])
            ]
            ranked = leaving[
                np.argsort(cost[tuple(leaving.T)] + penalty[part[leaving[:, 1]]], kind="stable")
            ].tolist()
            step = next(
                ((tail, head) for tail, head in ranked if _try_to_build(plan, network, tail, head)),
                None,
            )
            if step is None:
                return None
            steps.append(step)
            visited.append(part[step[1]])
        closed = visited.index(visited[-1])
        for step in steps[:closed]:
            remove(network, *step)
        for tail, head in steps[closed:]:
            parts.merge(tail, head)
        first = steps[-1][1]
    return network


def _try_to_build(plan: Plan, network: Array, tail: int, head: int) -> bool:
    if crosses_any(plan, network, tail, head) or not build(plan, network, tail, head):
        return False
    return (
        junction_is_sound(plan, network, tail) and junction_is_sound(plan, network, head)
    ) or not remove(network, tail, head)


def _tour_network(plan: Plan) -> Array | None:
    """Build a short tour, both ways round if the network must be robust."""
    joinable = np.flatnonzero(np.isfinite(plan.cost).any(axis=1))
    if len(joinable) < 2:
        return None
    minutes = np.where(np.isfinite(plan.cost), plan.minutes, 1e6)[np.ix_(joinable, joinable)]
    order = joinable[tour(np.maximum(minutes, minutes.T))].tolist()
    network = empty_network(len(plan.cost))
    hops = list(zip(order, order[1:] + order[:1], strict=True))
    hops += [hop[::-1] for hop in hops] * plan.robust
    return network if all(build(plan, network, *hop) for hop in hops) else None


def tour(length: Array) -> Array:
    """Return a tour by nearest neighbours, improved by 2-opt, which also removes its crossings."""
    order = [0]
    while len(order) < len(length):
        order.append(
            int(
                np.where(np.isin(np.arange(len(length)), order), np.inf, length[order[-1]]).argmin()
            )
        )
    here = np.array(order)
    while True:
        after = np.roll(here, -1)
        kept = length[here, after]
        gain = np.triu(
            kept[:, None] + kept - length[np.ix_(here, here)] - length[np.ix_(after, after)], 2
        )
        first, last = np.unravel_index(gain.argmax(), gain.shape)
        if gain[first, last] <= 1e-6:
            return here
        here[first + 1 : last + 1] = here[first + 1 : last + 1][::-1].copy()
