"""What a design method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from geotransit.model.arrays import Array
from geotransit.model.network import Network

Row: TypeAlias = dict[str, Any]
# The path between two stops.
Tracks: TypeAlias = dict[tuple[int, int], Array]
# The names of the plans that a bus design sets side by side, from the least reach to the most.
CONCEPTS = "most riders", "same reach", "most coverage"


@dataclass(frozen=True)
class Variant:
    """Another answer worth a look: a point of a front or a sweep, a runner-up, or one step.

    A step's `network` holds only its new lines, and `replaced` those that they replace.
    """

    figures: Row
    network: Network = field(default_factory=Network)
    guideways: tuple["Guideway", ...] | None = None
    replaced: Network = field(default_factory=Network)


@dataclass(frozen=True)
class Guideway:
    """A one-way PRT link between two stops, with its path and its flows an hour."""

    tail: int
    head: int
    figures: Row
    path: Array


@dataclass(frozen=True)
class Investment:
    """What a design knows of its own costs: its works in millions, and a vehicle's hour."""

    works: float | None = None
    per_vehicle_hour: float | None = None


@dataclass(frozen=True)
class Effort:
    """What a search took. `history` holds its best objective after so many evaluations."""

    evaluations: int = 0
    seconds: float = 0.0
    history: tuple[tuple[int, float], ...] = ()

    def then(self, later: "Effort") -> "Effort":
        """Return the effort of this phase and the next.

        Parameters
        ----------
        later
            The next phase's effort.
        """
        shifted = tuple((self.evaluations + spent, best) for spent, best in later.history)
        return Effort(
            self.evaluations + later.evaluations,
            self.seconds + later.seconds,
            self.history + shifted,
        )

    @staticmethod
    def at_once(tasks: Sequence["Effort"], shown: "Effort | None" = None) -> "Effort":
        """Return the effort of tasks that ran side by side, with the history of one of them.

        Parameters
        ----------
        tasks
            The effort of each.
        shown
            The one whose history is kept.
        """
        return Effort(
            sum(task.evaluations for task in tasks),
            max((task.seconds for task in tasks), default=0.0),
            shown.history if shown else (),
        )


@dataclass(frozen=True)
class Result:
    """The lines that a design chose (`network`), and the lines that run beside them (`kept`).

    An `objective` of None is the mean trip time, which need not be worked out twice. Where
    it is taken on the places that are judged, `searched_objective` is the search's own.
    `details` joins the summary as it is. `before` and `after` join the figures of the
    assignment. `variants` holds named lists of other answers, and `trade_off` names two of their
    figures to chart, across and up. `used` gives the value of each setting whose default was
    worked out. `tracks` are the paths between stations, where they are not straight.
    """

    method: str
    objective: float | None
    network: Network
    kept: Network = field(default_factory=Network)
    guideways: tuple[Guideway, ...] | None = None
    effort: Effort = field(default_factory=Effort)
    details: Row = field(default_factory=dict)
    before: Row = field(default_factory=dict)
    after: Row = field(default_factory=dict)
    used: Row = field(default_factory=dict)
    variants: dict[str, tuple[Variant, ...]] = field(default_factory=dict)
    trade_off: tuple[str, str] | None = None
    tracks: Tracks = field(default_factory=dict)
    investment: Investment = Investment()
    searched_objective: float | None = None
