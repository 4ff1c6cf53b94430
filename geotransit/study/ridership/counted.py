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
from geotransit.model.service import WEEKDAY
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, REPAIRED, USUAL, WARNING, note
from geotransit.settings.sections import Sections
from geotransit.sources.demand.counts import Counts, Key, read_counts
from geotransit.sources.files.table import match_ids
from geotransit.sources.files.text import folded
from geotransit.sources.gtfs.patterns import Timetable
from geotransit.study.ridership.feed_calls import FeedCalls, feed_calls
from geotransit.words import Text, both, tr

# Counts by stop are also taken by line if that keeps this share of their boardings.
_LINES_FIT = 0.8
_POOR_JOIN = 0.25
_UNSERVED = tr(
    "{file}: {share:.1%} of the boardings are left out, as {names} had no service in the study's "
    "area and hours."
)
_UNKNOWN = tr(
    "{file}: {share:.1%} of the boardings are left out, as the feed has no stop {names} in the "
    "study area. They lie outside it, or the ids are another system's."
)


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
    """Return the user's counts, if they gave any.

    Parameters
    ----------
    settings
        The study's settings.
    today
        Today's lines.
    city
        The city's stops, and their places on its streets.
    timetable
        Today's timetable, if there is a feed.

    Raises
    ------
    InputError
        There are no lines of today, or the counts fit none.
    """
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
    counts = read_counts(path, demand, timetable.study_day if timetable else WEEKDAY)
    feed = feed_calls(today, city, timetable)
    stop = _best_key(path, counts.stops, [*feed.kerb_ids, feed.stations])
    line = _best_key(path, counts.lines, feed.line_ids)
    rows = _rows(path, counts, stop, line, feed)
    has_both = bool(rows.off.notna().any())
    # Those who ride in over the edge were counted outside, but board here. Their alightings tell.
    calls = feed.calls[~feed.calls.edge] if has_both else feed.calls
    _note_left_out(path, rows, feed, timetable.names_inside if timetable else ())
    if stop is None:
        rows["on"] *= _inside(path, rows, feed, today)
        _note_through_lines(path, rows)
    on = _tally(rows, calls, "on", today, city)
    if not on.riders.sum() > 0:
        key, known = (stop, feed.kerb_ids) if stop else (line, feed.line_ids)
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
    if counts.hours and not demand.counts_hours:
        text = tr("{file} is taken to cover {hours:g} hours, as it says, and not a day.")
        note(GUESSED, text(file=path.name, hours=counts.hours))
    return Counted(source, on, off, demand.counts_hours or counts.hours or day)


def _best_key(path: Path, keys: Sequence[Key], namings: Sequence[Sequence[str]]) -> Key | None:
    """Return the column of which the feed knows most ids, and say so if that is not the first."""
    best = max(keys, key=lambda key: (_matched(key, namings) >= 0).sum(), default=None)
    if best and best is not keys[0]:
        text = tr("{file}: its {column} fits the feed better than its {other}, and is used.")
        note(GUESSED, text(file=path.name, column=best.title, other=keys[0].title))
    return best


def _rows(
    path: Path, counts: Counts, stop: Key | None, line: Key | None, feed: FeedCalls
) -> pd.DataFrame:
    """Return the counts, with those of a `kerb`, `line` and `direction` that fit today's lines."""
    rows = pd.DataFrame({"on": counts.boardings, "off": counts.alightings})
    if stop:
        rows["id"], rows["kerb"] = stop.ids, _matched(stop, feed.kerb_ids)
    if line:
        rows["route"] = line.ids
    if stop:
        rows = _with_stations(path, rows, feed)
    if line:
        named = _matched(Key(line.title, rows.route.to_numpy()), feed.line_ids)
        by_line = rows.assign(line=np.append(feed.line_of, -1)[named])
        if stop is None or _placed(by_line, feed) >= _LINES_FIT * _placed(rows, feed):
            rows = by_line
        else:
            text = tr(
                "{file}: its {title} does not fit today's lines at these stops, so the lines of "
                "each stop were added up."
            )
            note(REPAIRED, text(file=path.name, title=line.title))
    if counts.direction and "line" in rows:
        rows["direction"] = _directions(rows, counts.direction.ids[rows.index], feed)
    keys = [key for key in (stop, line, counts.direction) if key]
    if pd.MultiIndex.from_arrays([key.ids for key in keys]).has_duplicates:
        text = tr("{file}: rows with the same {names} were added up, day by day.")
        note(REPAIRED, text(file=path.name, names=both(key.title for key in keys)))
    return rows


def _with_stations(path: Path, rows: pd.DataFrame, feed: FeedCalls) -> pd.DataFrame:
    """Let a row that names a parent station count all its kerbs, unless they have rows too."""
    stations = np.array(feed.stations, object)
    kerb = np.where(rows.kerb < 0, match_ids(rows.id.to_numpy(), feed.stations), -1)
    station = np.append(stations, "")[kerb]
    if (repeats := (station != "") & np.isin(station, stations[rows.kerb[rows.kerb >= 0]])).any():
        text = tr("{file}: stations whose stops are counted too were left out ({names}).")
        note(LEFT_OUT, text(file=path.name, names=some(dict.fromkeys(station[repeats]))))
    if ((station != "") & ~repeats).any():
        text = tr("{file}: counts of stations are shared among their stops ({names}).")
        note(READ, text(file=path.name, names=some(dict.fromkeys(filter(None, station[~repeats])))))
    is_alone = np.array([name != "" and (stations == name).sum() == 1 for name in station], bool)
    any_kerb = np.maximum(rows.kerb, kerb)
    return rows.assign(
        id=np.where(is_alone, np.array(feed.kerb_ids[0], object)[kerb], rows.id),
        station=[name or None for name in station],
        stop=np.append(feed.stop_of, -1)[any_kerb],
        is_bus=any_kerb.isin(feed.calls.kerb[feed.calls.is_bus]),
    )[~repeats]


def _note_through_lines(path: Path, rows: pd.DataFrame) -> None:
    for routes in rows[rows.line >= 0].groupby("line").route.unique():
        if len(routes) > 1:
            text = tr("{file}: riders stay seated between {names}, so their counts were added up.")
            note(REPAIRED, text(file=path.name, names=both(routes)))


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
    tries = [keys]
    if "kerb" in keys:
        tries += [["station", *keys[1:]], ["stop", "is_bus", *keys[1:2]]][: 2 - exact]
    links = pd.DataFrame({"row": [], "hop": []}, dtype=int)
    for on in tries:
        left = rows[on][~rows.index.isin(links.row) & (rows[side] > 0 if len(links) else True)]
        found = left.reset_index(names="row").merge(calls[[*on, "hop"]], on=on)
        links = pd.concat([links, found[["row", "hop"]]])
    return links


def _placed(rows: pd.DataFrame, feed: FeedCalls) -> float:
    return float(rows.on[_links(rows, feed.calls, "on").row.unique()].sum())


def _note_left_out(path: Path, rows: pd.DataFrame, feed: FeedCalls, inside: Sequence[str]) -> None:
    """Say which boardings have no place on today's lines, by the cause."""
    missed = ~rows.index.isin(_links(rows, feed.calls, "on").row) & (rows.on > 0)
    if not 0 < missed.sum() < (rows.on > 0).sum():
        return
    of_line = (rows.line < 0) | ("id" not in rows) if "line" in rows else np.zeros(len(rows), bool)
    names = np.where(of_line, "line " + rows.get("route", ""), rows.get("id", ""))
    is_known = match_ids(names, inside) >= 0
    unknown = ~of_line & ~is_known & (rows.get("stop", 0) < 0)
    for own, text in ((missed & unknown, _UNKNOWN), (missed & ~unknown, _UNSERVED)):
        if own.any():
            worst = rows.on[own].groupby(names[own]).sum().sort_values(ascending=False)
            share = worst.sum() / rows.on.sum()
            said = text(file=path.name, share=share, names=some(worst.index))
            note(LEFT_OUT, said, WARNING if share > _POOR_JOIN else USUAL)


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
