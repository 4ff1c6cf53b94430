"""Match counted boardings to the hops of today's lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geotransit.city.stops.merging import CityStops, kerb_service
from geotransit.errors import InputError, some
from geotransit.model import Array, Network
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import note
from geotransit.settings.sections import Sections
from geotransit.sources.counts import Counts, read_counts
from geotransit.sources.gtfs import Timetable
from geotransit.sources.table import match_ids
from geotransit.sources.text import folded


@dataclass(frozen=True)
class Counted:
    """Sets of hops whose boardings were counted together: a stop's, a line's, or all.

    `group` gives the set of each hop, or -1. `boardings` are for `hours` study hours.
    """

    source: str
    by_stop: bool
    ids: tuple[str, ...]
    names: tuple[str, ...]
    group: Array
    boardings: Array
    hours: float


def match_counts(
    settings: Sections, today: Network, city: CityStops, timetable: Timetable | None
) -> Counted | None:
    """Return the user's counts, if they gave any."""
    demand, day = settings.demand, settings.model.hours_per_day
    if not (demand.counts or demand.boardings_per_day):
        return None
    if not today:
        raise InputError(
            "Counted boardings need today's lines to be fitted to. Give existing.gtfs, or remove "
            "demand.counts and demand.boardings_per_day."
        )
    line = np.repeat(
        np.arange(len(today)), [sum(len(p.minutes) for p in line.patterns) for line in today]
    )
    if demand.counts is None:
        total = np.array([demand.boardings_per_day])
        return Counted(
            f"{total[0]:,.0f} boardings a day",
            False,
            ("all",),
            ("All lines",),
            0 * line,
            total,
            day,
        )
    counts, hours = read_counts(demand.counts, demand.counts_column), demand.counts_hours or day
    if counts.by_stop:
        is_bus = np.array([found.mode in BUS_MODES for found in today])[line]
        hop_key = 2 * np.concatenate([p.calls[:-1] for p in today.patterns]) + is_bus
        totals = _by_stop(demand.counts, counts, city, timetable)
        ids, names = np.repeat(city.stops.ids, 2), np.repeat(city.stops.names, 2)
    else:
        hop_key, totals = line, _by_line(demand.counts, counts, today, timetable)
        ids, names = np.array([(found.id, found.name) for found in today]).T
    keys = np.intersect1d(hop_key, np.flatnonzero(np.isfinite(totals)))
    if not totals[keys].sum() > 0:
        raise InputError(
            f"{demand.counts} counts nobody on today's lines: its {counts.key} has "
            f"{some(counts.ids)}, while the study has {some(dict.fromkeys(ids))}. Use the feed's "
            "ids."
        )
    return Counted(
        f"the counts of {len(keys):,} {'stops' if counts.by_stop else 'lines'} in "
        f"{demand.counts.name}",
        counts.by_stop,
        tuple(ids[keys].tolist()),
        tuple(names[keys].tolist()),
        np.where(np.isin(hop_key, keys), np.searchsorted(keys, hop_key), -1),
        totals[keys],
        hours,
    )


def _by_stop(path: Path, counts: Counts, city: CityStops, timetable: Timetable | None) -> Array:
    """Return the boardings of each stop's other modes and of its buses, or NaN.

    A stop of which only some kerbs were counted is scaled up by their share of its departures.
    """
    if timetable is None:
        names, key = [city.stops.ids], 2 * np.arange(len(city.stops)) + 1
        departures = np.ones(len(key))
    else:
        names = [timetable.stop_ids, timetable.stop_codes]
        (departures, is_bus) = kerb_service(timetable)
        key = 2 * city.of_timetable + is_bus
    kerb = _matched(path, counts, names)
    kerb, boardings, size = kerb[kerb >= 0], counts.boardings[kerb >= 0], 2 * len(city.stops)
    covered = np.bincount(key[kerb], departures[kerb], size)
    whole = np.bincount(key, departures, size) / np.where(covered > 0, covered, np.nan)
    return np.asarray(np.bincount(key[kerb], boardings, size) * whole)


def _by_line(path: Path, counts: Counts, today: Network, timetable: Timetable | None) -> Array:
    ids = [line.id for line in today]
    routes = {pattern.line: pattern.route for pattern in timetable.patterns} if timetable else {}
    names = [[routes.get(name, name) for name in ids], ids]
    line = _matched(path, counts, names)
    totals = np.bincount(line[line >= 0], counts.boardings[line >= 0], len(ids))
    return np.where(np.isin(np.arange(len(ids)), line), totals, np.nan)


def _matched(path: Path, counts: Counts, namings: Sequence[Sequence[str]]) -> Array:
    """Find the counts by whichever naming fits most of them, the feed's own ids first."""
    options = [match_ids(counts.ids, names) for names in namings]
    if not folded(counts.key).endswith("id"):
        options.reverse()
    found = max(options, key=lambda places: int((places >= 0).sum()))
    if 0 < (missed := found < 0).sum() < len(found):
        note(
            f"{path.name}: {counts.boardings[missed].sum() / counts.boardings.sum():.1%} of the "
            f"boardings are left out, as {some(np.array(counts.ids)[missed])} had no service in "
            "the study's area and hours."
        )
    return found
