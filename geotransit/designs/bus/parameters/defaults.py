"""The defaults of a bus design, in a city and in a network folder."""

from dataclasses import dataclass, field

import numpy as np

from geotransit.designs.bus.parameters.annealing import BusParams
from geotransit.designs.bus.parameters.changes import ChangeParams
from geotransit.designs.bus.parameters.redesign import RedesignParams


@dataclass(frozen=True)
class BusDefaults:
    """What holds where a bus design's keys are silent. The limits are those of its keys."""

    min_stops: int
    max_stops: float
    min_km: float
    max_km: float
    max_detour: float
    min_headway_min: float
    max_headway_min: float
    headways_min: tuple[float, ...]
    min_riders_per_hour: float
    max_riders_losing: float
    max_riders_stranded: float
    serves_every_stop: bool
    """Whether all stops must be served and connected, or else only riders count."""
    lines_need_buses: bool
    """Whether a fleet is assumed even where the number of lines is given."""
    speed_replaces_times: bool
    """Whether `speed_kmh` also holds on links that have a time."""
    ride_over_drive: float
    """How many times as long a ride takes as the drive, to guess a fleet."""
    search: BusParams
    changes: ChangeParams = field(default_factory=ChangeParams)
    redesign: RedesignParams = field(default_factory=RedesignParams)


IN_CITY = BusDefaults(
    min_stops=4,
    max_stops=70,
    min_km=3,
    max_km=22,
    max_detour=1.5,
    min_headway_min=3,
    max_headway_min=60,
    headways_min=(3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60),
    min_riders_per_hour=10,
    max_riders_losing=0.1,
    max_riders_stranded=0.01,
    serves_every_stop=False,
    lines_need_buses=True,
    speed_replaces_times=True,
    ride_over_drive=1.8,
    # Walks make routing everyone dearer beside scoring one line, so batches are longer.
    search=BusParams(
        chains=2,
        batch=320,
        exchanges=0.3,
        most_rides=3,
        cooling=(0.12, 0.004),
        evaluations_per_stop=700,
        evaluations_range=(300_000, 3_000_000),
        fleet_worth_min=6.0,
    ),
)
IN_FOLDER = BusDefaults(
    min_stops=2,
    max_stops=np.inf,
    min_km=0,
    max_km=np.inf,
    max_detour=np.inf,
    min_headway_min=1e-3,
    max_headway_min=60,
    headways_min=(),
    min_riders_per_hour=0,
    max_riders_losing=1.0,
    max_riders_stranded=1.0,
    serves_every_stop=True,
    lines_need_buses=False,
    speed_replaces_times=False,
    ride_over_drive=1.0,
    search=BusParams(),
)
