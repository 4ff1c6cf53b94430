"""Carry a week over to a changed network. A change alters only what it says, and the rest stays."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from geotransit.errors import some
from geotransit.model import Array, Line, Network, Pattern
from geotransit.model.network import BUS_MODES
from geotransit.model.schedule import Course, Trip
from geotransit.model.service import DAYS, OPEN
from geotransit.runtime.notes import DESIGN, note
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import branch_of, likeness, line_class, run_alike, service_of
from geotransit.study.service.week import Week
from geotransit.timetable.kerbs import KerbFinder
from geotransit.timetable.rerouting import Rerouting, mean_pattern, with_ends_moved
from geotransit.timetable.stated import StatedTrips, Template
from geotransit.words import tr

_SAME_MIN = 2e-3
# Where two lines are joined, a trip of one goes if the through line passes within so long of it.
_COVERED_MIN = 45.0
# A line with a new id takes over another's trips if it runs this much of its way on that one's.
_MOSTLY = 0.7


class Reviser:
    """Sorts a network's lines into those that stem from a week's, and those that are new.

    Parameters
    ----------
    area
        The study area.
    before
        The week of today, or of the base design.
    network
        The lines.
    finder
        Gives new lines their kerbs.
    """

    def __init__(self, area: StudyArea, before: Week, network: Network, finder: KerbFinder) -> None:
        self._area, self._before, self._finder = area, before, finder
        self._old = {line.id: line for line in before.network if line.mode != "prt"}
        self._now = {line.id: line for line in network if line.mode != "prt"}
        self._ancestors = {name: self._ancestor(line) for name, line in self._now.items()}

    @property
    def new_lines(self) -> list[Line]:
        """The lines that have no week yet."""
        return [line for name, line in self._now.items() if self._ancestors[name] is None]

    @property
    def replaces_most(self) -> bool:
        """Whether most of the bus lines are gone."""
        heirs = {old.id for old in self._ancestors.values() if old}
        buses = self._before.network.buses
        return 2 * sum(line.id in heirs for line in buses) < len(buses)

    @property
    def takes_over(self) -> bool:
        """Whether the new lines are to have the hours of the week that the others leave.

        They are if they replace most lines, or are regular and replace about as much as they run.
        """
        heirs = {old.id for old in self._ancestors.values() if old}
        gone = sum(line.vehicles for line in self._before.network.buses if line.id not in heirs)
        new = Network(tuple(self.new_lines)).buses
        is_redesign = any(line.is_regular for line in new) and gone >= _MOSTLY * new.vehicles
        return is_redesign or self.replaces_most

    def trips(self) -> list[Trip]:
        """Return the trips of all lines that are not new."""
        lines = (self.trips_of(line) or () for line in self._now.values())
        return self._unseen() + [trip for own in lines for trip in own]

    def trips_of(self, line: Line) -> list[Trip] | None:
        """Return the trips of one of the lines, or None if it is new.

        Parameters
        ----------
        line
            The line.
        """
        if (old := self._ancestors[line.id]) is None:
            return None
        if old.id == line.id and _alike(old, line):
            return _relabelled(self._before.trips.by_line.get(line.id, []), old, line)
        return self._revised(old, line)

    def _ancestor(self, line: Line) -> Line | None:
        """Return the line that one is a version of, or that it takes over a part from."""
        old = self._old.get(line.id)
        if old and old.mode == line.mode and _is_version(old, line):
            return old
        for old in self._old.values() if line.timetabled and not line.is_regular else ():
            rest = self._now.get(old.id)
            is_part = all(_share_on(p, old) >= _MOSTLY for p in line.patterns)
            is_still_run = rest is not None and _share_on(line.main, rest) > 0.5
            if old.mode == line.mode and is_part and not is_still_run:
                return old
        return None

    def _unseen(self) -> list[Trip]:
        """Return the trips that stay of the lines which do not run in the study hours.

        A new network was designed without them, and takes the place of all but school trips.
        Regular lines only take over from the lines of the study hours.
        """
        trips, gone, replaces = list[Trip](), [], self.replaces_most
        replaces = replaces and not any(line.is_regular for line in self._now.values())
        for name, own in self._before.trips.by_line.items():
            if name in self._old:
                continue
            is_set = name in self._now and any(p.service != OPEN for p in self._now[name].patterns)
            is_bus = own[0].course.mode in BUS_MODES
            if is_set or (replaces and is_bus and line_class(self._area, own) != "school"):
                gone.append(name)
            else:
                trips += _with_courses(own, line=f"{name} (today)") if name in self._now else own
        if gone:
            note(
                DESIGN,
                tr(
                    "Lines that run only outside the study hours are replaced too: {names}.",
                    names=some(gone),
                ),
            )
        return trips

    def _revised(self, old: Line, line: Line) -> list[Trip]:
        parents, courses = _parents(old, line).tolist(), self._finder.courses(line)
        were, heirs = defaultdict[int, list[Trip]](list), {p: n for n, p in enumerate(parents)}
        trips = [list[Trip]() for _ in range(len(parents) + 1)]
        for course, own in _by_course(self._before.trips.by_line.get(old.id, [])).items():
            branch = branch_of(course, old, parents)
            were[branch] += own
            if branch >= 0 and branch in heirs:
                number, exact = heirs[branch], course.branch >= 0
                moved = Rerouting(old.patterns[branch], line.patterns[number], courses[number]).of(
                    own
                )
                if moved and (exact or self._is_ours(moved[0].course, course, old, line)):
                    trips[number] += _with_courses(moved, branch=number if exact else -1)
            elif branch < 0:
                # A pattern that is added for such trips, as for the way home, speaks for them.
                added = (n for n, parent in enumerate(parents) if parent < 0)
                number = next((n for n in added if run_alike(course.calls, courses[n].calls)), -1)
                trips[number] += own if number >= 0 else self._other_way(own, old, line, parents)
        like = next((trip.course for own in trips for trip in own), None)
        if like:
            courses = [replace(c, route=like.route, operator=like.operator) for c in courses]
        templates = [
            Template(pattern, course, [trip for trip in own if trip.course.branch >= 0])
            for pattern, course, own in zip(line.patterns, courses, trips, strict=False)
        ]
        # Trips that belong to no pattern go with a day that all patterns give up.
        trips[-1] = [t for t in trips[-1] if any(p.service[t.day] != () for p in line.patterns)]
        stated = StatedTrips(self._area, self._before.profile, line, templates, trips)
        self._restate(stated, old, line, parents, were)
        found = stated.trips
        turn_min = line.turn_min / len(line.patterns)
        if line.id != old.id:
            found = _with_courses(found, name=self._area.line_name(line), route="")
            found = [trip._replace(intact=False) for trip in found]
        return _with_courses(found + self._joined(line, found), line=line.id, turn_min=turn_min)

    def _is_ours(self, course: Course, was: Course, old: Line, line: Line) -> bool:
        """Tell whether a variant still belongs to a line. One that runs only what is cut goes.

        One that the change has passed by stays whole, with the part that keeps the line's id.
        """

        def shares_with(other: Line | None) -> bool:
            return any(
                likeness(course.calls, p.calls)[0] for p in (other.patterns if other else ())
            )

        is_keepers = line.id != old.id and course is was and shares_with(self._now.get(old.id))
        return shares_with(line) and not is_keepers

    def _restate(
        self,
        stated: StatedTrips,
        old: Line,
        line: Line,
        parents: list[int],
        were: dict[int, list[Trip]],
    ) -> None:
        """Run the spans and the headways that differ from what a line had."""
        retimed = []
        for number, (pattern, parent) in enumerate(zip(line.patterns, parents, strict=True)):
            was = old.patterns[parent] if parent >= 0 else None
            described = service_of(were[parent] if was else (), self._area.period_edges)
            for day in range(len(DAYS)):
                if not was or pattern.service[day] != was.service[day]:
                    stated.run_spans(number, day, described[day])
            spans = pattern.service[self._area.study_day]
            if was and spans in {None, was.service[self._area.study_day]}:
                retimed += [number] * (abs(pattern.headway_min - was.headway_min) > _SAME_MIN)
            elif spans is None or stated.differs_in_study_hours(number):
                retimed.append(number)
            if not was and pattern.service == OPEN:
                note(
                    DESIGN,
                    tr(
                        "Line {line}: its new branch to {stop} runs in the study hours alone. "
                        "Give it a service_weekday for more.",
                        line=line.id,
                        stop=self._area.stop_name(pattern.calls[-1]),
                    ),
                )
        stated.run_study_hours(retimed)

    def _other_way(
        self, trips: list[Trip], old: Line, line: Line, parents: list[int]
    ) -> list[Trip]:
        """Let a run that the study hours lack, such as the way home, follow the line's new ends."""
        back = moved = mean_pattern(trips)
        options = [(old.patterns[p], line.patterns[n]) for n, p in enumerate(parents) if p >= 0]
        if line.mode in BUS_MODES and options:
            was, now = max(options, key=lambda pair: len(set(pair[0].calls) & set(back.calls)))
            moved = with_ends_moved(self._area, back, was, now)
        if moved.calls == back.calls:
            return trips if line.id == old.id or old.id not in self._now else []
        return Rerouting(back, moved, self._finder.courses(replace(line, patterns=(moved,)))[0]).of(
            trips
        )

    def _joined(self, line: Line, trips: list[Trip]) -> list[Trip]:
        """Return the trips of lines that one has swallowed, at the times when it does not run."""
        heirs, kept = {old.id for old in self._ancestors.values() if old}, list[Trip]()
        for old in self._old.values():
            if old.id in heirs or any(_share_on(part, line) < 1 for part in old.patterns):
                continue
            for course, own in _by_course(self._before.trips.by_line.get(old.id, [])).items():
                through = [
                    t
                    for c, found in _by_course(trips).items()
                    if run_alike(c.calls, course.calls)
                    for t in found
                ]
                missed = [
                    trip for trip in own
                    if not any(t.day == trip.day and _near(t, trip) for t in through)
                ]  # fmt: skip
                kept += _with_courses(missed, branch=-1)
        return kept


def _near(through: Trip, trip: Trip) -> bool:
    return bool(
        through.times[0] - _COVERED_MIN <= trip.times[0] <= through.times[-1] + _COVERED_MIN
    )


def _is_version(old: Line, line: Line) -> bool:
    """Tell an edited line from a new one that has only taken its number."""
    if line.is_regular:
        return _alike(old, line)
    if line.timetabled:
        return old.patterns is line.patterns or bool(_parents(old, line).max() >= 0)
    same_way = {p.calls for p in old.patterns} == {p.calls for p in line.patterns}
    return same_way and not old.timetabled


def _share_on(pattern: Pattern, line: Line) -> float:
    """Return the largest share of a pattern's hops that one of a line's patterns runs."""
    hops = set(pairwise(pattern.calls))
    return max(len(hops.intersection(pairwise(p.calls))) for p in line.patterns) / len(hops)


def _parents(old: Line, line: Line) -> Array:
    """Return the old pattern that each of a line's is a version of, or -1. None has two."""
    scores = np.array([
        [_kinship(was, pattern) for was in old.patterns] for pattern in line.patterns
    ])  # fmt: skip
    parents = np.full(len(line.patterns), -1)
    for new, was in zip(*linear_sum_assignment(scores, maximize=True), strict=True):
        parents[new] = was if scores[new, was] > 0 else -1
    return parents


def _kinship(old: Pattern, new: Pattern) -> float:
    """Return how alike two patterns are. A pattern that is untouched outweighs any two others."""
    part, whole = likeness(old.calls, new.calls)
    same_ends = old.calls[0] == new.calls[0] or old.calls[-1] == new.calls[-1]
    if not (part or same_ends):
        return 0.0
    ties = (old.signature == new.signature) + (abs(old.headway_min - new.headway_min) < _SAME_MIN)
    ties += np.array_equal(old.minutes.round(2), new.minutes.round(2))
    return float(whole + part + 4 * (old.calls == new.calls) + 0.01 * (1 + ties))


def _alike(one: Line, other: Line) -> bool:
    def told(line: Line) -> Counter[object]:
        return Counter((p.signature, p.service, p.minute) for p in line.patterns)

    return told(one) == told(other)


def _relabelled(trips: list[Trip], old: Line, line: Line) -> list[Trip]:
    """Return an unchanged line's trips, with the branches numbered as its patterns now come."""
    if all(a.signature == b.signature for a, b in zip(old.patterns, line.patterns, strict=True)):
        return trips
    heirs = {parent: number for number, parent in enumerate(_parents(old, line).tolist())}
    return [
        trip
        for course, own in _by_course(trips).items()
        for trip in _with_courses(own, branch=heirs.get(course.branch, -1))
    ]


def _by_course(trips: Sequence[Trip]) -> dict[Course, list[Trip]]:
    found = defaultdict(list)
    for trip in trips:
        found[trip.course].append(trip)
    return found


def _with_courses(trips: Sequence[Trip], **fields: Any) -> list[Trip]:
    courses = {course: replace(course, **fields) for course in _by_course(trips)}
    return [trip._replace(course=courses[trip.course]) for trip in trips]
