"""The numbers of the search that starts from today's network."""

from dataclasses import dataclass

from geotransit.scoring.departures import Reading

_READING = Reading(delay_weight=0.55, transfer_min=8.0, walk_weight=1.15)


@dataclass(frozen=True)
class RedesignParams:
    """The parameters of a redesign."""

    reading: Reading = _READING
    """What riders mind. It lies between the cautious reading and the generalised cost."""
    transfer_margin_min: float = 1.5
    """A transfer is counted on only with this much time beside its walk, as buses run late."""
    trials_per_stop: float = 0.6
    """The default effort, within `trials_range`."""
    trials_range: tuple[int, int] = (900, 1600)
    """The fewest and the most trials by default. A small network's are cheap: it gets the most."""
    evaluations_per_trial: int = 300
    """About so many sets of trips are timed in one trial, which is how a user's effort counts."""
    at_once: int = 2
    """So many trials run side by side, whatever the cores, and twice as many in a large city."""
    routes_per_trial: int = 12
    """The changes of route that one trial offers."""
    generations: int = 6
    """A trial offers changes to its best offers, and so on, up to so many times in all."""
    survivors: int = 3
    """So many of the best are changed."""
    children: int = 8
    """The best of them is changed in so many ways."""
    hope_buses: float = 0.1
    """A trial goes on only if its best offer is short of a gain by less than so many buses."""
    trial_weights: tuple[float, float, float] = (0.1, 0.7, 0.2)
    """How often a trial lifts out no line, one and two."""
    screening_blocks: int = 8
    """All offers are timed for so many blocks of 128 riders."""
    finalists: int = 8
    """The best so many are timed again, for other riders."""
    final_blocks: tuple[int, int] = (24, 40)
    """Those are so many blocks at the start, and so many at the end."""
    sure_errors: float = 4.0
    """A swap of one line for one is taken at once if it gains so many standard errors."""
    confirming_blocks: int = 32
    """Any other that seems to gain is timed once more, with all transfers, for so many blocks."""
    trust: float = 0.3
    """The finalists' timing still counts for this share, as it had riders of its own."""
    branching: float = 0.12
    """This share of the trials that lift out one line offers two branches in its place."""
    audits: tuple[float, ...] = (0.12, 0.28, 0.46, 0.66, 0.85)
    """When in the run the loads, the losers and the buses are worked out in full."""
    settling_from: float = 0.86
    """When in the run the limits stop yielding to any gain."""
    fleet_worth: float = 0.1
    """What the last bus saves of riders' time, times the fleet. It prices the next three."""
    buses_per_line: float = 0.1
    """Each line is charged as so many buses, which keeps the map legible."""
    buses_per_change: float = 0.05
    """So is each line that is not today's, so that nothing changes for next to no gain."""
    buses_per_awkward_min: float = 0.02
    """So is each minute of side streets, corners and streets without buses."""
    stiffness: tuple[float, float] = (0.3, 10.0)
    """How fast a limit's price rises with its excess, in mean trips: at first, and at the end."""
    margin: float = 0.85
    """The search aims at this share of the limits on riders, as others will show more losers."""
    dearest: float = 4.0
    """The highest price of a limit that is not the budget, in mean trips."""
    dearest_fleet: float = 3.0
    """The same for the peak fleet, in `fleet_worth`. A trial knows it only to a bus or two."""
    runners_up: int = 2
    """So many more plans are judged, if the best breaks a limit then."""
    repairs: int = 3
    """How often the search goes on, if its plan breaks a limit when it is judged."""
    repair_effort: float = 0.1
    """Each time takes this share of the effort."""
    losing_from_min: tuple[float, float] = (3.0, 11.0)
    """The rise in cost at which one journey begins to count as losing, and does so wholly."""
    reach_worth: float = 2.0
    """For most coverage, a point of people near a stop is worth so many of riders' time."""
    concept_effort: float = 0.55
    """Each other concept goes on from the plan, with this share of its effort."""
