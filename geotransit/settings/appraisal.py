"""The keys by which designs are valued in one currency."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from geotransit.settings.base import Count, NotNegative, Positive, Section

Mode = Literal["bus", "brt", "tram", "train", "subway", "prt"]


class ModePrices(NamedTuple):
    """What a mode costs: in millions to build and to buy, and in units to run."""

    per_km: float
    per_station: float
    per_vehicle: float
    per_vehicle_hour: float | None
    """None stands for the buses' costs by hour and by km."""
    vehicle_life_years: int


# docs/appraisal.md gives the sources.
USUAL_PRICES = {
    "bus": ModePrices(0, 0, 0.5, None, 12),
    "brt": ModePrices(5, 0, 0.8, None, 12),
    "tram": ModePrices(25, 0, 3.5, 170, 25),
    "train": ModePrices(35, 0, 10, 300, 25),
    "subway": ModePrices(70, 40, 8, 200, 25),
    "prt": ModePrices(4, 1, 0.1, 10, 12),
}
_LIKE = {"trolleybus": "bus", "light_rail": "tram", "monorail": "subway"}


class AppraisalSettings(Section):
    """`[appraisal]`: what designs are worth. A table has a number for any of the modes."""

    currency: str = "$"
    """The sign of the currency of every cost and value. The defaults are US dollars."""
    value_of_hour: NotNegative = 15
    """What riders would pay to save an hour of riding."""
    life_years: Count = 30
    """The years over which capital is written off. Vehicles last 12 or 25 at most."""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.035
    """The real yearly rate, as a share."""
    service_hours_per_day: Positive = 13
    """How many study hours' worth of service a day has, unless its timetable is planned."""
    cost_per_km: dict[Mode, NotNegative] = {}  # noqa: RUF012  (pydantic copies defaults)
    """Millions for track that a design does not price itself, as in `{ tram = 30 }`."""
    cost_per_station: dict[Mode, NotNegative] = {}  # noqa: RUF012
    """Millions for such a station."""
    cost_per_vehicle: dict[Mode, NotNegative] = {}  # noqa: RUF012
    """Millions for a vehicle or a train."""
    cost_per_vehicle_hour: dict[Mode, NotNegative] = {}  # noqa: RUF012
    """The cost of running one for an hour. Buses and BRT take those of `[model]`."""

    def prices(self, mode: str) -> ModePrices:
        """Return a mode's prices. One that has none of its own is priced as a tram."""
        mode = _LIKE.get(mode, mode if mode in USUAL_PRICES else "tram")
        keys = "per_km", "per_station", "per_vehicle", "per_vehicle_hour"
        tables = {key: getattr(self, f"cost_{key}") for key in keys}
        return USUAL_PRICES[mode]._replace(
            **{key: table[mode] for key, table in tables.items() if mode in table}
        )

    def yearly_share(self, life_years: float) -> float:
        """Return the equal yearly payment that repays one unit of capital."""
        years, rate = min(life_years, self.life_years), self.discount_rate
        return float(rate / (1 - (1 + rate) ** -years) if rate else 1 / years)
