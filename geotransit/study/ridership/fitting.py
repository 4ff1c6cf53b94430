"""Fit riders to counted boardings, as the FTA's STOPS does.

First all trips are scaled to the total. Then each district gets a factor, for the trips that begin
or end in it, which carries over to stops that were not counted. Last, each trip is scaled by the
stops or lines at which it boards today.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import distance

from geotransit.errors import InputError
from geotransit.model import Array, Instance, Network
from geotransit.model.travel import Travel
from geotransit.model.travel_model import crowding_factor
from geotransit.scoring.assignment import assign, hop_capacity
from geotransit.scoring.journeys import MOST_LEGS, journeys
from geotransit.study.ridership.counted import Counted
from geotransit.study.ridership.riders import Fit

_DISTRICT_M = 2000.0
# Fits with crowding end when they miss this share of the boardings, or most of what the last
# missed.
_CROWDING_ROUNDS, _CLOSE, _PROGRESS, _MOST_AIM = 6, 0.01, 0.85, 0.3
_DISTRICT_ROUNDS, _BOARDING_ROUNDS = 6, 40
# A district's factor is drawn towards 1 as if this share of a usual one's trips had fitted.
_DOUBT = 0.5
# No trip is scaled by more than e to this power for one count, which may well be wrong.
_MOST_FOR_STOP, _MOST_FOR_LINE = 2.0, 4.0


def scaled(instance: Instance, factor: Array | float) -> Instance:
    """Return an instance with so many times the travel."""
    return replace(instance, trips=instance.trips * factor, market=instance.market * factor)


class _Legs:
    """The counted boardings on each pair's journeys.

    One journey gives a pair its factor, and another is counted. With one for both, the fit could
    seem to move riders between lines that share a street, as no real factor can.
    """

    def __init__(
        self, instance: Instance, today: Network, counted: Counted, crowding: Array
    ) -> None:
        groups = np.append(counted.group, -1).astype(np.int32)[journeys(instance, today, crowding)]
        self._scaling, self._counting = (
            (np.nonzero(group >= 0)[0], group[group >= 0])
            for group in groups.reshape(2, -1, MOST_LEGS)
        )
        self._groups = len(counted.boardings)
        self.count = (groups[0] >= 0).sum(axis=2)

    def boardings(self, trips: Array) -> Array:
        """Return the boardings of each counted stop or line."""
        pair, group = self._counting
        return np.bincount(group, trips.ravel()[pair], self._groups)

    def mean(self, values: Array) -> Array:
        """Return for each pair the mean value of its counted boardings, or 0."""
        pair, group = self._scaling
        total = np.bincount(pair, values[group], self.count.size)
        return np.asarray(total.reshape(self.count.shape) / np.maximum(self.count, 1))


def fit_counts(
    views: list[Instance], today: Network, counted: Counted
) -> tuple[list[Instance], Fit]:
    """Fit the first of some views of a city's travel, and scale the others alike."""
    wanted, known = counted.boardings / counted.hours, counted.group >= 0
    given, aims, crowding, least = views, wanted, np.zeros(len(known)), np.inf
    # Crowding moves riders to other stops and lines. Each further fit knows it, and aims off by
    # what the last one missed.
    for _ in range(_CROWDING_ROUNDS):
        fitted = _fitted(given, today, counted, aims, crowding)
        fixed = assign(replace(fitted[0], market=0 * fitted[0].market), today)
        boardings = np.bincount(counted.group[known], fixed.boardings[known], len(wanted))
        missed, last = np.abs(boardings - wanted).sum() / wanted.sum(), least
        if missed < least:
            views, found, least = fitted, boardings, missed
        if crowding.any():
            aims = aims * np.exp(np.clip(_misfit(boardings, wanted), -_MOST_AIM, _MOST_AIM))
        crowding = crowding_factor(
            fitted[0].model.crowding_weight, fixed.load / hop_capacity(today)
        )
        if not crowding.any() or missed < _CLOSE or missed > _PROGRESS * last:
            break
    level = wanted.sum() / found.sum()
    fit = Fit(
        counted.by_stop,
        counted.ids,
        counted.names,
        counted.boardings,
        found * level * counted.hours,
    )
    return [scaled(view, level) for view in views], fit


def _fitted(
    views: list[Instance], today: Network, counted: Counted, wanted: Array, crowding: Array
) -> list[Instance]:
    """Return the views fitted to some boardings, with riders who find each hop so crowded."""
    legs = _Legs(views[0], today, counted, crowding)
    if not (modelled := legs.boardings(views[0].trips).sum()) > 0:
        raise InputError(
            f"Nobody in the study area could board at {counted.source}. Check the zones."
        )
    views = [scaled(view, wanted.sum() / modelled) for view in views]
    if len(wanted) == 1:
        return views
    views = _by_district(views, legs, wanted)
    most = _MOST_FOR_STOP if counted.by_stop else _MOST_FOR_LINE
    powers = _by_boarding(views[0].trips, legs, wanted, most)
    others = [_Legs(view, today, counted, crowding) for view in views[1:]]
    return [
        scaled(view, np.exp(own.mean(powers)))
        for view, own in zip(views, [legs, *others], strict=True)
    ]


def _misfit(boardings: Array, wanted: Array) -> Array:
    """Return the logarithm of each count over the model's, less trusting where both are tiny."""
    trace = 0.01 * wanted.mean()
    return np.asarray(np.log((wanted + trace) / (boardings + trace)))


def _by_district(views: list[Instance], legs: _Legs, wanted: Array) -> list[Instance]:
    """Scale trips by smooth factors at both their ends."""
    judged, zones = views[0], views[-1].origins
    nearby = np.exp(-((distance.cdist(zones.xy, zones.xy) / _DISTRICT_M) ** 2) / 2)
    power = np.zeros(len(zones))

    def factor(travel: Travel) -> Array:
        return np.exp(travel.by_pair((power[:, None] + power) / 2))

    def around(table: Array) -> Array:
        return np.asarray(nearby @ np.bincount(judged.origins.zone, table.sum(axis=1), len(zones)))

    for _ in range(_DISTRICT_ROUNDS):
        trips = judged.trips * factor(judged)
        weight = around(trips * (legs.count > 0))
        ratio = np.exp(_misfit(legs.boardings(trips), wanted))
        doubt = _DOUBT * weight.mean()
        power += np.log(
            (around(trips * legs.mean(ratio)) + doubt * np.exp(-power)) / (weight + doubt)
        )
    return [scaled(view, factor(view)) for view in views]


def _by_boarding(trips: Array, legs: _Legs, wanted: Array, most: float) -> Array:
    """Return the logarithm of each count's factor."""
    powers = np.zeros(len(wanted))
    for _ in range(_BOARDING_ROUNDS):
        misfit = _misfit(legs.boardings(trips * np.exp(legs.mean(powers))), wanted)
        powers = np.clip(powers + misfit, -most, most)
    return powers
