"""Hold a finished bus design to its limits, as it is judged: on other riders, and its own week."""

from typing import NamedTuple

import numpy as np

from geotransit.designs.bus.model.objective import Figure
from geotransit.designs.bus.problem import BusProblem
from geotransit.errors import some
from geotransit.model import Row
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.study.proposal import Proposal
from geotransit.words import joined, tr

_TRACE = 1e-6


class Check(NamedTuple):
    """A limit's name in the summary, the figure that a search steers it by, and its state."""

    name: str
    figure: Figure
    value: float
    limit: float

    @property
    def holds(self) -> bool:
        """Whether the design keeps it."""
        over = self.value - self.limit
        return bool((-over if self.figure is Figure.REACH else over) <= _TRACE * max(self.limit, 1))

    def row(self) -> Row:
        """Return its entry in a summary."""
        return {"name": self.name, "value": self.value, "limit": self.limit, "holds": self.holds}


def checks(problem: BusProblem, proposal: Proposal) -> list[Check]:
    """Return each limit that a design has."""
    after, cautious, model = proposal.after, proposal.cautious, problem.instance.model
    buses, figures, found = after.network.buses, after.figures(), []
    if problem.total_fleet:
        found.append(Check("vehicles", Figure.HOURS, buses.vehicles, problem.total_fleet))
    if problem.budget.most < np.inf:
        name = "vehicle_hours" if problem.settings.vehicle_hours else "operating_cost"
        most = problem.budget.most + problem.budget.cost(problem.kept.buses, model)
        found.append(Check(name, Figure.COST, problem.budget.cost(buses, model), most))
    if problem.from_today and proposal.week and problem.settings.fleet == "existing":
        then, now = (week.year.figures() for week in (proposal.week.before, proposal.week.after))
        found.append(Check("peak_fleet", Figure.BUSES, now["peak_fleet"], then["peak_fleet"]))
        if not proposal.area.settings.timetable.vehicle_hours:
            key = "operating_cost_per_year"
            found.append(Check(key, Figure.COST, now[key], then[key]))
    if floor := problem.coverage.floor:
        found.append(Check("people_near_stop", Figure.REACH, figures["people_near_stop"], floor))
    if len(problem.landmarks):
        found.append(Check("key_stops_lost", Figure.UNSERVED, len(_lost(problem, proposal)), 0))
    if problem.most_losing < 1:
        losing = max(proposal.comparison.riders.losing, cautious.shift.losing if cautious else 0)
        found.append(Check("riders_losing", Figure.LOSING, losing, problem.most_losing))
    if problem.most_stranded < 1 and cautious:
        found.append(
            Check("riders_stranded", Figure.STRANDED, cautious.stranded, problem.most_stranded)
        )
    return found


def note_broken(problem: BusProblem, proposal: Proposal, wider: Row | None) -> None:
    """Say which limits no plan was found to keep, and what it would take.

    `wider` tells what more reach would cost.
    """
    for check in (check for check in checks(problem, proposal) if not check.holds):
        value, limit = check.value, check.limit
        if check.figure is Figure.REACH:
            more = tr("Raise the fleet, lines, max_stops or the search effort.")
            if wider:
                need = tr("About {count:,} more buses would reach {share:.1%}.")
                more = joined([need(count=wider["buses"], share=wider["people_near_stop"]), more])
            note(
                DESIGN,
                tr(
                    "Only {value:.1%} of people are near a stop, short of the floor of "
                    "{limit:.1%}. {more}",
                    value=value,
                    limit=limit,
                    more=more,
                ),
                WARNING,
            )
        elif check.figure is Figure.UNSERVED:
            stops = some(map(problem.instance.stops.label, _lost(problem, proposal)))
            note(
                DESIGN,
                tr(
                    "A hospital, college, station or busy stop loses its bus at {stops}. Raise the "
                    "fleet, or keep the line that serves it.",
                    stops=stops,
                ),
                WARNING,
            )
        elif check.figure in {Figure.LOSING, Figure.STRANDED}:
            harm = (
                tr("lose over five minutes")
                if check.figure is Figure.LOSING
                else tr("are stranded")
            )
            note(
                DESIGN,
                tr(
                    "{value:.1%} of today's riders {harm}, above max_{check}. No plan was found "
                    "within it. It would take a limit of {other_value:g}, more to spend, or fewer "
                    "rules.",
                    value=value,
                    harm=harm,
                    check=check.name,
                    other_value=np.ceil(1000 * value) / 1000,
                ),
                WARNING,
            )
        else:
            note(
                DESIGN,
                tr(
                    "No plan was found with {check} within {limit:,.1f}. This one takes "
                    "{value:,.1f}.",
                    check=check.name,
                    limit=limit,
                    value=value,
                ),
                WARNING,
            )


def _lost(problem: BusProblem, proposal: Proposal) -> list[int]:
    served = proposal.after.network.served(len(problem.instance.stops))
    return list(problem.landmarks[~served[problem.landmarks]].tolist())
