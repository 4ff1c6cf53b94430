"""What a scenario costs and whom it serves: first as an estimate, then as an export would tell."""

from functools import cache, lru_cache

import numpy as np

from geotransit.editor.drafts import Drafts, Keys
from geotransit.editor.weeks import Weeks, by_line
from geotransit.export.pages.map_data import zone_times
from geotransit.model import Array, Network, Row
from geotransit.scoring.assignment import assign
from geotransit.scoring.comparison import Comparison, zone_minutes
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.findings.changes import closures
from geotransit.study.service.year import Year

_FIGURES = ("vehicles", "operating_cost", "riders", "people_near_stop", "mean_trip_min")


class Figures:
    """Scores networks of drafts, beside today's or else beside the `start` of their scenario."""

    def __init__(self, area: StudyArea, drafts: Drafts) -> None:
        self._area, self._drafts = area, drafts
        self._score = lru_cache(16)(lambda keys: Score.of(area.instance, drafts.network(keys)))
        self.weeks = Weeks(area, drafts, self._score)
        self._today_times = cache(lambda: zone_times(area, area.today))
        self._loads = _loads_by_hop(area.today_score)

    def at_once(self, keys: Keys, start: Keys) -> Row:
        """Return what needs no riders: the year's hours and cost, and the stops that close."""
        year, before = self.weeks.estimated(keys, start), self._before(start).network
        return {
            "year": year.figures() | {"lines": by_line(year, self._drafts, keys)},
            "closed": self.closed(before, self._drafts.network(keys)),
        }

    def closed(self, before: Network, after: Network) -> Row:
        """Return the stops that lose all service, and their people."""
        found = closures(self._area, before, after)
        people, cut_off = (round(float(own.sum()), -1) for own in (found.people, found.cut_off))
        return {"stops": found.stops.tolist(), "people": people, "cutOff": cut_off}

    def estimate(self, keys: Keys, start: Keys) -> Row:
        """Return the riders after one round of choices, among the crowds that were last found."""
        instance, network = self._area.instance, self._drafts.network(keys)
        loads = np.array([self._loads.get(hop, 0.0) for hop in _hops(network)])
        return self._riders(Score(instance, network, assign(instance, network, loads)), keys, start)

    def exact(self, keys: Keys, start: Keys) -> Row:
        """Return all figures of a network, of its start and of today."""
        score, area = self._score(keys), self._area
        self._loads, found = _loads_by_hop(score), self._riders(score, keys, start)
        first, year = self.totals(start, start), self.weeks.planned(keys, start).year
        gain = Comparison(self._score(start), score).riders.gain
        today = self._totals(area.today_score, start, self.weeks.today.year) if area.today else None
        return found | {
            "now": found["now"] | year.figures() | {"sinceStart": gain},
            "year": year.figures() | {"lines": by_line(year, self._drafts, keys)},
            "start": first,
            "today": today,
        }

    def totals(self, keys: Keys, start: Keys) -> Row:
        """Return the figures that the page compares."""
        return self._totals(self._score(keys), start, self.weeks.planned(keys, start).year)

    def times(self, keys: Keys, start: Keys) -> Row:
        """Return the minutes between zones, now and before."""
        area, network = self._area, self._drafts.network
        before = self._today_times() if area.today else zone_times(area, network(start))
        return {"after": zone_times(area, network(keys)), "before": before}

    def _before(self, start: Keys) -> Score:
        return self._area.today_score if self._area.today else self._score(start)

    def _totals(self, score: Score, start: Keys, year: Year | None = None) -> Row:
        figures, shift = score.figures(), Comparison(self._before(start), score).riders
        shares = {"gaining": shift.gaining, "losing": shift.losing}
        return {key: figures[key] for key in _FIGURES} | shares | (year.figures() if year else {})

    def _riders(self, score: Score, keys: Keys, start: Keys) -> Row:
        zones = len(self._area.zones)
        change: Array = zone_minutes(score, zones) - zone_minutes(self._before(start), zones)
        loads = score.by_line(score.assignment.load.round())
        return {
            "now": self._totals(score, start),
            "change": np.nan_to_num(change).round(1).tolist(),
            "lines": {
                key: {"riders": round(riders), "loads": [part.tolist() for part in parts]}
                for key, riders, parts in zip(keys, score.line_boardings, loads, strict=True)
            },
        }


def _hops(network: Network) -> list[tuple[str, int, int, int]]:
    return [
        (line.id, number, tail, head)
        for line in network
        for number, pattern in enumerate(line.patterns)
        for tail, head in zip(pattern.calls, pattern.calls[1:], strict=False)
    ]


def _loads_by_hop(score: Score) -> dict[tuple[str, int, int, int], float]:
    return dict(zip(_hops(score.network), score.assignment.load.tolist(), strict=True))
