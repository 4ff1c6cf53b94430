"""A change to one of today's lines changes only what it says."""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geotransit import InputError
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.changes.reshaping import Reshaper
from geotransit.designs.bus.changes.retiming import at_headway
from geotransit.designs.bus.changes.stepping import Change, changed
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.settings import BusSettings
from geotransit.editor.edits import LineEditor
from geotransit.export.layers.lines import lines_layer
from geotransit.pipeline.city import parts_of
from geotransit.pipeline.design import proposal_of
from geotransit.study.routing.drawing import bus_along
from geotransit.study.service.spans import run_alike
from tests import towns, weeks
from tests.weeks import DATES, SATURDAY, SUNDAY, WEEKDAY, calls_on, departures, every, trips_on


def in_study_hours(times):
    return [at for at in times if 420 <= at < 540]


def scored(city, *changes, **keys):
    area = parts_of(city)[0]
    return city.score(lines_layer(area, changed(area.today, changes)), **keys)


def line_of(city, name):
    return next(line for line in parts_of(city)[0].today if line.id == name)


def test_a_headway_changes_the_study_hours_alone(agency, published, todays):
    lines = agency.today
    lines.loc[lines.line == "M", "headway_min"] /= 2
    design = agency.score(lines, timetable=True)
    feed = published(design)
    for date in DATES:
        now, then = trips_on(feed, date), trips_on(todays, date)
        others = {
            t
            for t in then
            if date != WEEKDAY or t[0] != "M" or not in_study_hours([int(t.split("@")[1])])
        }
        assert {t: now[t] for t in others} == {t: then[t] for t in others}
    # Twelve trips and the branch's two share the trunk evenly, and the way back has its twelve.
    trunk = in_study_hours(departures(feed, WEEKDAY, "M", direction=0))
    assert np.diff(trunk) == pytest.approx([120 / 14] * 13, abs=0.02)
    assert len(departures(feed, WEEKDAY, "M", "018")) == 2
    assert (
        np.diff(in_study_hours(departures(feed, WEEKDAY, "M", direction=1))).tolist() == [10] * 11
    )
    added_hours = 255 * 13 * 18 * 1.12 / 60
    week = design.summary["week"]
    assert week["after"]["vehicle_hours_per_year"] - week["before"][
        "vehicle_hours_per_year"
    ] == pytest.approx(added_hours, rel=0.02)
    # Only the riders of two hours gain.
    benefit = proposal_of(design).comparison.benefit_min * 2 * 255 / 60 * 15
    assert design.summary["appraisal"]["yearly_benefit"] == pytest.approx(benefit)


def test_a_commuter_line_keeps_its_way_home_and_pays_for_its_deadhead(agency, published):
    lines = agency.today
    lines.loc[lines.line == "C", "headway_min"] = 10
    design = agency.score(lines, timetable=True)
    feed = published(design)
    assert len(departures(feed, WEEKDAY, "C", direction=0)) == 12
    assert departures(feed, WEEKDAY, "C", direction=1) == every(16, 17.5, 30)
    in_service = 255 * 8 * (78 * 18 * 1.12 / 60 + 2 * 4.5)
    assert design.summary["appraisal"]["yearly_operating_cost"] > 1.5 * in_service


def place_of(city, stop):
    area = parts_of(city)[0]
    return area.xy[area.stop_index.find([stop])[0]]


def whole(line):
    return range(len(line.patterns))


@pytest.mark.parametrize(("name", "row"), [("M", 4), ("C", 8)])
def test_a_shorter_line_is_so_all_week_in_both_directions(agency, published, todays, name, row):
    line, ends = line_of(agency, name), (place_of(agency, f"{row}{at}") for at in ("00", "04"))
    shorter = LineEditor(parts_of(agency)[0]).move_end(line, whole(line), *ends)
    feed = published(scored(agency, Change("", (line,), (shorter,)), timetable=True))
    for date in DATES:
        assert not departures(feed, date, name, f"{row}00")
        assert departures(feed, date, name, f"{row}08") == departures(
            todays, date, name, f"{row}08"
        )


def test_a_variant_that_passes_the_cut_by_stays_as_it_is(
    load_agency, published, tmp_path, monkeypatch
):
    around = [*weeks.street(4, 0, 2), *weeks.street(0, 4, 10), *weeks.street(4, 12, 18)]
    runs = [*weeks.runs(), ("M", "sun", around, [20 * 60], 0)]
    monkeypatch.setattr(weeks, "runs", lambda: runs)
    city = load_agency(
        existing__gtfs=towns.write_feed(tmp_path / "around.zip", weeks.feed_tables())
    )
    line = line_of(city, "M")
    parts = LineEditor(parts_of(city)[0]).split(line, place_of(city, "406"), "M2")
    calls = calls_on(published(scored(city, Change("", (line,), parts), timetable=True)), SUNDAY)
    assert calls.query("line in ['M', 'M2'] and at >= 1200").stop_id.tolist() == around


def test_a_changed_line_keeps_its_part_outside_the_area_and_its_rules(agency, published, todays):
    line = line_of(agency, "X")
    quicker = LineEditor(parts_of(agency)[0]).skip(line, whole(line), place_of(agency, "004"))
    feed = published(scored(agency, Change("", (line,), (quicker,)), timetable=True))
    now, then = (calls_on(own, SATURDAY).query("line == 'X'") for own in (feed, todays))
    assert len(now) == len(then) - 30
    assert (now.stop_id == "far2").sum() == (now.pickup_type == "1").sum() == 30
    assert set(now.agency_id) == {"C"}


def test_a_dropped_line_still_runs_outside_the_area(agency, published):
    feed = published(agency.score(agency.today.query("line != 'X'"), timetable=True))
    calls = calls_on(feed, WEEKDAY).query("line == 'X'")
    assert calls.stop_id.value_counts().to_dict() == dict.fromkeys(("018", "far1", "far2"), 30)


def random_changes(area, rng):
    """Return a few of the search's steps and the editor's edits, each to other lines."""
    editor, lines = LineEditor(area), area.today.buses.lines

    def steps():
        problem = bus_problem(BUS.brief(area, BusSettings(kind="bus", max_changes=1)))
        reshaper = Reshaper(problem, partial(bus_along, area), (line.id for line in area.today))
        return reshaper.propose(area.today.buses, lines)

    def edit():
        line = lines[rng.integers(len(lines))]
        end, near = area.xy[line.stops[-rng.integers(2)]], area.xy[rng.choice(line.stops)]
        part, model = whole(line), area.instance.model
        added = rng.choice([
            lambda: [at_headway(line, float(rng.choice([7, 10, 15, 25, 45, 60])), model)],
            lambda: [editor.pull(line, part, near, near + rng.normal(0, 500, 2))],
            lambda: [editor.skip(line, part, near)],
            lambda: [
                editor.move_end(line, part, end, near + rng.normal(0, 500, 2) * rng.integers(2))
            ],
            lambda: editor.split(line, near, f"{line.id}b"),
        ])()  # fmt: skip
        return Change("edit", (line,), tuple(added))

    by_kind, changes, taken = {}, [], set()
    for step in area.once("steps to try", steps):
        by_kind.setdefault(step.kind, []).append(step)
    while not changes or rng.random() < 0.6:
        with suppress(InputError):
            change = edit() if rng.integers(2) else rng.choice(by_kind[rng.choice([*by_kind])])
            if taken.isdisjoint(ids := {line.id for line in change.removed + change.added}):
                changes.append(change)
                taken |= ids
    return changes


def ways(area, trips, day):
    """Return the ends of some trips on a day, as steps across the map."""
    return [
        np.subtract(*area.xy[[t.course.stops[-1], t.course.stops[0]]])
        for t in trips
        if t.day == day
    ]


def runs_both_ways(steps):
    return any(
        one @ other < -0.5 * np.hypot(*one) * np.hypot(*other) for one in steps for other in steps
    )


def assert_changes_hold(city, seed):
    area = parts_of(city)[0]
    changes = random_changes(area, np.random.default_rng(seed))
    plain, timed = (scored(city, *changes, timetable=flag) for flag in (False, True))
    for key in ("yearly_cost", "yearly_operating_cost", "yearly_benefit"):
        assert timed.summary["appraisal"][key] == pytest.approx(
            plain.summary["appraisal"][key], rel=0.01
        )
    proposal = proposal_of(timed)
    now, then = proposal.week.after.trips.by_line, area.today_trips.by_line
    first, end = area.study_minutes
    had = np.array([p.headway_min for c in changes for line in c.removed for p in line.patterns])
    touched = {line.id for change in changes for line in change.removed + change.added}
    for line in (line for line in proposal.lines if line.id in touched):
        for day in range(3):
            steps = ways(area, now[line.id], day)
            # A line that now ends where it began comes back by itself.
            is_round = any(np.hypot(*step) < 1000 for step in steps)
            if runs_both_ways(ways(area, then.get(line.id, []), day)):
                assert runs_both_ways(steps) or is_round
        for calls in {pattern.calls for pattern in line.patterns}:
            wanted = [(end - first) / p.headway_min for p in line.patterns if p.calls == calls]
            run = [
                t
                for t in now[line.id]
                if t.day == 0 and t.course.calls == calls and first <= t.times[0] < end
            ]
            assert abs(len(run) - sum(wanted)) < len(wanted) + 1e-6
            is_alone = sum(run_alike(calls, p.calls) for p in line.patterns) == 1
            if is_alone and np.abs(had - (end - first) / wanted[0]).min(initial=1) > 0.01:
                assert np.diff([t.times[0] for t in run]) == pytest.approx(
                    (end - first) / wanted[0], abs=0.05
                )
    for name in {line.id for line in area.today} - touched:
        assert [(t.origin, t.intact) for t in now[name]] == [(t.origin, True) for t in then[name]]
    return timed


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_random_edits_and_steps_keep_both_ways_and_run_their_headways(agency, seed):
    assert_changes_hold(agency, seed)


@pytest.mark.parametrize("seed", range(2))
def test_so_do_those_to_a_real_agencys_lines(real_city, seed):
    assert_changes_hold(real_city("newport"), seed)
