"""Match the rows of the user's counts to the hops of today's lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geotransit.city.stops.merging import CityStops
from geotransit.errors import InputError, some
from geotransit.model import Array, Network
from geotransit.runtime.notes import GUESSED, LEFT_OUT, REPAIRED, note
from geotransit.settings.sections import Sections
from geotransit.sources.counts import Counts, Key, read_counts
from geotransit.sources.gtfs import Timetable
from geotransit.sources.table import match_ids
from geotransit.sources.text import folded
from geotransit.study.ridership.feed_calls import FeedCalls, feed_calls
from geotransit.words import Text, both, tr

# Counts by stop are also taken by line if that keeps this share of their boardings.
_LINES_FIT = 0.8


@dataclass(frozen=True)
class Tally:
    """Sets of hops whose boardings, or alightings, were counted together.

    `group` gives the set of each hop, or -1. Each set has its `riders`, and is that `of` a stop or
    of a line, with the `ids`, `names` and `lines` by which the user knows it. `stop` gives for each
    hop the stop at which such riders get on or off.
    """

    of: str
    group: Array
    stop: Array
    riders: Array
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lines: tuple[str, ...]

    def totals(self, by_hop: Array) -> Array:
        """Add up a value of each hop for each set."""
        return np.bincount(self.group + 1, by_hop, len(self.riders) + 1)[1:]

    def corrected(self, today: Network, use: Array) -> Array:
        """Correct an estimate of the riders, by kind of vehicle and stop, by the counts."""
        at, often = today.bus_hops * use.shape[1] + self.stop, today.hop_frequencies
        by_hop = use.ravel()[at] * often / np.bincount(at, often)[at]
        expected = np.maximum(self.totals(by_hop), 1e-300)
        level = self.riders.sum() / expected.sum()
        factor = np.append(self.riders / expected, level)[self.group]
        found = level * use.ravel()
        found[at] = np.bincount(at, by_hop * factor)[at]
        return np.asarray(found.reshape(use.shape))


@dataclass(frozen=True)
class Counted:
    """The user's counts, which are for `hours` study hours. `source` describes them."""

    source: Text
    boardings: Tally
    alightings: Tally | None
    hours: float

    @property
    def is_by_stop_and_line(self) -> bool:
        """Whether the lines at a stop were counted apart."""
        return self.boardings.of == "stop" and any(self.boardings.lines)


def match_counts(
    settings: Sections, today: Network, city: CityStops, timetable: Timetable | None
) -> Counted | None:
    """Return the user's counts, if they gave any."""
    demand, day, path = settings.demand, settings.model.hours_per_day, settings.demand.counts
    if not (path or demand.boardings_per_day):
        return None
    if not today:
        raise InputError(
            "Counted boardings need today's lines to be fitted to. Give existing.gtfs, or remove "
            "demand.counts and demand.boardings_per_day."
        )
    if path is None:
        tails, total = today.hop_tails, np.array([demand.boardings_per_day])
        tally = Tally("line", 0 * tails, tails, total, ("all",), ("All lines",), ("",))
        return Counted(tr("{count:,.0f} boardings a day", count=total[0]), tally, None, day)
    counts = read_counts(path, demand.counts_column, demand.alightings_column)
    feed = feed_calls(today, city, timetable)
    rows = _rows(path, counts, feed)
    has_both = bool(rows.off.notna().any())
    # Those who ride in over the edge were counted outside, but board here. Their alightings tell.
    calls = feed.calls[~feed.calls.edge] if has_both else feed.calls
    _note_left_out(path, counts, rows, feed)
    if counts.stop is None:
        rows["on"] *= _inside(path, rows, feed, today)
    on = _tally(rows, calls, "on", today, city)
    if not on.riders.sum() > 0:
        key, known = (counts.stop, feed.kerb_ids) if counts.stop else (counts.line, feed.line_ids)
        assert key is not None
        raise InputError(
            f"{path} counts nobody on today's lines: its {key.title} has "
            f"{some(dict.fromkeys(key.ids))}, while the study has {some(known[0])}. Use the feed's "
            "ids."
        )
    off = _tally(rows[rows.off.notna()], calls, "off", today, city) if has_both else None
    off = off if off and off.riders.sum() > 0 else None
    what = tr("boardings and alightings") if off else tr("counts")
    source = tr("the {what} of {count:,} lines in {file}")
    if on.of == "stop":
        source = tr("the {what} of {count:,} stops in {file}")
        if "line" in rows:
            source = tr("the {what} of {count:,} stops, by line, in {file}")
    source = source(what=what, count=len(set(on.ids)), file=path.name)
    return Counted(source, on, off, demand.counts_hours or day)


def _rows(path: Path, counts: Counts, feed: FeedCalls) -> pd.DataFrame:
    """Return the counts, with those of a `kerb`, `line` and `direction` that fit today's lines."""
    rows = pd.DataFrame({"on": counts.boardings, "off": counts.alightings})
    if counts.stop:
        rows["id"], rows["kerb"] = counts.stop.ids, _matched(counts.stop, feed.kerb_ids)
        rows["stop"] = np.append(feed.stop_of, -1)[rows.kerb]
        rows["is_bus"] = rows.kerb.isin(feed.calls.kerb[feed.calls.is_bus])
    if counts.line:
        by_line = rows.assign(line=_matched(counts.line, feed.line_ids))
        if counts.stop is None or _placed(by_line, feed) >= _LINES_FIT * _placed(rows, feed):
            rows = by_line
        else:
            note(
                REPAIRED,
                tr(
                    "{file}: its {title} does not fit today's lines at these stops, so the lines "
                    "of each stop were added up.",
                    file=path.name,
                    title=counts.line.title,
                ),
            )
    if counts.direction and "line" in rows:
        rows["direction"] = _directions(rows, counts.direction.ids, feed)
    keys = [key.ids for key in (counts.stop, counts.line, counts.direction) if key]
    if pd.MultiIndex.from_arrays(keys).has_duplicates:
        titles = [key.title for key in (counts.stop, counts.line, counts.direction) if key]
        note(
            REPAIRED,
            tr(
                "{file}: rows with the same {names} were added up.",
                file=path.name,
                names=both(titles),
            ),
        )
    return rows


def _matched(key: Key, namings: Sequence[Sequence[str]]) -> Array:
    """Find some ids by whichever naming fits most of them, the feed's own ids first."""
    options = [match_ids(key.ids, names) for names in namings]
    if not folded(key.title).endswith("id"):
        options.reverse()
    return max(options, key=lambda places: int((places >= 0).sum()))


def _directions(rows: pd.DataFrame, labels: Array, feed: FeedCalls) -> Array:
    """Return the feed's direction of each row, or nothing where its label cannot be told.

    Counters say "Inbound" or "NB" where a feed says 0. Of the ways to pair a line's labels with its
    directions, the one holds that puts most riders where they can get on and off.
    """
    found = np.full(len(rows), "", object)
    for line, calls in feed.calls.groupby("line"):
        mine = (rows.line == line).to_numpy()
        ours, theirs = sorted(set(labels[mine])), sorted(set(calls.direction))
        if not 0 < len(ours) <= len(theirs) == 2:
            continue
        options = []
        for order in permutations(theirs, len(ours)):
            read = np.array(order, object)[np.searchsorted(ours, labels[mine])]
            own = rows[mine].assign(direction=read)
            fits = sum(
                own[side][_links(own, calls, side, exact=True).row.unique()].sum()
                for side in ("on", "off")
            )
            options.append((round(fits, 6), list(order) == ours, read))
        best, other = sorted(options, key=lambda option: option[:2], reverse=True)
        if best[:2] > other[:2]:
            found[mine] = best[2]
    return found


def _links(
    rows: pd.DataFrame, calls: pd.DataFrame, side: str, *, exact: bool = False
) -> pd.DataFrame:
    """Pair each `row` with each `hop` that it counts.

    Unless it must be `exact`, a kerb at which its line does not take riders, as where a bus sets
    down before it turns, stands for the other kerbs of its stop.
    """
    calls = calls[calls[side] >= 0].rename(columns={side: "hop"})
    if "direction" in rows:
        calls = pd.concat([calls, calls.assign(direction="")])
    keys = [key for key in ("kerb", "line", "direction") if key in rows]
    tries = [keys] if exact or "kerb" not in keys else [keys, ["stop", "is_bus", *keys[1:2]]]
    links = pd.DataFrame({"row": [], "hop": []}, dtype=int)
    for on in tries:
        left = rows[on][~rows.index.isin(links.row) & (rows[side] > 0 if len(links) else True)]
        found = left.reset_index(names="row").merge(calls[[*on, "hop"]], on=on)
        links = pd.concat([links, found[["row", "hop"]]])
    return links


def _placed(rows: pd.DataFrame, feed: FeedCalls) -> float:
    return float(rows.on[_links(rows, feed.calls, "on").row.unique()].sum())


def _note_left_out(path: Path, counts: Counts, rows: pd.DataFrame, feed: FeedCalls) -> None:
    missed = ~rows.index.isin(_links(rows, feed.calls, "on").row) & (rows.on > 0)
    if not 0 < missed.sum() < (rows.on > 0).sum():
        return
    names = rows.id if counts.stop else ""
    if counts.line and "line" in rows:
        names = np.where((rows.line < 0) | (not counts.stop), "line " + counts.line.ids, names)
    worst = rows.on[missed].groupby(np.asarray(names)[missed]).sum().sort_values(ascending=False)
    note(
        LEFT_OUT,
        tr(
            "{file}: {share:.1%} of the boardings are left out, as {names} had no service in the "
            "study's area and hours.",
            file=path.name,
            share=worst.sum() / rows.on.sum(),
            names=some(worst.index),
        ),
    )


def _inside(path: Path, rows: pd.DataFrame, feed: FeedCalls, today: Network) -> Array:
    """Return the share of each line's count that falls in the area, and say so."""
    partly = [
        tr("{share:.0%} of {line}", share=share, line=line.id)
        for number, (line, share) in enumerate(zip(today, feed.share_inside, strict=True))
        if share < 0.995 and (rows.line == number).any()
    ]
    if partly:
        note(
            GUESSED,
            tr(
                "{file}: a count is for a whole line, and some run partly outside the area. By "
                "their calls, this much is taken to board inside or ride in: {names}.",
                file=path.name,
                names=some(partly),
            ),
        )
    return np.asarray(feed.share_inside[rows.line])


def _tally(
    rows: pd.DataFrame, calls: pd.DataFrame, side: str, today: Network, city: CityStops
) -> Tally:
    """Make one set of the rows and hops that are linked to each other."""
    links, stop = _links(rows, calls, side), today.hop_tails if side == "on" else today.hop_heads
    size = len(stop) + max(rows.index, default=0) + 1
    graph = coo_array((np.ones(len(links)), (links.hop, len(stop) + links.row)), (size, size))
    part = connected_components(graph, directed=False)[1]
    used = rows.loc[np.unique(links.row)]
    sets = used.assign(part=part[len(stop) + used.index]).groupby("part")
    first, riders = sets.first(), sets[side].sum()
    lines = [today.lines[line] for line in first.get("line", ())]
    if "kerb" in rows:
        ids, names = first.id, [city.stops.names[at] for at in first.stop]
    else:
        ids, names = [line.id for line in lines], [line.name for line in lines]
    return Tally(
        "stop" if "kerb" in rows else "line",
        riders.index.get_indexer(part[: len(stop)]),
        stop,
        riders.to_numpy(float),
        tuple(ids),
        tuple(names),
        tuple(line.id for line in lines) or ("",) * len(first),
    )
