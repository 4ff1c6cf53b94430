"""What a change of network does: to today's riders, to groups of people, and to each zone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Row
from geotransit.model.travel import Travel
from geotransit.scoring.metrics import Score

# A trip that changes by more than this gains or loses.
NOTICED_MIN = 5.0
# A weight that only counts where there is no other.
_TRACE = 1e-4


class TimeChange(NamedTuple):
    """Some riders' mean minutes before and after, and the shares of them who gain and lose."""

    before_min: float
    after_min: float
    gaining: float
    losing: float

    @property
    def gain(self) -> float:
        """The share of their time that they save."""
        return 1 - self.after_min / self.before_min

    def figures(self) -> Row:
        """Return the fields of a summary."""
        return {f"riders_{key}": value for key, value in self._asdict().items()}


def shift_between(trips: Array, before: Array, after: Array) -> TimeChange:
    """Return what happens to some trips, given each pair's minutes before and after.

    Parameters
    ----------
    trips
        The trips of each pair.
    before
        Its minutes before.
    after
        Its minutes after.
    """
    total, tables = trips.sum() or np.nan, _tables(before, after)
    return TimeChange(*(float(np.einsum("ij,ij", trips, t, dtype=float) / total) for t in tables))


def _tables(before: Array, after: Array) -> tuple[Array, ...]:
    change = after - before
    return before, after, change < -NOTICED_MIN, change > NOTICED_MIN


@dataclass(frozen=True)
class Comparison:
    """Two scores of the same travel."""

    before: Score
    after: Score

    @cached_property
    def riders(self) -> TimeChange:
        """What happens to the instance's own trips."""
        return self.shift(self.before.instance.trips)

    def shift(self, trips: Array) -> TimeChange:
        """Return what happens to some trips.

        Parameters
        ----------
        trips
            The trips of each pair.
        """
        return shift_between(trips, self.before.assignment.minutes, self.after.assignment.minutes)

    @property
    def generalised_gain(self) -> float:
        """The share of their generalised cost that the instance's own trips save."""
        return 1 - self.after.generalised_min / self.before.generalised_min

    @property
    def ridership_ratio(self) -> float:
        """Riders after, over riders before."""
        return self.after.riders / (self.before.riders or np.nan)

    @property
    def benefit_min(self) -> float:
        """The generalised minutes saved in an hour. Riders who come or go count half."""
        before, after = self.before.assignment, self.after.assignment
        return float(np.vdot(before.riders + after.riders, before.cost - after.cost) / 2)

    def of_origins(self, share: Array) -> TimeChange:
        """Return what happens to a share of the trips from each origin.

        Parameters
        ----------
        share
            That of each origin.
        """
        trips, *sums = self._by_origin @ share
        return TimeChange(*(float(own / (trips or np.nan)) for own in sums))

    @cached_property
    def _by_origin(self) -> Array:
        trips = self.before.instance.trips
        tables = _tables(self.before.assignment.minutes, self.after.assignment.minutes)
        return np.array([trips.sum(axis=1), *(np.einsum("ij,ij->i", trips, t) for t in tables)])

    def group(self, number: int) -> Row:
        """Return the figures of the trips that begin where a group of people lives.

        Parameters
        ----------
        number
            The group's place in `demand.groups`.
        """
        origins = self.before.instance.origins
        members = origins.groups[:, number]
        share = members / np.maximum(origins.people, np.maximum(members, 1e-12))
        figures = self.of_origins(share).figures()
        for when, score in (("before", self.before), ("after", self.after)):
            jobs = members @ score.jobs_within(45) / (members.sum() or np.nan)
            figures[f"jobs_within_45_min_{when}"] = float(jobs)
        return figures


def zone_trips(travel: Travel, zones: int) -> Array:
    """Return the trips that begin or end in each zone.

    Parameters
    ----------
    travel
        The trips.
    zones
        How many zones there are.
    """
    return _at_both_ends(travel, travel.trips, zones)


def zone_minutes(score: Score, zones: int) -> Array:
    """Return the mean time of each zone's trips. Where nobody rides, it is that of all travel.

    Among places, far more origins are drawn than destinations, so the trips from a zone count
    for far more than those to it.

    Parameters
    ----------
    score
        A network with its riders assigned.
    zones
        How many zones there are.
    """
    travel = score.instance
    weight = travel.trips + _TRACE * travel.market * travel.trips.sum() / (travel.market.sum() or 1)
    arriving = 1.0 if len(travel.destinations) == len(travel.origins) else _TRACE
    spent = _at_both_ends(travel, weight * score.assignment.minutes, zones, arriving)
    trips = _at_both_ends(travel, weight, zones, arriving)
    return np.asarray(spent / np.where(trips > 0, trips, np.nan))


def zone_jobs(score: Score, minutes: float, zones: int) -> Array:
    """Return the jobs that each zone's people reach in so long.

    Parameters
    ----------
    score
        A network with its riders assigned.
    minutes
        The longest trip.
    zones
        How many zones there are.
    """
    origins = score.instance.origins
    weight = origins.people + _TRACE
    total = np.bincount(origins.zone, weight, zones)
    reached = np.bincount(origins.zone, weight * score.jobs_within(minutes), zones)
    return np.asarray(reached / np.where(total > 0, total, np.nan))


def _at_both_ends(travel: Travel, table: Array, zones: int, arriving: float = 1.0) -> Array:
    leaving = np.bincount(travel.origins.zone, table.sum(axis=1), zones)
    return leaving + arriving * np.bincount(
        travel.destinations.zone, travel.by_destination(table), zones
    )
