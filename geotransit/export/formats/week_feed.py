"""A design's week as a GTFS feed that an agency can publish, and its blocks as a table.

Trips that stay are copied from today's feeds, row for row. Only the others are written afresh.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geotransit.city.service.trips import feed_kerbs
from geotransit.export.formats.feed_writer import FeedWriter
from geotransit.export.formats.gtfs_tables import gtfs_time
from geotransit.export.formats.kept_rows import days_kept
from geotransit.export.formats.whole_trips import TripsOfToday, calls_of
from geotransit.model.schedule import Trip
from geotransit.model.service import DAYS
from geotransit.sources.gtfs.published import read_published
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Blocks


class WeekFeed:
    """The feed of a design's blocks. `trip_ids` names their trips, day after day."""

    def __init__(self, area: StudyArea, proposal: Proposal, blocks: Blocks) -> None:
        self._area, self._proposal, self._blocks = area, proposal, blocks
        self._sources = area.timetable.week.sources if area.timetable else ()
        files = area.settings.existing.gtfs
        self._published = [read_published(files[own.place[0]], own) for own in self._sources]
        self._writer = FeedWriter(area, proposal, self._published)
        self._trips = [trip for day in blocks.days for trip in day]
        # Blocks are numbered on through the week, from the study's day.
        counts = np.roll([day.block.max(initial=-1) + 1 for day in blocks.days], -area.study_day)
        self._first_block = np.roll(counts.cumsum() - counts + 1, area.study_day)
        self._writer.ids.take("block", map(str, range(counts.sum() + 1)))
        self.trip_ids = self._with_todays() if area.timetable else list(map(self._new, self._trips))

    def zipped(self) -> bytes:
        """Return the feed's file."""
        return self._writer.zipped()

    def blocks_table(self, day: int) -> pd.DataFrame:
        """Return a row for each trip of each vehicle on a day, in the order that it runs them."""
        own = [at for at, trip in enumerate(self._trips) if trip.day == day and trip.block >= 0]
        trips, deadhead = [self._trips[at] for at in own], np.vstack(self._blocks.deadhead)[own]
        table = pd.DataFrame({
            "block": [self._first_block[trip.day] + trip.block for trip in trips],
            "trip_id": [self.trip_ids[at] for at in own],
            "line": [trip.course.line for trip in trips],
            "from": [trip.course.kerbs[0].name for trip in trips],
            "leaves": [gtfs_time(60 * trip.times[0]) for trip in trips],
            "to": [trip.course.kerbs[-1].name for trip in trips],
            "arrives": [gtfs_time(60 * trip.times[-1]) for trip in trips],
            "km": [round(trip.course.km, 2) for trip in trips],
            "empty_min_before": deadhead[:, 0].round(1),
            "empty_km_before": deadhead[:, 1].round(2),
            "vehicle": [self._blocks.vehicles[trip.course.line].name for trip in trips],
        })  # fmt: skip
        return table.sort_values(["block", "leaves"])

    def _with_todays(self) -> list[str]:
        """Copy the trips that stay, write the others, and return the id of each of the plan's."""
        area, writer = self._area, self._writer
        assert area.timetable is not None
        feed, today = area.timetable.week, TripsOfToday(area, self._published)
        for kerb, row in zip(feed_kerbs(feed, area.frame), feed.kerbs, strict=True):
            writer.ids.of("stop", row.feed, row.id, kerb.id)
        writer.ids.take("stop", (kerb.id for trip in self._trips for kerb in trip.course.kerbs))
        heirs = defaultdict(list)
        for trip in self._trips:
            heirs[trip.origin].append(trip)
        # A feed's trip may enter the area twice, or stand for many. It stays only as a whole.
        lost = (was for was in today.trips.values() if not any(t.intact for t in heirs[was.origin]))
        gone = {name for was in lost for name in today.names(was)}
        altered = [was for was in today.trips.values() if today.names(was)[0] in gone]
        stays = [trip.intact and today.names(trip)[0] not in gone for trip in self._trips]
        written = [trip for trip, copied in zip(self._trips, stays, strict=True) if not copied]
        changed = {(trip.course.operator[0], trip.course.route) for trip in (*altered, *written)}
        blocks = self._blocks_of(
            [t for t, own in zip(self._trips, stays, strict=True) if own], today
        )
        for number, (own, source) in enumerate(zip(self._published, self._sources, strict=True)):
            routes = {route for feed_, route in changed if feed_ == number}
            kept = days_kept(
                own, source, routes, [(n.trip, n.day) for n in gone if n.feed == number]
            )
            writer.copy(number, kept, blocks[number], self._names(number))
        writer.paths = today.paths(changed)
        ids = [
            writer.ids.of("trip", *today.names(trip)[0][:2])
            if copied
            else self._written(trip, today)
            for trip, copied in zip(self._trips, stays, strict=True)
        ]
        for was in altered:
            for calls in today.left_outside(was, heirs[was.origin]):
                writer.write(was, calls, today.names(was)[0].trip, "")
        return ids

    def _blocks_of(self, trips: Sequence[Trip], today: TripsOfToday) -> dict[int, dict[str, str]]:
        """Return our block for each of a feed's trips that we know from end to end.

        One that runs on several kinds of day has that of the first. The rest keep the agency's.
        """
        parts = Counter(today.names(trip)[0] for trip in trips)
        blocks: dict[int, dict[str, str]] = defaultdict(dict)
        for trip in trips:
            names = today.names(trip)
            if trip.block >= 0 and parts[names[0]] == 1 and not today.has_more(trip):
                for name in names:
                    blocks[name.feed].setdefault(name.trip, self._block(trip))
        return blocks

    def _names(self, feed: int) -> dict[str, str]:
        """Return the names that the design has given some of a feed's routes."""
        area, had = self._area, {line.id: line for line in self._area.today}
        renamed = {
            line.id: area.line_name(line)
            for line in self._proposal.after.network
            if line.id in had and line.name not in {had[line.id].name, area.line_name(had[line.id])}
        }
        courses = {trip.course for trip in self._trips if trip.course.operator[0] == feed}
        return {course.route: renamed[course.line] for course in courses if course.line in renamed}

    def _written(self, trip: Trip, today: TripsOfToday) -> str:
        if trip.origin < 0:
            return self._new(trip)
        calls, kerbs = today.completed(trip), trip.course.kerbs
        is_inside = (calls[0].kerb, calls[-1].kerb) == (kerbs[0], kerbs[-1])
        return self._writer.write(
            trip, calls, today.names(trip)[0].trip, self._block(trip) * is_inside
        )

    def _new(self, trip: Trip) -> str:
        clock = gtfs_time(60 * trip.times[0])[:5].replace(":", "")
        wish = f"{trip.course.line}-{DAYS[trip.day]}-{clock}"
        return self._writer.write(trip, calls_of(trip), wish, self._block(trip))

    def _block(self, trip: Trip) -> str:
        return str(self._first_block[trip.day] + trip.block) if trip.block >= 0 else ""
