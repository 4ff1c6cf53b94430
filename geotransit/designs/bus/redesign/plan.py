"""A plan's lines, and what follows from them without timing any rider."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotransit.designs.bus.model.coverage import Reach, added_reach, reach_of
from geotransit.designs.bus.model.objective import figures
from geotransit.designs.bus.redesign.lines import Context, PlannedLine, RegularLine
from geotransit.model import Array


@dataclass(frozen=True)
class Plan:
    """The lines that the search may change. The problem's kept lines run beside them."""

    context: Context
    lines: tuple[PlannedLine, ...]

    def changed(self, removed: Sequence[PlannedLine], added: Sequence[PlannedLine] = ()) -> "Plan":
        """Return the plan with some lines in place of others."""
        return Plan(self.context, (*(line for line in self.lines if line not in removed), *added))

    @cached_property
    def reach(self) -> tuple[Reach, float, int]:
        """What its stops reach, the share of people near one, and the required stops missed."""
        served = self.context.reach.kept_stops.copy()
        for line in self.lines:
            served[line.stops] = True
        return reach_of(self.context.reach.coverage, served)

    @cached_property
    def waiting(self) -> dict[int, Array]:
        """The regular lines' buses at each stand, over an hour, less their mean."""
        found: dict[int, Array] = defaultdict(float)  # type: ignore[arg-type]
        for line in self.lines:
            for stand, buses in line.waiting if isinstance(line, RegularLine) else ():
                found[stand] = found[stand] + buses
        return dict(found)

    @cached_property
    def _idle(self) -> dict[int, float]:
        return {stand: -buses.min() for stand, buses in self.waiting.items()}

    @cached_property
    def figures(self) -> Array:
        """What it takes and reaches.

        A stand holds as many buses on average as keep it from ever running out. So lines that end
        there together need fewer buses than each would alone.
        """
        reach, people, unserved = self.reach
        people, near = people + self.context.reach.by_school, self.context.reach.near(reach.covered)
        own = figures(buses=sum(self._idle.values()), reach=people, unserved=unserved, near=near)
        return np.asarray(sum((line.figures for line in self.lines), own))

    def with_stops(self, stops: Array) -> Array:
        """Return what calling at some more stops changes."""
        public = self.context.reach
        people, unserved = added_reach(public.coverage, self.reach[0], stops)
        near = added_reach(public.coverage._replace(people=public.beyond), self.reach[0], stops)[0]
        return figures(reach=people, unserved=unserved, near=near)

    def more_idle(self, added: Iterable[tuple[int, Array]]) -> Array:
        """Return how many more buses would stand idle, for tables over the moments of an hour."""
        buses: dict[int, Array] = {}
        for stand, table in added:
            buses[stand] = buses.get(stand, self.waiting.get(stand, 0.0)) + table
        return np.asarray(
            sum(-self._idle.get(at, 0.0) - own.min(axis=-1) for at, own in buses.items())
        )
