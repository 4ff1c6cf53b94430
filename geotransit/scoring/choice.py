"""Who rides: each pair's share on public transport, against driving and walking.

The share is a logit in the logarithm of felt time, so that a tenth less time draws about as many
more riders on a short trip as on a long one. Half would ride if it felt as quick as driving.
"""

from typing import Any

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model import Array, Instance

# Riders respond to felt time with an elasticity of about this, times the share who do not ride.
_RESPONSE = 1.8
# The higher this is, the longer people go on riding as it comes to feel as slow as walking.
_WALKING = 8


def riding_share(felt_min: Any, car_min: Any, on_foot_min: Any) -> Any:
    """Return the share who ride, for numbers or arrays. `on_foot_min` is felt too."""
    not_walking = np.maximum(1 - (felt_min / on_foot_min) ** _WALKING, 0.0)
    return not_walking / (1 + (felt_min / car_min) ** _RESPONSE)


share_in_loops = inlined(riding_share)


def riders_at(instance: Instance, felt_min: Array, rows: slice = slice(None)) -> Array:
    """Return each pair's riders if its trip feels so long, as the assignment forecasts them."""
    model, market = instance.model, instance.market[rows]
    on_foot = np.clip(instance.walk_min[rows] * model.walk_weight, 1e-9, model.felt_cap_min)
    car_min = np.maximum(instance.car_min[rows], 1e-9)
    share = riding_share(felt_min, car_min, np.inf if instance.pivots else on_foot)
    return np.where(market > 0, market * share, instance.trips[rows])
