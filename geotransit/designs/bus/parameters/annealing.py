"""The parameters of the annealing of a new network."""

from dataclasses import dataclass

from geotransit.designs.bus.model import moves
from geotransit.designs.bus.parameters.recombining import RecombiningParams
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
    cost: float = 0.2
    """For spending the whole budget of money or hours once more."""
    losing: float = 0.3
    """For making every rider lose."""
    most_losing: float = 6.0
    """That price rises no higher, as the limit may be out of reach."""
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

    chains: int | None = None
    """How many run side by side, unless the user says. By default as for any search."""
    batch: int = 32
    """The changes tried on a line each time that it is lifted out."""
    exchanges: float = 2.0
    """The swaps between two lines that are tried after each batch."""
    most_rides: int | None = None
    """The search sees no trip that boards more often. Reported figures see them all."""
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
    rider_checks: tuple[float, ...] = (0.15, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    """When in the run the riders, and those of them who lose, are counted afresh."""
    load_checks: tuple[float, ...] = (0.4, 0.6, 0.8, 0.9)
    """When in the run lines get the crowding, the dwell and the buses that their loads mean."""
    losing_from_min: tuple[float, float] = (4.5, 8.5)
    """The rise in cost at which a trip begins to count as losing, and at which it does wholly."""
    losing_margin: float = 0.9
    """The search aims at this share of the limit, as other places will show more losers."""
    whole_buses: tuple[float, float] = (0.3, 0.7)
    """When in the run a line begins to pay for whole buses, and when it does so fully."""
    listed_retiming: float = 3.0
    """How many times as often a headway is changed when it comes from a list."""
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
    recombining: RecombiningParams = RecombiningParams()
    """What a small network's search does with effort beyond one annealing."""
