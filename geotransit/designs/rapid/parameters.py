"""The numbers of the rapid searches, and the defaults of a city and of a network folder."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RebuildingParams:
    """The parameters of the default search."""

    sample: int = 20
    """How many lines are tried for each free place."""
    tolerance: float = 0.04
    """At first a rebuilt set may lose this share of the best gain and still be carried on."""
    one_leaves: float = 0.55
    """The chance that only one line is taken out. Each further one is as likely the last."""
    back_to_best: float = 0.02
    """The chance of returning to the best set after a failure."""
    stop_without_gain: float = 0.5
    """The chance of leaving the budget unspent once a line adds nothing."""
    likeness_noise: float = 0.3
    """How much chance blurs which lines resemble one taken out."""


@dataclass(frozen=True)
class AnnealingParams:
    """The parameters of the annealer of Kermanshahi and others."""

    by_new_stations: float = 0.4
    """The chance that a line enters by the trips of stations not yet served (Pr1)."""
    by_all_stations: float = 0.5
    """The chance that it enters by the trips of all its stations (Pr2). Else it is by chance."""
    stages: int = 30
    """How many temperatures there are."""
    moves_per_stage: int | None = None
    """The moves at each. Without it, one schedule takes all the effort."""
    reduction: float = 0.9
    """Each temperature over the one before."""
    sampled_share: float = 0.05
    """The part of the pool from which a line is chosen."""
    two_leave: float = 0.55
    """The chance that two lines leave rather than one."""
    cheaper_only: float = 0.5
    """The chance that only cheaper lines may enter, as long ones would use up the budget."""
    most_entering: int = 4
    """The most lines that enter in one move."""
    trial_moves: int = 30
    """The moves that are all taken, to find the first temperature."""
    first_acceptance: float = 0.45
    """The share of their losses that this temperature accepts."""
    free_moves: int = 20
    """The most moves in a row to sets that were scored before, which take no evaluation."""
    by_likeness: float = 0.92
    """The chance that the lines which enter are those most like the ones that left."""
    replaces_whole: float = 0.2
    """The chance that the first of them stands in for all that left, rather than for a part."""
    blur: float = 1.0
    """By how many hops chance blurs likeness."""


@dataclass(frozen=True)
class SwarmParams:
    """The parameters of the swarm of Bagherian and others."""

    particles: int = 60
    """The size of the swarm."""
    pulls: tuple[float, float] = (2.0, 2.0)
    """How strongly a particle is drawn to the swarm's best (C1), and to its own (C2)."""
    inertia: tuple[float, float] = (0.9, 0.1)
    """The share of its speed that it keeps, at the start and at the end."""
    top_speed: float = 0.4
    """As a share of the pool's size."""
    iterations: int = 20
    """The inertia reaches its end after so many."""
    patience: int = 8
    """A swarm ends after so many iterations without a gain, and a new one sets out."""

    idle_flights: int = 5
    """The search ends when so many swarms in a row meet no new set."""


@dataclass(frozen=True)
class RapidParams:
    """The parameters of the rapid methods."""

    evaluations_per_line: int = 40
    """The default effort for each line of the pool, within `evaluations_range`."""
    evaluations_range: tuple[int, int] = (8000, 120_000)
    """The least and the most default effort."""
    proof_operations: float = 9e10
    """The most that a proof may take, in vector operations: about a billion a second."""
    share_before_proof: float = 0.25
    """The part of the effort that finds a good set for the proof to start from."""
    least_for_chain: int = 4000
    """The papers' methods run as many chains as can each have so many evaluations."""
    lines: int | None = None
    """The number of lines in each set that the annealer or the swarm tries, if it is fixed."""
    rebuilding: RebuildingParams = RebuildingParams()
    annealing: AnnealingParams = AnnealingParams()
    swarm: SwarmParams = SwarmParams()


@dataclass(frozen=True)
class RapidDefaults:
    """What holds where a rapid design's keys are silent."""

    dwell_min: float
    min_km: float
    max_km: float
    max_detour: float
    picks_stations: bool
    """Whether stations are picked among the stops and joined by new corridors."""
    shared_track: bool
    max_sharing: float = 1.5
    """Lines on built track are free to build but not to run, so their number needs a limit."""
    search: RapidParams = RapidParams()


@dataclass(frozen=True)
class RapidMode:
    """What a mode is called in a network, and its defaults."""

    mode: str
    speed_kmh: float
    max_turn_deg: float = 135.0
    max_corners_per_km: float = 0.8


MODES = {
    "brt": RapidMode("brt", 34.0),
    "tram": RapidMode("tram", 32.0, max_turn_deg=105.0, max_corners_per_km=0.4),
    "rail": RapidMode("train", 50.0, max_turn_deg=105.0, max_corners_per_km=0.4),
}


IN_CITY = RapidDefaults(
    dwell_min=0.35, min_km=4.0, max_km=20.0, max_detour=1.4, picks_stations=True, shared_track=True
)
IN_FOLDER = RapidDefaults(
    dwell_min=0.0,
    min_km=0.0,
    max_km=np.inf,
    max_detour=np.inf,
    picks_stations=False,
    shared_track=False,
)
