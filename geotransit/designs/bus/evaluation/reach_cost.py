"""What it would cost to bring more people within reach of a stop."""

import numpy as np
from scipy.sparse import csr_array

from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Network, Row

_ROUTES_TRIED = 3000
# Without a network to match, the aim is this share of those who could be reached.
_REACHED_SHARE = 0.88
_NEAR_ENOUGH = 0.01


def reach_cost(problem: BusProblem, network: Network, before: Network) -> Row | None:
    """Return the buses that extra lines, at the longest headway, would need to match `before`.

    A floor above that is the aim instead.

    They are picked greedily from the pool, so it is only a guide.
    """
    instance, rules, count = problem.instance, problem.rules, len(problem.instance.stops)
    possible = instance.people_near(np.diff(rules.links.start) > 0)
    aim = (
        instance.people_near(before.served(count)) if problem.before else _REACHED_SHARE * possible
    )
    aim = max(aim, problem.coverage.floor)
    now, pool = instance.people_near(network.served(count)), rules.routes
    if now >= max(aim - _NEAR_ENOUGH, problem.coverage.floor - 1e-9) or not pool.size:
        return None
    near = csr_array(
        (np.ones(len(instance.near.to)), instance.near.to, instance.near.start),
        (count, len(instance.place_people)),
    )
    chosen = np.arange(0, pool.size, max(pool.size // _ROUTES_TRIED, 1))
    reach = (
        csr_array((np.ones(len(pool.to)), pool.to, pool.start), (pool.size, count))[chosen] @ near
    ).sign()
    hop_min = (
        float(np.median(rules.links.minutes[np.isfinite(rules.links.minutes)]))
        + rules.limits.dwell_min
    )
    cycle = 2 * hop_min * np.diff(pool.start)[chosen] * (1 + rules.limits.layover_share)
    buses = np.ceil(cycle / rules.limits.max_headway)
    left, total = problem.coverage.people * (network.served(count) @ near == 0), 0
    while now < aim and (gains := reach @ left).max() > 1e-4:
        best = int((gains / buses).argmax())
        now, total = now + gains[best], total + int(buses[best])
        left[reach[[best]].indices] = 0
    return {
        "people_near_stop": float(min(now, aim)),
        "buses": total,
        "headway_min": rules.limits.max_headway,
    }
