"""The keys by which designs are valued in one currency."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from geotransit.settings.base import Count, NotNegative, Positive, Section

Mode = Literal["bus", "coach", "brt", "tram", "train", "subway", "ferry", "prt"]


class ModePrices(NamedTuple):
    """What a mode costs: in millions to build and to buy, and in units to run."""

    per_km: float
    per_station: float
    per_vehicle: float
    per_vehicle_hour: float | None
    """None stands for the buses' costs by hour and by km."""
    vehicle_life_years: int


# The year of every default price, those of `[model]` too. docs/appraisal.md gives the sources.
PRICE_YEAR = 2023
USUAL_PRICES = {
    "bus": ModePrices(0, 0, 0.6, None, 12),
    "coach": ModePrices(0, 0, 0.7, None, 12),
    "brt": ModePrices(5, 0, 0.9, None, 12),
    "tram": ModePrices(38, 0, 4.5, 270, 25),
    "train": ModePrices(55, 0, 12, 470, 25),
    "subway": ModePrices(120, 68, 12, 320, 25),
    "ferry": ModePrices(0, 2, 6, 700, 25),
    "prt": ModePrices(6, 1.5, 0.15, 15, 12),
}
_LIKE = {"trolleybus": "bus", "light_rail": "tram", "monorail": "subway"}


class AppraisalSettings(Section):
    """`[appraisal]`: what designs are worth. A table has a number for any of the modes."""

    currency: str = "$"
    """The sign of the currency of every cost and value. The defaults are US dollars."""
    price_year: Count = PRICE_YEAR
    """The year of those prices, which the report states. The defaults do not change with it."""
    value_of_hour: NotNegative = 15
    """What riders would pay to save an hour of riding."""
    life_years: Count = 30
    """The years over which capital is written off. Vehicles last 12 or 25 at most."""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.035
    """The real yearly rate, as a share."""
    service_hours_per_day: Positive = 13
    """How many study hours' worth of service a day has, where no feed covers the day."""
    cost_per_km: dict[Mode, NotNegative] = {}  # noqa: RUF012  (pydantic copies defaults)
    """Millions for track that a design does not price itself, as in `{ tram = 30 }`."""
    cost_per_station: dict[Mode, NotNegative] = {}  # noqa: RUF012
    """Millions for such a station."""
    cost_per_vehicle: dict[Mode, NotNegative] = {}  # noqa: RUF012
    """Millions for a vehicle or a train."""
    cost_per_vehicle_hour: dict[Mode, NotNegative] = {}  # noqa: RUF012
    """The cost of running one for an hour. Buses, coaches and BRT take those of `[model]`."""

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
