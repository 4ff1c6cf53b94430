import shutil
from pathlib import Path

import pytest

import geotransit
from geotransit import InputError
from geotransit.editor.workbench import FOLDER, Workbench
from tests import towns, weeks
from tests.editor.desk import Desk


@pytest.fixture(params=["drawn", "today's", "tram"])
def on_row_8(request, city, tmp_path):
    """Return a desk, and the id of a line that runs from 0/8 to 18/8 or back."""
    desk = Desk(city, tmp_path)
    if request.param == "today's":
        return desk, "B8"
    desk.edit("draw", "", (0, 8), (18, 8))
    if request.param == "tram":
        desk.edit("set", "1", mode="tram")
    return desk, "1"


def row_8(*columns):
    return {f"Stop {column}/8" for column in columns}


def test_a_line_is_shortened_and_extended(on_row_8):
    desk, line = on_row_8
    desk.edit("move_end", line, (18, 8), (6, 8))
    assert set(desk.calls(line)) == row_8(0, 2, 4, 6)
    desk.edit("move_end", line, (6, 8), (8, 8))
    assert set(desk.calls(line)) == row_8(0, 2, 4, 6, 8)
    assert desk.line(line)["km"] == pytest.approx(2, abs=0.1)


def test_a_stop_is_skipped_and_added_again(on_row_8):
    desk, line = on_row_8
    desk.edit("skip", line, (6, 8))
    assert set(desk.calls(line)) == row_8(*range(0, 20, 2)) - row_8(6)
    assert {len(hops) for hops in desk.line(line)["hops"]} == {8}
    desk.edit("call", line, (6, 8))
    assert set(desk.calls(line)) == row_8(*range(0, 20, 2))


def test_a_line_is_pulled_aside_and_keeps_its_ends(on_row_8):
    desk, line = on_row_8
    desk.edit("pull", line, (8, 8), (8, 12))
    calls = desk.calls(line)
    assert "Stop 8/12" in calls
    assert "Stop 8/8" not in calls
    assert {calls[0], calls[-1]} == row_8(0, 18)


def test_a_line_is_split_and_copied(on_row_8):
    desk, line = on_row_8
    desk.edit("split", line, (4, 8))
    parts = [set(desk.calls(found["id"])) for found in desk.state["lines"][-2:]]
    assert sorted(parts, key=len) == [row_8(0, 2, 4), row_8(*range(4, 20, 2))]
    desk.edit("copy", line)
    assert [desk.calls(found["id"]) for found in desk.state["lines"]].count(desk.calls(line)) == 2


def test_todays_lines_score_as_today(city, tmp_path):
    desk = Desk(city, tmp_path)
    figures = desk.bench.figures(desk.state["id"])
    assert figures["today"] == pytest.approx(figures["start"])


def test_a_design_of_the_study_can_be_started_from(city, study, tmp_path):
    (tmp_path / "brt").symlink_to(study.folder / "brt")
    desk = Desk(city, tmp_path, "design", "brt")
    found = desk.bench.figures(desk.state["id"])["now"]["mean_trip_min"]
    assert found == pytest.approx(study["brt"].summary["after"]["mean_trip_min"], rel=1e-3)


def test_a_torn_last_row_loses_nothing_that_was_saved(city, tmp_path):
    desk = Desk(city, tmp_path)
    desk.edit("delete", "B4")
    with (tmp_path / FOLDER / "1.jsonl").open("ab") as journal:
        journal.write(b'{"edit":"dra')
    desk.bench = Workbench(city, tmp_path)
    assert desk.bench.state("1") | {"closes": desk.state["closes"]} == desk.state
    desk.edit("undo")
    assert len(Workbench(city, tmp_path).state("1")["lines"]) == 2


def test_a_journal_of_a_later_format_is_named_and_left_alone(city, tmp_path):
    (tmp_path / FOLDER).mkdir()
    (tmp_path / FOLDER / "1.jsonl").write_text('{"format":2}\n')
    desk = Desk(city, tmp_path)
    assert "1.jsonl is of format 2" in desk.bench.damaged[0]
    assert desk.state["id"] == "2"


def test_a_taken_number_is_refused(city, tmp_path):
    with pytest.raises(InputError, match="line B8 already"):
        Desk(city, tmp_path).edit("set", "B4", number="B8")


def test_one_direction_is_led_by_a_street_without_stops_and_leaves_those_beside_it(city, tmp_path):
    desk = Desk(city, tmp_path)
    before = desk.line("B4")
    desk.edit("pull", "B4", (8, 4), (8, 5), patterns=[0])
    after = desk.line("B4")
    at = 1 - after["patterns"].index(before["patterns"][1])
    # Up one block and down again, with no way round another.
    assert after["parts"][0]["facts"].startswith("5.0")
    assert towns.stop_name(8, 4) not in [desk.names[x] for x in after["patterns"][at]["calls"]]
    assert desk.state["closes"]["stops"] == []


def test_a_stop_that_only_the_way_back_has_can_be_skipped(city, tmp_path):
    desk = Desk(city, tmp_path)
    desk.edit("skip", "B8", (6, 8), patterns=[0])
    assert sorted(len(own["calls"]) for own in desk.line("B8")["patterns"]) == [9, 10]
    desk.edit("skip", "B8", (6, 8))
    assert [desk.names[stop] for stop in desk.state["closes"]["stops"]] == ["Stop 6/8"]


def test_the_end_of_a_branch_is_cut_back_and_the_other_branch_stays(town, tmp_path):
    starts = range(420, 540, 30)
    ways = weeks.street(4), [*weeks.street(4, 0, 10), *weeks.street(8, 16, 18)]
    tables = towns.feed_running(*(("Y", way[::step], starts) for way in ways for step in (1, -1)))
    keys = {"existing.gtfs": towns.write_feed(tmp_path / "feed.zip", tables)}
    desk = Desk(geotransit.load(town / "town.toml", settings=keys), tmp_path)
    assert [len(part["patterns"]) for part in desk.line("Y")["parts"]] == [4] + [2] * 4 + [1] * 4
    desk.edit("move_end", "Y", (18, 8), (8, 4))
    assert sorted(len(own["calls"]) for own in desk.line("Y")["patterns"]) == [5, 5, 10, 10]


def test_the_estimate_is_the_exact_figure_where_no_bus_is_crowded(city, tmp_path):
    desk = Desk(city, tmp_path)
    desk.edit("set", "B4", headway_min=5)
    soon, exact = desk.bench.estimate("1"), desk.bench.figures("1")
    assert soon["now"] == pytest.approx({key: exact["now"][key] for key in soon["now"]}, rel=1e-3)
    assert soon["now"]["riders"] > exact["today"]["riders"]


def test_release_2s_scenario_opens_whole_with_its_undo(city, tmp_path):
    """Commit 4da726f wrote `format1.jsonl` on the town."""
    (tmp_path / FOLDER).mkdir()
    shutil.copy(Path(__file__).with_name("format1.jsonl"), tmp_path / FOLDER / "1.jsonl")
    desk = Desk(city, tmp_path)
    desk.state = desk.bench.state("1")
    assert (desk.state["name"], desk.state["locked"], desk.state["redo"]) == (
        "Old", ["B4"], "delete line B4"
    )  # fmt: skip
    assert (desk.line("1")["headway"], desk.line("1")["km"]) == (6, 2)
    assert set(desk.calls("B8")) == row_8(0, 2, 4, 6)
    desk.edit("pull", "1", (7, 0), (7, 1))
    undone = []
    while desk.state["undo"]:
        undone.append(desk.state["undo"])
        desk.edit("undo")
    assert undone[1:] == ["move an end of line B8", "change line 1", "draw line"]
    figures = desk.bench.figures("1")
    assert figures["start"] == pytest.approx(figures["today"], rel=0.03)
