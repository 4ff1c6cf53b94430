"""A finished design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotransit.model import Array, Network, Result
from geotransit.scoring.metrics import Score
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea


@dataclass(frozen=True)
class Proposal:
    """A finished design, scored beside the network that it replaces or builds on."""

    area: StudyArea
    name: str
    settings: DesignSettings
    objective_name: str
    seed: int
    result: Result
    before: Score
    after: Score
    notes: tuple[str, ...]
    interrupted: bool
    on: "Proposal | None" = None

    @property
    def base(self) -> str | None:
        """The name of the design that it builds on."""
        return self.on.name if self.on else None

    @property
    def chain(self) -> "tuple[Proposal, ...]":
        """The designs that it builds on, in order, and then itself."""
        return (*(self.on.chain if self.on else ()), self)

    @property
    def has_before(self) -> bool:
        """Whether there is a network to compare with, or a design's own reason to use walking."""
        return bool(self.before.network or (self.area.basemap and self.result.before))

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
