"""Ithaca's loads, given its boardings and alightings, beside those that the counts imply."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from benchmarks.common import DATA, area_of, header, pipeline_file, row

COUNTS = DATA / "cities/ithaca/boardings.csv"
LARGER_SHARE = 0.03


def implied_loads(day, line, counts):
    """Return a line's riders of a day between each two kerbs, by adding up along its trips.

    A kerb's counts are shared evenly among the day's calls, and alightings are scaled to boardings.
    Where more get off a trip than got on, the others were aboard when it began.
    """
    kerbs, trips = np.array([kerb[0] for kerb in day.kerbs]), np.bincount(day.run)
    runs = Counter()
    for run in (run for run in np.flatnonzero(trips) if day.about[run].line == line):
        runs[tuple(kerbs[day.calls.row(run)])] += trips[run]
    per_call = []
    for column, calls in (("weekday", slice(-1)), ("alightings", slice(1, None))):
        made = Counter()
        for stops, count in runs.items():
            for stop in stops[calls]:
                made[stop] += count
        riders = counts[column].reindex(list(made)).fillna(0)
        per_call.append(riders / riders.sum() / pd.Series(made))
    loads, boardings = Counter(), counts.weekday.reindex(per_call[0].index).sum()
    for stops, count in runs.items():
        on, off = per_call[0][list(stops[:-1])], per_call[1][list(stops[1:-1])]
        aboard = np.cumsum(on.to_numpy() - np.append(0, off))
        for hop, load in zip(pairwise(stops), aboard - min(aboard.min(), 0), strict=True):
            loads[hop] += boardings * count * load
    return loads


def modelled_loads(area, number):
    """Return the same of the model, between the city's stops."""
    score, loads = area.today_score, Counter()
    own = score.by_line(score.assignment.load)[number]
    for pattern, load in zip(area.today.lines[number].patterns, own, strict=True):
        for hop, riders in zip(pairwise(pattern.calls), load, strict=True):
            loads[hop] += riders * area.settings.model.hours_per_day
    return loads


def compared(area):
    """Yield each larger line, with its counted and modelled boardings, and those busiest loads."""
    table = pd.read_csv(COUNTS, dtype={"stop_id": str, "route": str})
    for number, line in enumerate(area.today):
        counts = table[table.route == line.id].set_index("stop_id")
        if counts.weekday.sum() > LARGER_SHARE * table.weekday.sum():
            boardings = area.today_score.line_boardings[number] * area.settings.model.hours_per_day
            implied = implied_loads(area.timetable.day, line.id, counts)
            busiest = (max(loads.values()) for loads in (implied, modelled_loads(area, number)))
            yield line.id, counts.weekday.sum(), boardings, *busiest


if __name__ == "__main__":
    header("Line", "Boardings counted", "Modelled", "Busiest load implied", "Modelled", "Off by")
    for line, *figures in compared(area_of(pipeline_file("ithaca"), {"demand.counts": COUNTS})[1]):
        row(line, *(f"{figure:,.0f}" for figure in figures), f"{figures[3] / figures[2] - 1:+.0%}")
