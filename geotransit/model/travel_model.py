"""The generalised cost of a trip, in minutes of riding in a seat.

    walk_weight x walking + waiting + riding x crowding + transfer_min x transfers

Every scorer takes its parts from here. `tests/plain_scorer.py` spells out how they add up.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

# Riders come to the stop at random up to the first headway, and all by the timetable from the
# second (Fan and Machemehl 2009).
RANDOM_UP_TO_MIN, TIMED_FROM_MIN = 11.0, 38.0
# What a minute of leaving later than one wished counts, beside a minute of riding.
SCHEDULE_DELAY_WEIGHT = 0.5
# The least time between two vehicles, beside the walk, in which a transfer is made.
LEAST_TRANSFER_MIN = 1.0
# A vehicle's seats are this share of its capacity, at which so many stand on a square metre.
SEATED_SHARE, STANDING_PER_M2 = 0.5, 4.0
# No vehicle holds more than so many times its capacity, so a greater load feels no worse.
_CRUSH = 1.5
_NO_LIMIT_MIN = 1e9


class Waiting(NamedTuple):
    """What a minute of headway costs, if it is waited out `at_stop` or spent `elsewhere`.

    The first holds up to a headway of `random_min`, and gives way to the second over `fade_min`.
    """

    at_stop: float
    elsewhere: float
    random_min: float
    fade_min: float


class Rates(NamedTuple):
    """What a vehicle costs for a revenue hour, and for a km."""

    per_hour: float
    per_km: float = 0.0

    def cost(self, hours: Any, km: Any) -> Any:
        """Return the operating cost of some service. Km that are unknown cost nothing.

        Parameters
        ----------
        hours
            Its revenue hours.
        km
            Its km.
        """
        return self.per_hour * hours + (self.per_km and self.per_km * np.nan_to_num(km))


def wait_cost(waiting: Waiting, headway_min: Any) -> Any:
    """Return the cost of waiting for a headway, for numbers or arrays of any precision.

    Parameters
    ----------
    waiting
        How riders wait.
    headway_min
        The time between vehicles.
    """
    beyond = headway_min - np.minimum(headway_min, waiting.random_min)
    fading = np.minimum(beyond, waiting.fade_min)
    elsewhere = beyond - fading + fading * fading / (waiting.fade_min + waiting.fade_min)
    return waiting.at_stop * (headway_min - elsewhere) + waiting.elsewhere * elsewhere


def crowding_factor(crowding_weight: float, load_factor: Any) -> Any:
    """Return what a minute aboard counts beyond itself, at a load over the capacity.

    Parameters
    ----------
    crowding_weight
        What a minute counts more for each rider who stands on a square metre.
    load_factor
        The load over the capacity.
    """
    standing = np.maximum(np.minimum(load_factor, _CRUSH) - SEATED_SHARE, 0.0) / (1 - SEATED_SHARE)
    return crowding_weight * STANDING_PER_M2 * standing


@dataclass(frozen=True)
class TravelModel:
    """The assumptions that hold for today's network and for every design alike.

    The defaults are the literature's model, which network folders keep.
    """

    wait_factor: float = 0.5
    riders_know_timetable: bool = False
    transfer_min: float = 0.0
    max_trip_min: float = 120.0
    dwell_min: float = 0.0
    dwell_per_rider_s: float = 0.0
    layover_share: float = 0.0
    bus_capacity: float = float("inf")
    frequent_headway_min: float = 10.0
    cost_per_vehicle_km: float = 0.0
    cost_per_vehicle_hour: float = 0.0
    hours_per_day: float = 10.0
    walk_weight: float = 1.0
    wait_weight: float = 1.0
    crowding_weight: float = 0.0

    @property
    def waiting(self) -> Waiting:
        """The rule for waiting, in the form that compiled code takes."""
        return Waiting(
            float(self.wait_factor * self.wait_weight),
            float(self.wait_factor * min(SCHEDULE_DELAY_WEIGHT, self.wait_weight)),
            RANDOM_UP_TO_MIN if self.riders_know_timetable else _NO_LIMIT_MIN,
            TIMED_FROM_MIN - RANDOM_UP_TO_MIN,
        )

    @property
    def rates(self) -> Rates:
        """What a bus costs to run."""
        return Rates(self.cost_per_vehicle_hour, self.cost_per_vehicle_km)

    def wait_cost(self, headway_min: float) -> float:
        """Return the generalised minutes of waiting for a headway, which may be infinite.

        Parameters
        ----------
        headway_min
            The time between vehicles.
        """
        return float(wait_cost(self.waiting, min(headway_min, _NO_LIMIT_MIN)))

    @property
    def cost_cap_min(self) -> float:
        """The generalised cost of the longest trip that counts."""
        return self.max_trip_min * max(self.walk_weight, self.wait_weight, 1.0)

    @property
    def unweighted(self) -> "TravelModel":
        """The model in which a minute of walking, waiting or standing counts as one of riding."""
        return replace(self, walk_weight=1.0, wait_weight=1.0, crowding_weight=0.0)


# docs/model.md gives the evidence.
CITY_MODEL = TravelModel(
    riders_know_timetable=True,
    transfer_min=10.0,
    max_trip_min=120.0,
    dwell_per_rider_s=2.5,
    layover_share=0.12,
    bus_capacity=80.0,
    walk_weight=1.9,
    wait_weight=1.9,
    crowding_weight=0.4,
)
