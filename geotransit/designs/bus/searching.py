"""Set up the chains of a bus search, and run them."""

from dataclasses import replace

import numpy as np

from geotransit.designs.bus.annealing.chain import NO_FRONT, BusChain
from geotransit.designs.bus.annealing.layout import Annealing
from geotransit.designs.bus.annealing.start import first_plan, given_lines
from geotransit.designs.bus.annealing.state import Front
from geotransit.designs.bus.recombining.chain import Recombiner, can_recombine
from geotransit.model import Array
from geotransit.search.chains import Outcome, Search
from geotransit.search.chance import new_rng


def run_chains(
    annealing: Annealing,
    search: Search,
    default: int,
    budgets: tuple[float, float],
    *,
    start: Array | None = None,
    front: Front = NO_FRONT,
) -> Outcome[BusChain]:
    """Anneal from a plan, from the user's lines, or from scratch."""
    if not (search.chains or search.seconds):
        search = replace(search, chains=annealing.params.chains)
    given = given_lines(annealing.problem, annealing.slots) if start is None else []
    rngs = [new_rng(search.seed, chain) for chain in range(search.chain_count)]
    plans = [
        first_plan(annealing.problem, given, annealing.slots, rng) if start is None else start
        for rng in rngs
    ]
    params = annealing.params
    cooling = params.gentle_cooling if given or start is not None else params.cooling
    recombines = min(budgets) == np.inf and can_recombine(annealing)
    chains = [
        Recombiner(plan, rng, annealing, cooling)
        if recombines
        else BusChain(plan, rng, annealing, budgets, cooling, front)
        for plan, rng in zip(plans, rngs, strict=True)
    ]
    return search.run(
        annealing,
        chains,
        default=default,
        stride=annealing.stride,
        sharing=params.sharing,
        best_lines=lambda chain: annealing.problem.network(chain.state.best),
    )
