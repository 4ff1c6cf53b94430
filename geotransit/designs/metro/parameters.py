"""The numbers of the metro searches, and the defaults of a city and of a network folder."""

from dataclasses import dataclass

import numpy as np

from geotransit.search.sharing import Sharing


@dataclass(frozen=True)
class MetroParams:
    """The parameters of the metro searches."""

    evaluations_per_stop: int = 500
    """The default effort, within `evaluations_range`."""
    evaluations_range: tuple[int, int] = (40_000, 600_000)
    """The least and the most default effort."""
    growth_share: float = 0.15
    """The part of the effort that goes to growing lines."""
    growth_cells: tuple[float, ...] = (1.3, 0.9)
    """For each beam, how many bands of length apart the ends of two lines count as different."""
    grown_starts: int = 4
    """How many grown lines the local search starts from."""
    cooling: tuple[float, float] = (0.5, 0.02)
    """The share of worse moves accepted at the start and the end of a run from a random line."""
    reheating: tuple[float, float] = (0.4, 0.02)
    """The same, from a known line."""
    first_temperature: float = 0.001
    """As a share of the first line's cost. The thermostat soon corrects it."""
    moves_per_station: int = 25
    """The length of one annealing run, within `moves_range`."""
    moves_range: tuple[int, int] = (50, 1500)
    """The shortest and the longest run. Many short ones find more than a few long ones."""
    polish_from: float = 0.5
    """When in the search every run begins from one of the best lines."""
    contenders: int = 8
    """How many different lines those are at first. One short run says little of a corridor."""
    tabu_lines: int = 200
    """How many recent lines are forbidden."""
    tabu_patience: int = 30
    """Tabu search restarts after so many moves without a gain."""
    sharing: Sharing = Sharing("all")
    """Which chains learn the best line."""


@dataclass(frozen=True)
class MetroDefaults:
    """What holds where a metro design's keys are silent."""

    max_km: float
    min_spacing_km: float
    max_turn_deg: float
    ring_turn_deg: float
    min_radius_m: float
    dwell_min: float
    may_cross_itself: bool
    alike_km: float
    """Stations this close count as the same when alternatives are told apart."""
    cost_per_train_hour: float | None = None
    """None stands for the appraisal's."""
    speed_kmh: float = 45.0
    search: MetroParams = MetroParams()


IN_CITY = MetroDefaults(
    max_km=10.0,
    min_spacing_km=0.8,
    max_turn_deg=50.0,
    ring_turn_deg=80.0,
    min_radius_m=300.0,
    dwell_min=0.5,
    may_cross_itself=False,
    alike_km=0.5,
)
IN_FOLDER = MetroDefaults(
    max_km=np.inf,
    min_spacing_km=0.0,
    max_turn_deg=180.0,
    ring_turn_deg=180.0,
    min_radius_m=0.0,
    dwell_min=0.0,
    may_cross_itself=True,
    alike_km=0.0,
    cost_per_train_hour=200.0,
)
