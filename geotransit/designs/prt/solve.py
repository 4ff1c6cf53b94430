"""Run one of the PRT methods for one cost weight."""

from dataclasses import replace
from typing import Any

import numpy as np

from geotransit.designs.prt.annealing import Enumerator, Method, PrtAnnealer, PrtTask
from geotransit.designs.prt.moves import DEFAULT_WEIGHTS, REPORT_WEIGHTS
from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.start import first_network
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.search.chains import Outcome, Search

_MOST_EXACT = 6


def solve(
    problem: PrtProblem,
    cost_weight: float,
    search: Search,
    start: Array | None = None,
    share: float = 1,
) -> Outcome[Any]:
    """Search for the network of least weighted cost less benefit, with a share of the effort."""
    settings, count, params = problem.settings, len(problem.stops), problem.defaults.search
    as_report = settings.method == "report"
    method = Method(
        weights=np.array(REPORT_WEIGHTS if as_report else DEFAULT_WEIGHTS, float),
        chaining=0.0 if as_report else params.chaining,
        tanh=(settings.acceptance or ("tanh" if as_report else "metropolis")) == "tanh",
    )
    task = PrtTask(
        problem.plan, problem.worth._replace(cost_weight=float(cost_weight)), method, params
    )
    if settings.method == "exact":
        if count > _MOST_EXACT:
            raise InputError(
                f'method = "exact" takes up to {_MOST_EXACT} stations, not {count}. '
                "Use the default method."
            )
        everything = Enumerator(task)
        return replace(search, evaluations=None).run(
            task, [everything], default=everything.total, stride=100_000
        )
    seeds = [(search.seed, chain) for chain in range(search.chain_count)]
    chains = [
        PrtAnnealer(
            task, first_network(problem.plan, problem.short, seed) if start is None else start, seed
        )
        for seed in seeds
    ]
    checked = settings.robust or settings.capacity_per_hour or settings.congested_per_hour
    slowness = params.checked_slowness if checked else 1
    wanted = params.evaluations_per_station * count * min(count, 10) // 10
    default = int(share * min(wanted, params.most_evaluations)) // slowness
    sharing = params.sharing if count > params.sharing_above and not as_report else None
    return search.run(
        task, chains, default=default, stride=60_000 // (count * slowness), sharing=sharing
    )
