"""The numbers of the PRT search, and the defaults of a city and of a network folder."""

from dataclasses import dataclass

from geotransit.search.sharing import Sharing


@dataclass(frozen=True)
class PrtParams:
    """The parameters of the annealing of guideways."""

    evaluations_per_station: int = 20_000
    """The default effort. Below ten stations it shrinks with their square."""
    most_evaluations: int = 4_000_000
    """The most default effort."""
    checked_slowness: int = 5
    """How many times as long an evaluation takes when closures or capacity are checked."""
    chaining: float = 0.3
    """The chance that another move is joined to the last before it is judged."""
    cooling: tuple[float, float] = (0.25, 0.015)
    """The share of worse moves accepted at the start and at the end of a run."""
    first_temperature: float = 0.1
    """As a share of a usual guideway's cost. The thermostat soon corrects it."""
    moves_per_pair: float = 150.0
    """The length of one run, for each pair of stations. Effort beyond it goes to reheating."""
    sharing: Sharing = Sharing("worst", after=0.3)
    """Which chains go on from which, in a network of more than `sharing_above` stations."""
    sharing_above: int = 30
    """Smaller networks gain more from chains that stay apart."""
    starts: int = 3
    """In a city, so many networks are designed apart, and the best goes on."""
    last_round: float = 0.25
    """The share of the effort that it then gets, after its riders are counted."""
    likely_detour: float = 1.2
    """Before there is a network, rides are taken to be this much longer than direct ones."""
    repairs: int = 3
    """How often the search is repeated, at less capacity, if the riders it wins overfill it."""


@dataclass(frozen=True)
class PrtDefaults:
    """What holds where a PRT design's keys are silent."""

    stations: int | None
    """How many stations are picked, or None for every stop."""
    spacing_km: float | None
    """The least distance between them, if there is room."""
    wait_min: float
    follows_links: bool
    """Whether guideways are the area's own links, with their times and costs."""
    riders_choose: bool
    """Whether riders are those who choose the pods, or all trips between the stations."""
    search: PrtParams = PrtParams()


IN_CITY = PrtDefaults(
    stations=20, spacing_km=0.55, wait_min=1.0, follows_links=False, riders_choose=True
)
IN_FOLDER = PrtDefaults(
    stations=None, spacing_km=None, wait_min=0.0, follows_links=True, riders_choose=False
)
