"""What the page shows of a city and of its lines."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
import shapely

from geotransit.city.streets.frame import polylines
from geotransit.editor.drafts import Drafts
from geotransit.editor.parts import parts
from geotransit.editor.starts import off_peak_lines
from geotransit.editor.week_grid import WeekGrid
from geotransit.export.colours import text_colour
from geotransit.export.pages.ground import ground_data
from geotransit.export.pages.map_data import trip_rules, zone_data
from geotransit.export.pages.packing import degrees, packed_paths
from geotransit.model import Line, Network, Pattern, Row
from geotransit.model.network import RAREST_MIN, how_often
from geotransit.model.schedule import Trip
from geotransit.model.service import DAY_NAMES
from geotransit.study.area import StudyArea
from geotransit.words import spoken, tr


class Views:
    """Describes the city, and versions of lines, which are remembered."""

    def __init__(self, area: StudyArea, drafts: Drafts) -> None:
        self._area = area
        self._drafts = drafts
        self.line = cache(self._line)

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
            "rules": trip_rules(area),
            "money": spoken().money(area.settings.appraisal.currency, "#"),
            "days": [str(name).capitalize() for name in DAY_NAMES],
            "periods": [*pairwise(area.period_edges)],
            "offPeak": [
                {"id": x.id, "name": area.line_name(x)} for x in off_peak_lines(area).values()
            ],
            "studyHours": area.study_minutes,
        }

    def paths(self, network: Network) -> list[list[int]]:
        """Return the path of every pattern."""
        return packed_paths(
            self._area, shapely.simplify(polylines([p.path for p in network.patterns]), 3)
        )

    def card(self, line: Line, trips: Sequence[Trip]) -> Row:
        """Return the week of each part of a line, and the people and jobs near its stops."""
        area, grid = self._area, WeekGrid(self._area, line, trips)
        assert area.places is not None
        near, found = area.instance.near, []
        for _, numbers in parts(area, line):
            stops = [stop for number in numbers for stop in line.patterns[number].stops]
            places = np.unique(near.to[np.isin(near.rows(), stops)])
            along = tr(
                "{people:,.0f} people and {jobs:,.0f} jobs within a walk of {walk:m}",
                people=round(area.places.people[places].sum(), -1),
                jobs=round(area.places.jobs[places].sum(), -1),
                walk=area.settings.model.near_stop_m,
            )
            found.append({"week": grid.rows(numbers), "along": str(along)})
        return {"parts": found, "otherTrips": grid.other_trips}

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
            "patterns": [*map(_pattern, line.patterns)],
            "parts": [
                {
                    "name": str(name),
                    "patterns": own,
                    "facts": _facts([line.patterns[at] for at in own]),
                }
                for name, own in parts(self._area, line)
            ],
        }


def _pattern(pattern: Pattern) -> Row:
    return {
        "calls": list(map(int, pattern.calls)),
        "minutes": pattern.minutes.round(2).tolist(),
        "perHour": 60 / pattern.headway_min,
    }


def _facts(patterns: Sequence[Pattern]) -> str:
    pattern = max(patterns, key=lambda own: own.km.sum())
    text = tr("{length:km} · {minutes:.0f} min · {count} stops")
    return str(
        text(length=pattern.km.sum(), minutes=pattern.minutes.sum(), count=len(pattern.stops))
    )
