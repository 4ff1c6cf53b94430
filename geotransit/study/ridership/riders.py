"""The riders of a study area, on the places that are judged and on those that are searched."""

from dataclasses import dataclass

from geotransit.model import Array
from geotransit.model.timed_transfers import NO_TIMED_TRANSFERS, TimedTransfers
from geotransit.model.travel import Travel


@dataclass(frozen=True)
class Fit:
    """Counted boardings beside the model's, for the period of the counts."""

    by_stop: bool
    ids: tuple[str, ...]
    names: tuple[str, ...]
    counted: Array
    modelled: Array


@dataclass(frozen=True)
class Riders:
    """Three views of the same travel, and how far it can be trusted.

    Every figure that users read comes from `judged`, and `plausible` holds other tables of its
    trips that might be true. `searched` has fewer points, drawn apart, and a mix of all those
    tables. `centres` is between the zones themselves. `calibrated` tells whether the number of
    riders is the user's own. Today's riders make the `timed_transfers`.
    """

    judged: Travel
    searched: Travel
    centres: Travel
    source: str
    plausible: tuple[Array, ...] = ()
    is_estimate: bool = False
    calibrated: bool = True
    fit: Fit | None = None
    timed_transfers: TimedTransfers = NO_TIMED_TRANSFERS
