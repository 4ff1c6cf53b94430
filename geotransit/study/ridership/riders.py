"""The riders of a study area, on the places that are judged and on those that are searched."""

from dataclasses import dataclass

import numpy as np

from geotransit.model import Array
from geotransit.model.timed_transfers import NO_TIMED_TRANSFERS, TimedTransfers
from geotransit.model.travel import Travel
from geotransit.words import Text

# Trip ends are shown in about so many squares along the longer side of the area.
_SQUARES, _LEAST_SQUARE_M = 36, 100.0


@dataclass(frozen=True)
class Fit:
    """Counted `what` (boardings or alightings) beside the model's, for the period of the counts.

    Each count is `of` a stop or a line. One of a stop may be of only some `lines` there.
    """

    what: str
    of: str
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lines: tuple[str, ...]
    counted: Array
    modelled: Array

    @property
    def file_name(self) -> str:
        """The name of the table that lists it."""
        return "counts.csv" if self.what == "boardings" else f"{self.what}.csv"


@dataclass(frozen=True)
class TripEndGrid:
    """The trips an hour that are `produced` in each of some squares, and `attracted` to each.

    Where trips are `home_based`, the first is their end at home, whichever way they go. Otherwise
    it is where they begin.
    """

    xy: Array
    side_m: float
    produced: Array
    attracted: Array
    home_based: bool


@dataclass(frozen=True)
class Riders:
    """Three views of the same travel, and how far it can be trusted.

    Every figure that users read comes from `judged`, and `plausible` holds other tables of its
    trips that might be true. `searched` has fewer points, drawn apart, and a mix of all those
    tables. `centres` is between the zones themselves. `calibrated` tells whether the number of
    riders is the user's own. If it is taken from other cities, a day's boardings of buses lie in
    `boardings_range`. Today's riders make the `timed_transfers`, and `first_round` is that of
    their assignment.
    """

    judged: Travel
    searched: Travel
    centres: Travel
    source: Text
    plausible: tuple[Array, ...] = ()
    is_estimate: bool = False
    calibrated: bool = True
    boardings_range: tuple[float, float] | None = None
    trip_ends: TripEndGrid | None = None
    fits: tuple[Fit, ...] = ()
    timed_transfers: TimedTransfers = NO_TIMED_TRANSFERS
    first_round: Array | None = None


def trip_end_grid(travel: Travel, from_home: Array | None) -> TripEndGrid:
    """Gather trip ends in squares. `from_home` is the share of each pair's that leave home."""
    leaving = travel.trips.sum(axis=1)
    if from_home is None:
        xy, arriving = travel.destinations.xy, travel.by_destination(travel.trips)
    else:
        # The origins are many more than the destinations, and those of trips back home show both.
        outward = (travel.trips * from_home).sum(axis=1)
        xy, ends = travel.origins.xy, (outward, np.maximum(leaving - outward, 0))
        leaving, arriving = (part * leaving.sum() / max(part.sum(), 1e-300) for part in ends)
    xy = np.vstack([travel.origins.xy, xy])
    side_m = max(float(f"{np.ptp(xy, axis=0).max() / _SQUARES:.1g}"), _LEAST_SQUARE_M)
    corners, square = np.unique(np.floor(xy / side_m), axis=0, return_inverse=True)
    produced, attracted = (
        np.bincount(own, trips, len(corners))
        for own, trips in zip(
            np.split(square.ravel(), [len(leaving)]), (leaving, arriving), strict=True
        )
    )
    used = produced + attracted > 0
    return TripEndGrid(
        (corners[used] + 0.5) * side_m,
        side_m,
        produced[used],
        attracted[used],
        from_home is not None,
    )
