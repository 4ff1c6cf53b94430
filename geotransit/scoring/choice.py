"""How ridership responds to the generalised cost.

A pair's riders go with a power of its cost, so that the response is the same where buses are rare
as where they are frequent. Nobody rides where walking is better.
"""

from typing import Any

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model import Array, Instance

# Published elasticities to generalised cost run from -0.4 to -1.7. With this one, those to
# frequency and to time aboard are near their published ranges too.
ELASTICITY = -1.25
WEAKEST_ELASTICITY = -0.4


def over_walking(cost_min: Any, on_foot_min: Any) -> Any:
    """Return the share who would rather ride than walk. Both costs are generalised.

    Parameters
    ----------
    cost_min
        The cost by transit.
    on_foot_min
        The cost on foot.
    """
    return np.maximum(1 - cost_min / on_foot_min, 0.0)


def response(cost_min: Any, on_foot_min: Any, pivots: Any) -> Any:
    """Return the riders for each unit of the market, for numbers or arrays.

    A pair that has riders today keeps them for as long as riding beats walking. Any other wins
    them gradually, from where riding is as good as walking.
    """
    ahead = np.maximum(1 - cost_min / on_foot_min, 0.0)
    # Sums in single precision may put a walk a trace below its own cost.
    return np.maximum(ahead, pivots * (ahead > 1e-5)) * cost_min**ELASTICITY


response_in_loops = inlined(response)


def market_for(riders: Array, cost_min: Array) -> Array:
    """Return the market at which pairs have so many riders, or willing ones, at some cost.

    Parameters
    ----------
    riders
        Each pair's riders.
    cost_min
        Its generalised cost.
    """
    return np.asarray(riders * cost_min**-ELASTICITY)


def riders_at(instance: Instance, cost_min: Array, rows: slice = slice(None)) -> Array:
    """Return each pair's riders at a generalised cost, as the assignment forecasts them.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    cost_min
        The cost of each pair in those rows.
    rows
        Which origins.
    """
    model, market = instance.model, instance.market[rows]
    on_foot = np.clip(instance.walk_min[rows] * model.walk_weight, 1e-9, model.cost_cap_min)
    share = response(np.maximum(cost_min, 1e-9), on_foot, instance.pivots[rows])
    return np.where(market > 0, market * share, instance.trips[rows])
