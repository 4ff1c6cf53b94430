"""What every design kind is given, and what it must offer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from geotransit.designs.judging import judged
from geotransit.model import Instance, Network, Result, Row
from geotransit.scoring.assignment import assign
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import LinesSource
from geotransit.study.proposal import Proposal
from geotransit.words import Text

Settings = TypeVar("Settings", bound=DesignSettings)
Defaults = TypeVar("Defaults")


@dataclass(frozen=True)
class Brief(Generic[Settings, Defaults]):
    """What one design is asked to do.

    `base` is the whole network that it builds on: its base design's, or today's. `base_lines`
    are those that the base design chose itself. `lines` are handed over in memory, in place of a
    file. `on` is the design that it builds on, and `seed` that of its week.
    """

    area: StudyArea
    settings: Settings
    defaults: Defaults
    base: Network
    base_lines: Network
    lines: LinesSource | None = None
    on: Proposal | None = None
    seed: int = 1
    _judged: list[tuple[Network, Network, Proposal]] = field(default_factory=list, repr=False)

    @cached_property
    def before(self) -> Score:
        """The base network, with the riders that are judged."""
        area = self.area
        if self.on and self.base is self.on.after.network:
            return self.on.after
        return area.today_score if self.base is area.today else Score.of(area.instance, self.base)

    def evaluate(self, result: Result) -> Proposal:
        """Return how a result would be judged, with its week. Its notes are held back in it.

        Asking again about the same lines costs nothing.
        """
        for network, base, proposal in self._judged:
            if network is result.network and base is self.base:
                return proposal
        proposal = judged(self.area, self.settings, result, self.before, self.on, self.seed)
        self._judged.append((result.network, self.base, proposal))
        return proposal

    @cached_property
    def instance(self) -> Instance:
        """The area as the search may see it. Riders whom a base design wins count half."""
        instance = self.area.searched
        if not (self.base_lines and instance.market.any()):
            return instance
        return replace(
            instance,
            trips=(instance.trips + assign(instance, self.base, crowding=False).riders) / 2,
        )


@dataclass(frozen=True)
class Kind:
    """A design kind: its settings, the function that designs it, and its objective in words.

    `figures` gives those of a result's `after` that change with the lines beside it.
    """

    settings: type[DesignSettings]
    design: Callable[[Any, Search], Result]
    objective: Text
    in_city: object = None
    in_folder: object = None
    maximises: bool = False
    searches: bool = True
    figures: Callable[[Any, Network], Row] = lambda *_: {}

    def brief(
        self, area: StudyArea, settings: DesignSettings, base: Proposal | None = None
    ) -> Brief[Any, Any]:
        """Return a design's brief. Here alone do a city and a folder get their own defaults."""
        return Brief(
            area,
            settings,
            self.in_city if area.basemap else self.in_folder,
            base.after.network if base else area.today,
            base.result.network if base else Network(),
            on=base,
        )
