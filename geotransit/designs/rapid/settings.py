"""The keys of a rapid transit design."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from geotransit.settings.base import Count, File, NotNegative, Positive, Share, StopName
from geotransit.settings.design import DesignSettings
from geotransit.words import tr

_OF_ROUTES = (
    "on_streets", "min_km", "max_km", "max_detour", "loops", "station_spacing_km", "terminals",
    "max_pool", "max_turn_deg", "max_corners_per_km",
)  # fmt: skip
_OF_METHOD = {
    "annealing": (
        "lines", "stages", "moves_per_stage", "cooling_factor", "enter_by_new_stations",
        "enter_by_all_stations", "enter_by_likeness",
    ),
    "swarm": ("lines", "particles", "pull_to_swarm", "pull_to_own"),
}  # fmt: skip


class RapidSettings(DesignSettings):
    """`kind = "rapid"`. Where two defaults are given, the second is a network folder's."""

    method: Literal["hybrid", "annealing", "swarm", "exact", "enumeration", "milp"] = "hybrid"
    """The optimiser. `enumeration` and `milp` are checks for small cases."""
    mode: Literal["brt", "tram", "rail"] = "brt"
    """What runs, by default at 34, 32 or 50 km/h. A design named `tram` or `rail` is one."""
    on_streets: bool | None = None
    """Whether corridors follow streets or run straight. By default only rail runs straight."""
    budget: NotNegative | None = None
    """What construction may cost, in millions. By default the cost of 25 km."""
    budgets: tuple[NotNegative, ...] = ()
    """More budgets to design for, to chart coverage against cost."""
    cost_per_km: NotNegative | None = None
    """Millions for a km. Default `model.construction_cost_per_km`, or the appraisal's."""
    cost_per_station: NotNegative = 0
    """The cost of a station, where a folder gives none."""
    shared_track: bool | None = None
    """Pay once for track and stations that lines share. Default yes, or no."""
    max_sharing: Annotated[float, Field(ge=1)] | None = None
    """Unshared, the lines may cost so many budgets. Default 1.5, or any with `shared_track`."""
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
    max_turn_deg: Annotated[float, Field(gt=0, le=180)] | None = None
    """On streets, the sharpest corner. Default 135 for BRT, and else 105."""
    max_corners_per_km: NotNegative | None = None
    """On streets, the most corners of a line, beside one. Default 0.8 for BRT, and else 0.4."""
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
    feeders: bool = False
    """Redesign the buses around the lines."""
    lines: Count | None = None
    """`annealing` and `swarm`: search sets of so many lines, as the papers do. By default any."""
    stages: Count = 30
    """`annealing`: how many temperatures there are."""
    moves_per_stage: Count | None = None
    """`annealing`: the moves at each, of which the paper makes 30. By default all the effort."""
    cooling_factor: Annotated[float, Field(gt=0, le=1)] = 0.9
    """`annealing`: each temperature over the one before."""
    enter_by_likeness: Share = 0.92
    """`annealing`: the chance that lines like those that left enter. The paper's is 0."""
    enter_by_new_stations: Share = 0.4
    """`annealing`: else, the chance that one enters by the trips of unserved stations (Pr1)."""
    enter_by_all_stations: Share = 0.5
    """`annealing`: the chance that it enters by those of all its stations (Pr2)."""
    particles: Count = 60
    """`swarm`: its size."""
    pull_to_swarm: NotNegative = 2
    """`swarm`: how strongly a particle is drawn to the swarm's best (C1)."""
    pull_to_own: NotNegative = 2
    """`swarm`: how strongly it is drawn to its own best (C2)."""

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
        self.require_order("lines", "max_lines")
        if self.enter_by_new_stations + self.enter_by_all_stations > 1 + 1e-9:
            raise ValueError(
                "enter_by_new_stations and enter_by_all_stations add up to more than 1; lower one"
            )
        return self

    @property
    def reads_stations(self) -> bool:
        """A pool of the user's may."""
        return self.pool is not None

    def ignored(self) -> dict[str, object]:
        """Return the other methods' keys, and those whose place the user's own files take."""
        ignored: dict[str, object] = (
            {"station_spacing_km": tr("your own stations")} if self.stations else {}
        )
        ignored |= dict.fromkeys(_OF_ROUTES if self.pool else (), tr("your own pool"))
        others = [key for keys in _OF_METHOD.values() for key in keys]
        own = _OF_METHOD.get(self.method, ())
        ignored |= {key: f'method = "{self.method}"' for key in others if key not in own}
        return ignored | ({"car_ratio": "targets"} if self.targets else {})
