"""The keys of a bus design."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geotransit.settings.base import Count, File, NotNegative, Positive, Share, StopName, as_list
from geotransit.settings.design import DesignSettings

_ONLY_THESIS = (
    "cycles",
    "thesis_stops",
    "express_lines",
    "move_weights",
    "min_lines",
    "max_lines",
    "target_cost",
)
_ONLY_ANNEALING = (
    "pareto", "min_stops", "max_stops", "min_km", "max_km", "max_detour", "min_headway_min",
    "people_near_stop", "express", "loops", "must_serve", "avoid", "budget_per_hour",
    "vehicle_hours", "max_riders_losing", "headways_min", "min_riders_per_hour", "terminals",
    "max_riders_stranded", "concepts", "from_scratch",
)  # fmt: skip
_NOT_IN_STEPS = (
    "method",
    "objective",
    "pareto",
    "lines",
    "express",
    "loops",
    "start",
    "concepts",
    "from_scratch",
)
_OF_EVERY_LINE = (
    "lines", "min_stops", "max_stops", "min_km", "max_km", "max_detour", "min_headway_min",
    "max_headway_min", "headways_min", "min_riders_per_hour", "call_at_passed_stops", "avoid",
    "speed_kmh", "dwell_min",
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
    budget_per_hour: Positive | None = None
    """The most that all buses may cost in an hour. Today's, with `fleet = "existing"`."""
    vehicle_hours: Positive | None = None
    """The most revenue hours in an hour, in place of a budget in money."""
    max_riders_losing: Share | None = None
    """The largest share of today's riders who may lose over five minutes. Default 0.1."""
    max_riders_stranded: Share | None = None
    """The largest share of today's riders who may be left without a ride. Default 0.01."""
    concepts: bool = False
    """Also design the plans for most riders and for most coverage, at the same cost."""
    from_scratch: bool = False
    """Design every line afresh, even where the search could start from today's network."""
    max_changes: Count | None = None
    """Improve today's network by at most so many changes. At most 0.05 then lose, by default."""
    headways_min: Annotated[tuple[Positive, ...], BeforeValidator(as_list)] | None = None
    """The headways to choose from, or `[]` for any. Default 3 to 60 by the clock face, or any."""
    min_riders_per_hour: NotNegative | None = None
    """From scratch, a line with fewer and under half the mean may go. Default 10, or none."""
    terminals: File | None = None
    """A point layer of more places where a bus can turn and wait."""
    turn_anywhere: bool = False
    """Let lines end at any stop, at no cost."""
    call_at_passed_stops: bool | None = None
    """By default a city's lines do, unless `max_stops`, `speed_kmh` or `dwell_min` is set."""
    keep_landmarks: bool = True
    """Hospitals, colleges, stations, airports and the busiest stops keep their bus."""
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
    """The longest headway. Default 60."""
    people_near_stop: Share | Literal["existing"] | None = None
    """The least share of people near a served stop. Default today's less a point, or all stops."""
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
    min_lines: Count | None = None
    """`thesis`: the fewest lines (N1)."""
    max_lines: Count | None = None
    """`thesis`: the most lines, express lines included (N2)."""
    target_cost: Positive | None = None
    """`thesis`: a local search ends at this cost, and the quickest lines within it are returned."""
    move_weights: tuple[NotNegative, NotNegative, NotNegative, NotNegative] = (1, 1, 1, 1)
    """`thesis`: the weights of flipping a part, swapping parts, shuffling stops, swapping stops."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for limit in ("stops", "km", "headway_min", "lines"):
            self.require_order(f"min_{limit}", f"max_{limit}")
        self.require_order("min_lines", "lines")
        self.require_order("lines", "max_lines")
        if self.budget_per_hour and self.vehicle_hours:
            raise ValueError("budget_per_hour and vehicle_hours each set the budget; keep one")
        if self.from_scratch and self.start:
            raise ValueError("from_scratch and start each say where to begin; keep one")
        if not sum(self.move_weights):
            raise ValueError("move_weights are all 0; give one of them a weight")
        return self

    @property
    def shapes_lines(self) -> bool:
        """Whether it sets a rule for every line, which today's lines need not keep."""
        is_set = any(getattr(self, key) is not None for key in _OF_EVERY_LINE)
        return is_set or self.express or self.loops

    def ignored(self) -> dict[str, object]:
        """Return the other method's keys."""
        if self.max_changes:
            return dict.fromkeys((*_NOT_IN_STEPS, *_ONLY_THESIS), "max_changes")
        keys = _ONLY_ANNEALING if self.method == "thesis" else _ONLY_THESIS
        return dict.fromkeys(keys, f'method = "{self.method}"')
