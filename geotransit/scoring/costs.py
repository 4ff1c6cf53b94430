"""The parts of the generalised cost, for compiled code."""

from typing import Any

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model.travel_model import Waiting, crowding_factor, wait_cost

wait_cost_in_loops = inlined(wait_cost)
crowding_in_loops = inlined(crowding_factor)


@inlined
def wait_slope(waiting: Waiting, headway_min: Any) -> Any:
    """Return what one more minute of headway would add to the cost of waiting."""
    beyond = headway_min - np.minimum(headway_min, waiting.random_min)
    faded = np.minimum(beyond, waiting.fade_min) / waiting.fade_min
    return waiting.at_stop + faded * (waiting.elsewhere - waiting.at_stop)
