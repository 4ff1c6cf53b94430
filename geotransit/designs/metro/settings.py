"""The keys of a metro design."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from geotransit.settings.base import Count, File, NotNegative, Positive, StopName, as_list
from geotransit.settings.design import DesignSettings

Neighbourhood = Literal["add_delete", "exchange", "reshape"]


class MetroSettings(DesignSettings):
    """`kind = "metro"`. Where two defaults are given, the second is a network folder's."""

    method: Literal["annealing", "tabu", "hill_climbing"] = "annealing"
    """The optimiser."""
    through: StopName | None = None
    """One station: an id, a name or `[longitude, latitude]`. By default the busiest stop."""
    max_km: Positive | None = None
    """The longest line. Default 10, or no limit."""
    min_spacing_km: NotNegative | None = None
    """The least distance from one station to the next. Default 0.8, or none."""
    max_turn_deg: Annotated[float, Field(gt=0, le=180)] | None = None
    """The sharpest turn at a station. Default 50 (80 for a ring), or no limit."""
    may_cross_itself: bool | None = None
    """Whether the track may cross itself. By default only in a network folder."""
    ring: bool = False
    """Build a ring, which runs both ways round."""
    headway_min: Positive = 5
    """The headway."""
    time_weight: Annotated[float, Field(gt=0, le=1)] = 1
    """The weight of passengers' minutes. The rest goes to operating cost."""
    cost_per_train_hour: NotNegative = 200
    """The operating cost that `time_weight` weighs."""
    start: Literal["growth", "short_lines", "hill_climbing", "preselection", "random"] | File = (
        "growth"
    )
    """Where the search begins: one of these ways, or the first line of a lines file."""
    neighbourhoods: Annotated[
        tuple[Neighbourhood, ...], BeforeValidator(as_list), Field(min_length=1)
    ] = ("add_delete", "exchange", "reshape")
    """The moves. `reshape` changes several stations at once."""
    preselect: Count | None = None
    """`tabu` and `hill_climbing`: score only the pre-selector's best so many moves of a kind."""
    alternatives: Annotated[int, Field(ge=0, le=20)] = 3
    """How many other good lines to report."""

    @property
    def reads_stations(self) -> bool:
        """A line to start from may."""
        return isinstance(self.start, Path)

    def ignored(self) -> dict[str, str]:
        """Return the keys that the method, or the weight of time, leaves idle."""
        ignored = {"preselect": 'method = "annealing"'} if self.method == "annealing" else {}
        return ignored | (
            {"cost_per_train_hour": "time_weight = 1"} if self.time_weight == 1 else {}
        )
