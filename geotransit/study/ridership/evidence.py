"""All that the riders of a city are found from."""

from dataclasses import dataclass

from geotransit.city.demand.zones import Demand
from geotransit.city.streets.basemap import Basemap
from geotransit.model import Instance, Network
from geotransit.settings.sections import Sections
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.study.ridership.counted import Counted


@dataclass(frozen=True)
class Evidence:
    """`centres` is the city with trips between its zones. `today` is empty unless it is trusted."""

    settings: Sections
    basemap: Basemap
    timetable: Timetable | None
    demand: Demand
    centres: Instance
    today: Network
    counted: Counted | None

    @property
    def is_modelled(self) -> bool:
        """Whether the ridership model says who rides, as it does not for a table or fixed trips."""
        return self.demand.is_estimate and self.settings.demand.mode_choice
