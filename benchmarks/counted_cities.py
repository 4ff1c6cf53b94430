"""The cities whose riders were counted, and how near a model comes to their counts."""

from functools import cached_property

import numpy as np
import pandas as pd

from benchmarks.common import DATA, stages_of
from geotransit.sources.files.table import match_ids

UNCOUNTED = {"demand.counts": None, "demand.counts_column": None}
FILES = {
    "ithaca": "boardings.csv",
    "madison": "boardings.csv",
    "burlington": "boardings.csv",
    "singapore": "boardings_by_stop.csv",
    "chattanooga": "boardings_by_route.csv",
}


class CountedCity:
    """A city built without its counts, which are gathered by square km, or else by line."""

    def __init__(self, name):
        self.name, self.stages = name, stages_of(name, UNCOUNTED)
        self.evidence = self.stages.evidence
        self.table = pd.read_csv(
            DATA / "cities" / name / FILES[name], dtype={"stop_id": str, "route_id": str}
        )
        self.by_stop, self.total = "stop_id" in self.table, self.table.weekday.sum()

    @cached_property
    def square(self):
        """The square km of each stop."""
        xy = self.evidence.centres.stops.xy
        return np.unique(np.floor(xy / 1000) @ [1, 1j], return_inverse=True)[1]

    @cached_property
    def _units(self):
        """The square or line of each hop, and that of each count or -1."""
        today, timetable = self.evidence.today, self.evidence.timetable
        if self.by_stop:
            kerb = match_ids(self.table.stop_id, timetable.stop_ids)
            stop = self.stages.stops.value.of_timetable[kerb]
            return self.square[today.hop_tails], np.where(kerb >= 0, self.square[stop], -1)
        routes = {pattern.line: pattern.route for pattern in timetable.patterns}
        lines = match_ids(self.table.route_id, [routes[line.id] for line in today])
        return today.hop_lines, lines

    @cached_property
    def counted(self):
        """The counts of each square from which a bus leaves in the study hours, or of each line."""
        hop, row = self._units
        return self.served(np.bincount(row + 1, self.table.weekday, hop.max() + 2)[1:])

    def gathered(self, by_hop):
        """Add up a value of each bus's hop, as the counts are."""
        return self.served(np.bincount(self._units[0], by_hop * self.evidence.today.bus_hops))

    def departures(self):
        """Return the departures of the study hours, which are the baseline."""
        today = self.evidence.today.buses
        return self.served(np.bincount(self.square, today.departures(len(self.square))))

    def served(self, values):
        """Keep the values of the squares or lines that have a bus."""
        return values[np.unique(self._units[0][self.evidence.today.bus_hops])]


def correlations(modelled, counted):
    """Return the correlation of log(1 + x), and the plain one."""
    logs = np.corrcoef(np.log1p(modelled), np.log1p(counted))
    return logs[0, 1], np.corrcoef(modelled, counted)[0, 1]


def overlap(one, other):
    """Return the share that two distributions have in common."""
    return float(np.minimum(one / one.sum(), other / other.sum()).sum())
