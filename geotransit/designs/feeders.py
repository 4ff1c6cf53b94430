"""Redesign the buses around a metro or rapid design: the buses, the lines, and the buses again."""

from dataclasses import replace
from typing import Any

import numpy as np

from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.kind import Brief, Kind
from geotransit.model import Network, Result, Row
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import DESIGN, muted, note
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.proposal import Proposal
from geotransit.study.routing.drawing import drawn
from geotransit.words import tr

# The part of a given effort that each of the two searches for lines takes. The buses get the rest.
LINE_SHARE = 0.15
# Buses are taken away until riders would give back this part of what they gained by the feeders.
_GIVEN_BACK = 0.5


def with_feeders(
    kind: Kind, brief: Brief[Any, Any], alone: Result, base: Proposal | None, search: Search
) -> Result:
    """Return the lines with buses that feed them. Riders are never slower than with lines alone."""
    if not alone.network or search.cancelled.is_set():
        return alone
    feeders, lines = _Feeders(brief, _bus_settings(base), alone), alone
    buses = feeders.buses(lines, 1, search.part(LINE_SHARE, 0.5))
    effort = replace(alone.effort, history=()).then(buses.effort)
    if not search.cancelled.is_set():
        with muted():
            beside = replace(brief, base=buses.network + buses.kept)
            second = kind.design(beside, search.part(0.5, 0.5 + LINE_SHARE))
        effort = effort.then(second.effort)
        lines = min(lines, second, key=lambda option: feeders.searched_cost(option, buses))
    spared = feeders.spare_share(lines, buses)
    if spared and not search.cancelled.is_set():
        fewer = feeders.buses(lines, 1 - spared, search.part(0.5 + LINE_SHARE, 1))
        effort = effort.then(fewer.effort)
        buses = fewer if feeders.minutes(lines, fewer) < feeders.alone.mean_trip_min else buses
    effort = replace(effort, history=())
    if feeders.minutes(lines, buses) >= feeders.alone.mean_trip_min:
        note(DESIGN, tr("No feeder network was better for riders, so the buses stay as they are."))
        details = alone.details | {"feeders": feeders.figures(feeders.alone)}
        return replace(alone, details=details, effort=effort)
    after = feeders.score(lines, buses)
    return replace(
        lines,
        objective=None,
        network=lines.network + buses.network,
        kept=buses.kept,
        effort=effort,
        details=lines.details | {"feeders": feeders.figures(after)},
        before=alone.before,
        after=lines.after | kind.figures(brief, after.network),
    )


def _bus_settings(base: Proposal | None) -> BusSettings:
    """Return the rules of the nearest bus design beneath, or else the usual ones."""
    beneath = [part.settings for part in (base.chain if base else ())]
    found = [settings for settings in beneath if isinstance(settings, BusSettings)]
    plain: Row = {"pareto": False, "max_changes": None, "start": None, "vehicle_hours": None}
    plain |= {"method": "annealing", "objective": "travel_time", "concepts": False}
    return (found[-1] if found else BusSettings(kind="bus")).model_copy(update=plain)


class _Feeders:
    """Designs and scores buses beside the lines of one design."""

    def __init__(self, brief: Brief[Any, Any], settings: BusSettings, alone: Result) -> None:
        self._brief, self._settings = brief, settings
        self.alone = Score.of(brief.area.instance, alone.network + alone.kept)

    def buses(self, beside: Result, share: float, search: Search) -> Result:
        """Design buses beside some lines, with a share of the fleet and the cost before."""
        area, before = self._brief.area, self.alone.figures()
        lines = drawn(area, beside.network, beside.tracks)
        limits = {
            "fleet": int(share * before["vehicles"] + 1e-6) or self._settings.fleet,
            "budget_per_hour": share * before["operating_cost"] or None,
        }
        brief = BUS.brief(area, self._settings.model_copy(update=limits))
        brief = replace(brief, base=lines + self._brief.base, base_lines=lines)
        with muted():
            result = BUS.design(brief, search)
        others = Network(
            tuple(line for line in result.kept if line.id not in {own.id for own in lines})
        )
        return replace(result, network=drawn(area, result.network), kept=others)

    def score(self, lines: Result, buses: Result) -> Score:
        """Score some lines with some buses."""
        return Score.of(self._brief.area.instance, lines.network + buses.network + buses.kept)

    def minutes(self, lines: Result, buses: Result) -> float:
        """Return the mean trip on some lines with some buses."""
        return self.score(lines, buses).mean_trip_min

    def searched_cost(self, lines: Result, buses: Result) -> float:
        """Return their mean generalised cost on the places that a search may see."""
        network = lines.network + buses.network + buses.kept
        return Score.of(self._brief.instance, network).generalised_min

    def spare_share(self, lines: Result, buses: Result) -> float:
        """Return the share of bus riding that the lines take over, if riders can spare it."""
        area, after = self._brief.area, self.score(lines, buses)
        riding = _bus_minutes(Score.of(area.instance, self._brief.base))
        if not riding:
            return 0.0
        # With a share s fewer buses, waits grow by about s.
        gained = self.alone.mean_trip_min - after.mean_trip_min
        affordable = _GIVEN_BACK * gained / max(after.figures()["wait_min"], 1e-9)
        share = min(1 - _bus_minutes(after) / riding, affordable, 0.5)
        return share if share * self.alone.network.buses.vehicles >= 1 else 0.0

    def figures(self, after: Score) -> Row:
        """Return the `feeders` of a summary."""
        before, now = self.alone.network.buses.vehicles, after.network.buses.vehicles
        shift = Comparison(self.alone, after).riders
        return {
            "buses_before": before,
            "buses_after": now,
            "buses_saved": before - now,
            "line_alone_min": shift.before_min,
            "with_feeders_min": shift.after_min,
            "gain_over_line_alone": shift.gain,
        }


def _bus_minutes(score: Score) -> float:
    """Return the minutes that riders spend in buses."""
    loads = zip(score.network, score.by_line(score.assignment.load), strict=True)
    return float(
        sum(
            np.vdot(pattern.minutes, load)
            for line, by_pattern in loads
            if line.mode in BUS_MODES
            for pattern, load in zip(line.patterns, by_pattern, strict=True)
        )
    )
