"""The keys of a metro design."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from geotransit.settings.base import Count, File, NotNegative, Positive, Share, StopName, as_list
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
    min_radius_m: NotNegative | None = None
    """The radius of curves. Default 300, or less where the two keys above need it, or none."""
    budget: Positive | None = None
    """What construction may cost, in millions. With it, `max_km` has no default."""
    cost_per_km: NotNegative | None = None
    """The cost of track, in millions. By default the appraisal's."""
    cost_per_station: NotNegative | None = None
    """The cost of a station. By default the appraisal's."""
    water_factor: Annotated[float, Field(ge=1)] = 2
    """How many times as much track costs under water."""
    feeders: bool = False
    """Redesign the buses around the line."""
    may_cross_itself: bool | None = None
    """Whether the track may cross itself. By default only in a network folder."""
    ring: bool = False
    """Build a ring, which runs both ways round."""
    headway_min: Positive = 5
    """The headway."""
    time_weight: Share = 1
    """The weight of passengers' minutes. The rest goes to operating cost."""
    cost_per_train_hour: NotNegative | None = None
    """The cost of running a train, which `time_weight` weighs. Default the appraisal's, or 200."""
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
    roulette: bool = False
    """`annealing`: draw moves with a chance that follows the pre-selector's estimate."""
    alternatives: Annotated[int, Field(ge=0, le=20)] = 3
    """How many other good lines to report."""

    @property
    def reads_stations(self) -> bool:
        """A line to start from may."""
        return isinstance(self.start, Path)

    def ignored(self) -> dict[str, object]:
        """Return the other methods' key."""
        return {
            "preselect" if self.method == "annealing" else "roulette": f'method = "{self.method}"'
        }
