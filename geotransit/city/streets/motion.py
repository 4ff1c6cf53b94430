"""How quickly a bus can get from one stop to the next."""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from geotransit.model import Array

TOP_KMH = 80.0
# Starting and braking, as hard as standing riders can bear.
_ACCELERATION_M_S2 = 1.0
_DOORS_MIN = 2 / 60


def least_minutes(km: Any) -> Any:
    """Return the time from rest to rest over some distances, on a clear road."""
    metres, top = 1000 * km, TOP_KMH / 3.6
    peak = np.minimum(np.sqrt(_ACCELERATION_M_S2 * metres), top)
    return (peak / _ACCELERATION_M_S2 + np.maximum(metres / top, peak / _ACCELERATION_M_S2)) / 60


def driving_min(minutes: Any, km: Any, dwell_min: float) -> Any:
    """Return hops' minutes at the streets' pace, or more where no bus could keep that.

    Parameters
    ----------
    minutes
        Each hop's time by the streets.
    km
        Its length.
    dwell_min
        What a call at a stop takes.
    """
    return np.maximum(minutes, least_minutes(km) + _DOORS_MIN - dwell_min)


def within_reason(minutes: Array, km: Array) -> Array:
    """Shift a timetable's minutes between nearby hops, until a bus can drive each.

    Timetables round to the minute and interpolate between timepoints, so single hops are often too
    quick. The calls move as little as they can, and the total stays. If that itself is too short,
    the hops share it as they would need.
    """
    least, total = least_minutes(km) + _DOORS_MIN, minutes.sum()
    if (minutes >= least).all():
        return minutes
    if least.sum() >= total:
        return np.asarray(least * total / least.sum())
    slack = isotonic_regression(np.cumsum(minutes - least)[:-1]).x
    spare = total - least.sum()
    return np.asarray(least + np.diff(np.clip(slack, 0, spare), prepend=0, append=spare))
