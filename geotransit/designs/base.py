"""What every design kind is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from geotransit.model import Array, Instance, Links, Network, Pattern, Result
from geotransit.search.chains import Search
from geotransit.settings.base import Box, NotNegative, Positive, Section, StopName


class DesignSettings(Section):
    """`[designs.NAME]`: the keys of every kind."""

    kind: str
    """`bus`, `rapid`, `metro`, `prt` or `drawn`. A design so named may leave it out."""
    base: str | None = None
    """Another design to build on, in place of today's network."""
    speed_kmh: Positive | None = None
    """The running speed between stops."""
    dwell_min: NotNegative | None = None
    """The time at each stop."""

    @property
    def station_layer(self) -> Path | None:
        """A layer of points that must become stops before the design can run."""
        return None


class Site(Protocol):
    """Answers, in arrays, the questions that need geometry or files."""

    @property
    def instance(self) -> Instance:
        """The city or network."""

    @property
    def today(self) -> Network:
        """Today's lines."""

    @property
    def today_is_complete(self) -> bool:
        """Whether the user vouches for today's lines, as OpenStreetMap's may have gaps."""

    @property
    def base(self) -> Network:
        """The whole network that the design builds on: its `base` design's, or today's."""

    @property
    def base_lines(self) -> Network:
        """The lines that the `base` design chose itself."""

    @property
    def construction_cost_per_km(self) -> float:
        """The cost of a corridor where a design states none."""

    def find_stop(self, name: StopName) -> int:
        """Return a stop by its id, its name or a position."""

    def stops_of_layer(self, path: Path) -> Array:
        """Return the stops that a design's `station_layer` became."""

    def stops_on_main_roads(self) -> Array:
        """Return a mask of a city's stops that lie on a main road, or of all if hardly any do."""

    def stops_inside(self, area: Path | Box) -> Array:
        """Return a mask of the stops in a polygon layer or a box."""

    def links_inside(self, area: Path) -> Array:
        """Return a mask of the candidate links that enter a polygon layer."""

    def km_inside(self, pairs: Array, area: Path | None) -> Array:
        """Return how far straight lines between stops run in a layer, or else over water."""

    def corridors(self, stations: Array, *, on_streets: bool) -> Links:
        """Return links between neighbouring stations, numbered by their place in `stations`."""

    def rides(self, stops: Array) -> tuple[Array, Array]:
        """Return the minutes and km of the quickest drive between each two of some stops."""

    def drive_round(self, stops: tuple[int, ...]) -> Pattern:
        """Return the loop that drives from each of some stops to the next, without dwell."""

    def read_lines(
        self,
        path: Path,
        speed_kmh: float | None = None,
        dwell_min: float | None = None,
        mode: str | None = None,
    ) -> Network:
        """Return the lines of a lines file, snapped to stops and timed."""

    def read_matrix(self, path: Path) -> Array:
        """Return a table of minutes between zones, which must give every pair that has trips."""


@dataclass(frozen=True)
class Kind:
    """A design kind: its settings, the function that designs it, and its objective in words."""

    settings: type[DesignSettings]
    design: Callable[[Site, Any, Search], Result]
    objective: str
    maximises: bool = False
