"""What the writers of files need to know: the place, and each proposal for it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.frame import Frame
from geotransit.model import Array, Instance, Line, Network, Result
from geotransit.scoring.metrics import Score
from geotransit.settings.sections import OutputSettings

OSM_CREDIT = "© OpenStreetMap contributors"


@dataclass(frozen=True)
class Scene:
    """`xy` is where the stops are drawn. Off Earth, that is a diagram around 0, 0."""

    title: str
    instance: Instance
    frame: Frame
    xy: Array
    zone_shapes: Array
    output: OutputSettings
    edges: dict[str, tuple[str, str]]
    today: Network = field(default_factory=Network)
    today_source: str = ""
    demand_source: str = ""
    demand_is_estimate: bool = False
    basemap: Basemap | None = None
    on_earth: bool = True
    date: str = ""
    hours: tuple[str, ...] = ("07:00", "09:00")
    timezone: str = ""

    @cached_property
    def today_score(self) -> Score:
        """Today's network with its trips assigned. With no lines, everyone walks."""
        return Score.of(self.instance, self.today)

    @property
    def credit(self) -> str:
        """Whom to thank for the data."""
        return " · ".join(filter(None, [OSM_CREDIT if self.basemap else "", self.output.credit]))

    def line_name(self, line: Line) -> str:
        """Name a line by its ends, unless it has a name."""
        if line.name:
            return line.name
        stops = self.instance.stops
        named = [stop for stop in line.stops if stops.names[stop]]
        named = named if len(named) > 1 else list(line.stops)
        first, last = named[0], named[len(named) // 2 if line.main.loop else -1]
        ends = f"{stops.label(first)} \u2013 {stops.label(last)}"
        return ends + " (loop)" * line.main.loop + " (express)" * bool(line.main.via)


@dataclass(frozen=True)
class Proposal:
    """A finished design, scored beside the network that it replaces or builds on."""

    name: str
    kind: str
    objective_name: str
    base: str | None
    seed: int
    result: Result
    before: Score
    after: Score
    notes: tuple[str, ...]
    interrupted: bool

    @property
    def has_before(self) -> bool:
        """Whether there is a network to compare with, or a design's own reason to use walking."""
        return bool(self.before.network or (self.before.instance.is_city and self.result.before))

    @property
    def lines(self) -> Network:
        """The lines to show. A PRT design has guideways instead."""
        return self.result.network if self.result.guideways is None else Network()

    @cached_property
    def change_min(self) -> Array:
        """Each zone's change in mean trip time. A gain is negative."""
        change = self.after.zone_minutes - self.before.zone_minutes
        return np.asarray(change if self.has_before else change * np.nan)

    def share_of_people(self, zones: Array) -> float:
        """Return the share of people who live in some zones."""
        people = self.after.instance.zones.people
        return float(people[zones].sum() / max(people.sum(), 1e-12))
