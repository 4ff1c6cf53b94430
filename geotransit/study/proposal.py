"""A finished design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotransit.model import Array, Network, Result
from geotransit.runtime.notes import Note
from geotransit.scoring.cautious import CautiousReading
from geotransit.scoring.comparison import Comparison, zone_minutes
from geotransit.scoring.metrics import Score
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea
from geotransit.study.findings.changes import Closures, closures
from geotransit.study.findings.landmarks import Landmark, losing_service
from geotransit.study.impacts.adoption import Adoption, adoption
from geotransit.study.impacts.appraisal import Appraisal, appraise
from geotransit.study.impacts.gains import gain_range, ridership_range
from geotransit.study.service.losses import Loss, service_losses
from geotransit.study.service.week import WeekPlan
from geotransit.words import Text


@dataclass(frozen=True)
class Proposal:
    """A finished design, scored beside the network that it replaces or builds on."""

    area: StudyArea
    name: str
    settings: DesignSettings
    objective_name: Text
    seed: int
    result: Result
    before: Score
    after: Score
    notes: tuple[Note, ...]
    interrupted: bool
    on: "Proposal | None" = None
    week: WeekPlan | None = None
    cautious: CautiousReading | None = None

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
    def comparison(self) -> Comparison:
        """What it does to the riders."""
        return Comparison(self.before, self.after)

    @cached_property
    def appraisal(self) -> Appraisal:
        """What it costs and is worth. A network folder has no clock, and so is one hour."""
        weeks = (self.week.before, self.week.after) if self.week and self.area.basemap else None
        return appraise(self.area.settings, self.result, self.comparison, weeks)

    @cached_property
    def losses(self) -> list[Loss]:
        """The places that lose their early, evening or weekend service."""
        return service_losses(self.area, self.week) if self.week else []

    @cached_property
    def adoption(self) -> Adoption | None:
        """The streets and stops that it would change, if it changes a city's buses."""
        return adoption(self.area, self.before.network, self.after.network)

    @cached_property
    def closures(self) -> Closures:
        """The stops that lose all service, and their people."""
        return closures(self.area, self.before.network, self.after.network)

    @cached_property
    def landmarks_lost(self) -> list[Landmark]:
        """The landmarks that lose their service."""
        served = (own.network.served(len(self.area.xy)) for own in (self.before, self.after))
        return losing_service(self.area, *served)

    @property
    def is_compared(self) -> bool:
        """Whether there is a network before, against which its gain is told."""
        return self.has_before and self.is_measured

    @property
    def is_measured(self) -> bool:
        """Whether what it is compared with is known well enough to put a figure on its gain."""
        return self.on is not None or self.area.today_is_complete

    @cached_property
    def gain_range(self) -> tuple[float, float] | None:
        """The least and the most share of time saved, over plausible demands and tastes."""
        if self.cautious is None:
            return None
        return gain_range(self.comparison, self.area.riders.plausible, self.cautious)

    @property
    def ridership_range(self) -> tuple[float, float] | None:
        """The least and the most riders over those before, if riders respond at all."""
        if not (self.gain_range and self.cautious and self.area.instance.market.any()):
            return None
        central = self.comparison.ridership_ratio
        return ridership_range(central, self.gain_range, self.cautious.stranded)

    @cached_property
    def zone_minutes(self) -> tuple[Array, Array]:
        """Each zone's mean trip time, before and after. Without a network before, that is NaN."""
        before, after = (zone_minutes(s, len(self.area.zones)) for s in (self.before, self.after))
        return before if self.has_before else before * np.nan, after

    @property
    def change_min(self) -> Array:
        """Each zone's change in mean trip time. A gain is negative."""
        before, after = self.zone_minutes
        return np.asarray(after - before)

    def share_of_people(self, zones: Array) -> float:
        """Return the share of people who live in some zones.

        Parameters
        ----------
        zones
            A mask of the zones.
        """
        people = self.area.zones.people
        return float(people[zones].sum() / max(people.sum(), 1e-12))
