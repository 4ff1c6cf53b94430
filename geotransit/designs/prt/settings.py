"""The keys of a PRT design."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geotransit.settings.base import Box, File, NotNegative, Positive
from geotransit.settings.design import DesignSettings
from geotransit.words import tr

MOST_STATIONS = 300


class PrtSettings(DesignSettings):
    """`kind = "prt"`. Values and costs are for one study hour. Pods run at 36 km/h by default."""

    method: Literal["annealing", "report", "exact"] = "annealing"
    """The optimiser. `report` has only the ULTra report's moves; `exact` takes six stations."""
    acceptance: Literal["metropolis", "tanh"] | None = None
    """The rule for taking worse moves. By default `tanh` for `report`, and else `metropolis`."""
    stations: Annotated[int, Field(ge=2, le=MOST_STATIONS)] | File | None = None
    """How many to pick by demand, or your own as a point layer. Default 20, or all stops."""
    bbox: Box | None = None
    """Pick stations only inside this box."""
    area: File | None = None
    """Pick stations only inside this polygon layer."""
    trip_value: NotNegative = 3
    """What a trip would be worth if it took no time."""
    minute_value: NotNegative = 0.15
    """What each minute takes off that."""
    cost_per_km: NotNegative = 25
    """The cost of one-way guideway for each study hour of its life, unless links give it."""
    cost_weight: NotNegative = 1
    """The weight of cost against benefit."""
    cost_weights: tuple[NotNegative, ...] = ()
    """More weights to design for, to chart benefit against cost."""
    on_streets: bool | None = None
    """Whether guideways follow streets and cross parks, or run straight. In a city, they follow."""
    avoid: File | None = None
    """A polygon layer that no guideway may enter."""
    dear_areas: File | None = None
    """A polygon layer in which guideway costs `dear_factor` times as much."""
    dear_factor: NotNegative = 2
    """See `dear_areas`."""
    water_factor: NotNegative | Literal["ban"] = 3
    """How many times as much guideway costs over water, or `"ban"`."""
    capacity_per_hour: Positive | None = None
    """The most vehicles an hour on a guideway, empty ones included."""
    congested_per_hour: Positive | None = None
    """Charge for congestion: at so many occupied vehicles an hour, a minute's ride costs double."""
    diverge_between_merges: bool = False
    """Forbid two merges in a row with no diverge between them."""
    party_size: Annotated[float, Field(ge=1)] = 1
    """The mean passengers in an occupied vehicle."""
    robust: bool = False
    """Require that no single closed guideway cuts a station off."""
    wait_min: NotNegative | None = None
    """The wait for a vehicle, in door-to-door figures only. Default 1, or 0 in a network folder."""

    @property
    def station_layer(self) -> Path | None:
        """The user's own stations."""
        return self.stations if isinstance(self.stations, Path) else None

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        if self.bbox and self.area:
            raise ValueError("bbox and area each say where stations go; keep one")
        return self

    def ignored(self) -> dict[str, object]:
        """Return the keys that the exact method, or the lack of a layer, leaves idle."""
        ignored: dict[str, object] = (
            {"acceptance": 'method = "exact"'} if self.method == "exact" else {}
        )
        ignored["timetable"] = tr("pods, which come when they are called")
        return ignored | ({} if self.dear_areas else {"dear_factor": tr("no dear_areas")})
