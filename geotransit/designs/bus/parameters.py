"""The numbers of the bus search, and the defaults of a city and of a network folder."""

from dataclasses import dataclass

import numpy as np

from geotransit.designs.bus import moves
from geotransit.search.sharing import Sharing


@dataclass(frozen=True)
class PriceParams:
    """What breaking a limit costs at first, in mean trips by car. Prices then move by feedback."""

    budget: float = 0.5
    """For spending the whole budget once more."""
    people: float = 2.0
    """For leaving everyone out of reach of a stop."""
    fault: float = 0.05
    """For each required stop that is missed, and each part that is cut off."""
    cheapest: float = 1e-4
    """No price falls below this."""
    dearest: float = 100.0
    """No price rises above this."""
    range: float = 150.0
    """A price can change by a factor of e to this power over a run."""
    largest_step: float = 0.05
    """The most that it changes after one batch of moves."""


@dataclass(frozen=True)
class NeedParams:
    """How strongly new stops are drawn to each want. Lost time counts 1 at an average stop."""

    required: float = 5.0
    """A required stop that no line serves."""
    unreached: float = 3.0
    """The stop that would bring most people into reach."""


@dataclass(frozen=True)
class BusParams:
    """The parameters of the annealing of bus plans."""

    batch: int = 32
    """The changes tried on a line each time that it is lifted out."""
    exchanges: float = 2.0
    """The swaps between two lines that are tried after each batch."""
    evaluations_per_stop: int = 30_000
    """The default effort, within `evaluations_range`."""
    evaluations_range: tuple[int, int] = (200_000, 3_000_000)
    """The least and the most default effort."""
    cooling: tuple[float, float] = (0.3, 0.002)
    """The share of worse moves that are accepted, at the start and at the end."""
    gentle_cooling: tuple[float, float] = (0.05, 0.002)
    """The same, from lines that are good already."""
    first_temperature: float = 0.01
    """As a share of one line's part of the objective. The thermostat soon corrects it."""
    move_weights: tuple[tuple[int, float], ...] = (
        (moves.REGROW, 20), (moves.SLIDE, 10), (moves.REROUTE, 45), (moves.REVERSE, 20),
        (moves.SPLICE, 20), (moves.REPLACE, 2), (moves.RETIME, 3), (moves.DROP, 0.5),
        (moves.CLOSE, 8), (moves.SKIP, 0.5),
    )  # fmt: skip
    """How often each move is tried."""
    fleet_worth_min: float = 0.0
    """What the last bus saves of the mean trip, times the fleet. It prices the next two."""
    buses_per_line: float = 1.0
    """One more line is charged as so many buses, which keeps the map legible."""
    buses_per_awkward_min: float = 0.1
    """So is each minute of side streets and corners."""
    load_checks: tuple[float, ...] = (0.5, 0.65, 0.8, 0.9)
    """When in the run riders are counted afresh, and lines get the buses that they need."""
    load_margin: float = 1.05
    """Room is made for so many times the present load."""
    outdated_best: float = 2.0
    """The best plan until then counts as so many times worse, so that any other wins."""
    drift_from: float = 0.6
    """When in the run a Pareto chain's budget begins to drift."""
    sharing: Sharing = Sharing("worse half", after=0.4)
    """Which chains go on from which."""
    prices: PriceParams = PriceParams()
    """The prices of the limits."""
    need: NeedParams = NeedParams()
    """Where new stops are drawn."""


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
    serves_every_stop: bool
    """Whether all stops must be served and connected, or else a share of people reached."""
    lines_need_buses: bool
    """Whether a fleet is assumed even where the number of lines is given."""
    speed_replaces_times: bool
    """Whether `speed_kmh` also holds on links that have a time."""
    ride_over_drive: float
    """How many times as long a ride takes as the drive, to guess a fleet."""
    search: BusParams


IN_CITY = BusDefaults(
    min_stops=4,
    max_stops=70,
    min_km=3,
    max_km=22,
    max_detour=1.5,
    min_headway_min=3,
    max_headway_min=30,
    serves_every_stop=False,
    lines_need_buses=True,
    speed_replaces_times=True,
    ride_over_drive=1.8,
    # Walks make routing everyone dearer beside scoring one line, so batches are longer.
    search=BusParams(
        batch=64,
        exchanges=0.7,
        evaluations_per_stop=900,
        evaluations_range=(200_000, 1_500_000),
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
    serves_every_stop=True,
    lines_need_buses=False,
    speed_replaces_times=False,
    ride_over_drive=1.0,
    search=BusParams(),
)
