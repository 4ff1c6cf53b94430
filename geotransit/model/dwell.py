"""What a bus loses at its stops: a part for each stop that it makes, and a part for each rider.

A bus passes a stop at which nobody gets on or off. Riders come in parties at random, so the more of
them a call has, the likelier the stop is made. All functions take the riders who board or alight at
a mean call.
"""

from typing import Any

import numpy as np

# Braking, opening and closing the doors, and getting back to speed.
_STOP_MADE_MIN = 20 / 60
_PARTY = 2.0
# The riders of a call on a usual city bus, whose dwell is then 0.3 min.
USUAL_RIDERS_PER_CALL = 2.0


def dwell_min(riders: Any, per_rider_s: float) -> Any:
    """Return the mean minutes lost at a call.

    Parameters
    ----------
    riders
        The mean number who board at a call.
    per_rider_s
        The seconds that each adds.
    """
    return _STOP_MADE_MIN * (1 - np.exp(-riders / _PARTY)) + per_rider_s / 60 * riders


def saved_by_passing_min(riders: float) -> float:
    """Return what a line saves for each call that it drops.

    Its riders still board, and make the stops on either side likelier. So this is the slope of the
    line's whole dwell in its number of calls, with the riders held.

    Parameters
    ----------
    riders
        The mean number who board at a call.
    """
    parties = riders / _PARTY
    return float(_STOP_MADE_MIN * (1 - np.exp(-parties) * (1 + parties)))
