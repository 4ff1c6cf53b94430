"""What the page shows of a city and of a network in it."""

from functools import cache, lru_cache

import numpy as np
import shapely

from geotransit.city.streets.frame import polylines
from geotransit.editor.drafts import Drafts
from geotransit.export.colours import text_colour
from geotransit.export.pages.ground import ground_data
from geotransit.export.pages.map_data import zone_data, zone_times
from geotransit.export.pages.packing import degrees, packed_paths
from geotransit.model import Line, Network, Row
from geotransit.model.network import RAREST_MIN, how_often
from geotransit.scoring.comparison import Comparison, zone_minutes
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea

_FIGURES = ("vehicles", "operating_cost", "riders", "people_near_stop", "mean_trip_min")
Keys = tuple[str, ...]


class Views:
    """Describes versions of lines, and scores networks of them. Both are remembered."""

    def __init__(self, area: StudyArea, drafts: Drafts) -> None:
        self._area = area
        self._drafts = drafts
        self.line = cache(self._line)
        self.score = lru_cache(16)(lambda keys: Score.of(area.instance, drafts.network(keys)))
        self._today_times = cache(lambda: zone_times(area, area.today))

    def city(self) -> Row:
        """Return what never changes."""
        area, stops = self._area, self._area.instance.stops
        places = degrees(area, area.xy).round(6).tolist()
        return ground_data(area, area.xy) | {
            "title": area.title,
            "hasToday": bool(area.today),
            "stops": [
                {"name": area.stop_name(stop), "at": places[stop]} for stop in range(len(stops))
            ],
            "zones": zone_data(area, area.today_score),
        }

    def paths(self, network: Network) -> list[list[int]]:
        """Return the path of every pattern."""
        return packed_paths(
            self._area, shapely.simplify(polylines([p.path for p in network.patterns]), 3)
        )

    def figures(self, keys: Keys, start: Keys) -> Row:
        """Return a network's figures beside its start's and today's, and what its views need."""
        score, first, area = self.score(keys), self.score(start), self._area
        before = area.today_score if area.today else first
        change = np.subtract(*(zone_minutes(s, len(area.zones)) for s in (score, before)))
        loads = score.by_line(score.assignment.load.round())
        return {
            "now": self.totals(score, before)
            | {"sinceStart": Comparison(first, score).riders.gain},
            "start": self.totals(first, before),
            "today": self.totals(area.today_score, before) if area.today else None,
            "change": np.nan_to_num(change).round(1).tolist(),
            "lines": {
                key: {"riders": round(riders), "loads": [part.tolist() for part in parts]}
                for key, riders, parts in zip(keys, score.line_boardings, loads, strict=True)
            },
        }

    def totals(self, score: Score, before: Score) -> Row:
        """Return the figures that the page compares."""
        figures, shift = score.figures(), Comparison(before, score).riders
        return {key: figures[key] for key in _FIGURES} | {
            "gaining": shift.gaining,
            "losing": shift.losing,
        }

    def times(self, keys: Keys, start: Keys) -> Row:
        """Return the minutes between zones, now and before."""
        area = self._area
        before = (
            self._today_times() if area.today else zone_times(area, self._drafts.network(start))
        )
        return {"after": zone_times(area, self._drafts.network(keys)), "before": before}

    def _line(self, key: str) -> Row:
        line: Line = self._drafts.network([key]).lines[0]
        return {
            "key": key,
            "id": line.id,
            "name": self._area.line_name(line),
            "mode": line.mode,
            "colour": self._drafts.field(key, "colour"),
            "ink": text_colour(self._drafts.field(key, "colour")),
            "headway": round(min(line.headway_min, RAREST_MIN), 1),
            "often": str(how_often(line)),
            "vehicles": round(line.vehicles, 1),
            "km": round(float(line.main.km.sum()), 1),
            "minutes": round(float(line.main.minutes.sum())),
            "loop": line.main.loop,
            "stops": list(map(int, line.stops)),
            "hops": [packed_paths(self._area, polylines(p.parts)) for p in line.patterns],
        }
