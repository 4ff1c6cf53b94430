"""The keys of a rapid transit design."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from geotransit.settings.base import Count, File, NotNegative, Positive, StopName
from geotransit.settings.design import DesignSettings

_OF_ROUTES = (
    "on_streets", "min_km", "max_km", "max_detour", "loops", "station_spacing_km", "terminals",
    "max_pool",
)  # fmt: skip


class RapidSettings(DesignSettings):
    """`kind = "rapid"`. Where two defaults are given, the second is a network folder's."""

    method: Literal["hybrid", "annealing", "swarm", "exact", "enumeration", "milp"] = "hybrid"
    """The optimiser. `enumeration` and `milp` are checks for small cases."""
    mode: Literal["brt", "tram", "rail"] = "brt"
    """What runs, by default at 34, 32 or 50 km/h. A design named `tram` or `rail` is one."""
    on_streets: bool | None = None
    """Whether corridors follow streets or run straight. By default only rail runs straight."""
    budget: NotNegative | None = None
    """What construction may cost. By default the cost of 25 km."""
    budgets: tuple[NotNegative, ...] = ()
    """More budgets to design for, to chart coverage against cost."""
    cost_per_km: NotNegative | None = None
    """The cost of track, where a folder gives none. Default `model.construction_cost_per_km`."""
    cost_per_station: NotNegative = 0
    """The cost of a station, where a folder gives none."""
    shared_track: bool = False
    """Pay once for links and stations that lines share."""
    car_ratio: Positive = 1.5
    """A trip is covered if it takes at most so many times as long as by car."""
    targets: File | None = None
    """A table of target minutes between zones, long or square, in place of `car_ratio`."""
    headway_min: Positive = 5
    """The headway of every line."""
    max_lines: Count | None = None
    """The most lines to build."""
    min_km: NotNegative | None = None
    """The shortest line. Default 4 (less in a small town), or no limit."""
    max_km: Positive | None = None
    """The longest line. Default 20, or no limit."""
    max_detour: Annotated[float, Field(ge=1)] | None = None
    """The most that a line may be of the distance between its ends. Default 1.4, or no limit."""
    loops: bool = False
    """Allow circular lines, which run both ways round."""
    stations: File | None = None
    """Your own stations, as a point layer. By default the major stops."""
    station_spacing_km: Positive = 0.6
    """The least distance between the major stops that are chosen."""
    terminals: tuple[StopName, ...] = ()
    """Lines begin and end only at the stations nearest to these. By default at any."""
    pool: File | None = None
    """Your own candidate lines, as a lines file."""
    max_pool: Count = 10_000
    """With more routes than this, the pool is a sample of them."""

    @property
    def station_layer(self) -> Path | None:
        """The user's own stations."""
        return self.stations

    @model_validator(mode="before")
    @classmethod
    def _mode_from_name(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        name = (info.context or {}).get("design")
        return {"mode": name} | table if name in {"tram", "rail"} else table

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self.require_order("min_km", "max_km")
        return self

    @property
    def reads_stations(self) -> bool:
        """A pool of the user's may."""
        return self.pool is not None

    def ignored(self) -> dict[str, str]:
        """Return the keys whose place the user's own files take."""
        ignored = {"station_spacing_km": "your own stations"} if self.stations else {}
        ignored |= dict.fromkeys(_OF_ROUTES if self.pool else (), "your own pool")
        return ignored | ({"car_ratio": "targets"} if self.targets else {})
