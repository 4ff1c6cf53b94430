"""The cautious reading: the clock minutes of today's riders on real departures.

Riders know the timetable, so a minute of leaving later than they wished counts as half. A transfer
takes its walk and at least a minute, and counts eight minutes more. No setting changes this.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotransit.model import Array, Instance
from geotransit.model.schedule import Schedule
from geotransit.scoring.comparison import TimeChange, shift_between
from geotransit.scoring.departures import MOMENTS, Reading, times_on_departures

CAUTIOUS = Reading(delay_weight=0.5, transfer_min=8.0)


@dataclass(frozen=True)
class CautiousReading:
    """What happens to today's riders, and the `gains` that other tables of trips would have.

    The share `stranded` ride before, and afterwards have no ride within the cap on a trip.
    """

    shift: TimeChange
    stranded: float
    gains: tuple[float, ...]


class CautiousReader:
    """Compares departures with those `before`, for riders who set out between two minutes.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    before
        The departures of today, or of the base design.
    hours
        The first and the last minute after midnight at which riders set out.
    """

    def __init__(self, instance: Instance, before: Schedule, hours: tuple[float, float]) -> None:
        self._instance, self._hours = instance, hours
        self._then = times_on_departures(instance, before, hours, CAUTIOUS)

    def read(self, after: Schedule, other_trips: Sequence[Array] = ()) -> CautiousReading:
        """Return what some departures change.

        Parameters
        ----------
        after
            The design's departures.
        other_trips
            Other plausible tables of trips.
        """
        instance, then = self._instance, self._then
        now = times_on_departures(instance, after, self._hours, CAUTIOUS)
        riding, stranded = (
            _riders(instance, own) for own in (then.rides, then.rides & ~now.has_ride)
        )
        return CautiousReading(
            shift_between(instance.trips, then.minutes, now.minutes),
            stranded / riding if riding else 0.0,
            tuple(shift_between(trips, then.minutes, now.minutes).gain for trips in other_trips),
        )


def _riders(instance: Instance, moments: Array) -> float:
    return float(np.vdot(instance.trips, np.bitwise_count(moments))) / MOMENTS
