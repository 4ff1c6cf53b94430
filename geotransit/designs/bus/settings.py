"""The keys of a bus design."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geotransit.settings.base import Count, File, NotNegative, Positive, Share, StopName, as_list
from geotransit.settings.design import DesignSettings

_ONLY_THESIS = ("cycles", "thesis_stops", "express_lines", "move_weights")
_ONLY_ANNEALING = (
    "pareto", "min_stops", "max_stops", "min_km", "max_km", "max_detour", "min_headway_min",
    "people_near_stop", "express", "loops", "must_serve", "avoid",
)  # fmt: skip


class BusSettings(DesignSettings):
    """`kind = "bus"`. Where two defaults are given, the second is a network folder's."""

    method: Literal["annealing", "thesis"] = "annealing"
    """The optimiser."""
    objective: Literal["travel_time", "route_time"] = "travel_time"
    """What to minimise: the mean trip time, or the sum of the lines' one-way times."""
    pareto: bool = False
    """Also return the front of trip time against the fleet, or against route time without one."""
    fleet: Count | Literal["existing"] | None = None
    """The buses in service, kept lines included. By default it is estimated from the demand."""
    lines: Count | None = None
    """Exactly so many distinct lines. By default the search chooses."""
    min_stops: Annotated[int, Field(ge=2)] | None = None
    """The fewest stops of a line. Default 4, or 2."""
    max_stops: Annotated[int, Field(ge=2)] | None = None
    """The most stops of a line. Default 70, or no limit."""
    min_km: NotNegative | None = None
    """The shortest line. Default 3 (less in a small town), or no limit."""
    max_km: Positive | None = None
    """The longest line. Default 22, or no limit."""
    max_detour: Annotated[float, Field(ge=1)] | None = None
    """The most that any part may be of the straight distance. Default 1.5, or no limit."""
    min_headway_min: Positive | None = None
    """The shortest headway. Default 3, or no limit."""
    max_headway_min: Positive | None = None
    """The longest headway. Default 30, or 60."""
    people_near_stop: Share | None = None
    """The least share of people near a served stop. Default today's, or every stop served."""
    express: bool = False
    """Allow lines that call only at their ends and at major stops."""
    loops: bool = False
    """Allow circular lines, which run both ways round."""
    keep: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """The ids of today's bus lines that stay as they are."""
    must_serve: tuple[StopName, ...] = ()
    """Stops that must be served, each an id, a name or `[longitude, latitude]`."""
    avoid: File | None = None
    """A polygon layer that new lines may not enter."""
    start: Literal["existing"] | File | None = None
    """Begin the search from today's lines, or from a lines file."""
    cycles: Count = 10
    """`thesis`: the rounds of local search, each followed by new express lines."""
    thesis_stops: Annotated[int, Field(ge=3)] = 30
    """`thesis`: how many of a city's stops it serves. It serves all of a network folder's."""
    express_lines: Annotated[int, Field(ge=0)] = 1
    """`thesis`: the most express lines."""
    move_weights: tuple[NotNegative, NotNegative, NotNegative, NotNegative] = (1, 1, 1, 1)
    """`thesis`: the weights of flipping a part, swapping parts, shuffling stops, swapping stops."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for limit in ("stops", "km", "headway_min"):
            self.require_order(f"min_{limit}", f"max_{limit}")
        if not sum(self.move_weights):
            raise ValueError("move_weights are all 0; give one of them a weight")
        return self

    def ignored(self) -> dict[str, str]:
        """Return the other method's keys."""
        keys = _ONLY_ANNEALING if self.method == "thesis" else _ONLY_THESIS
        return dict.fromkeys(keys, f'method = "{self.method}"')
