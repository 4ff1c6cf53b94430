import numpy as np
import pytest

from geotransit import InputError
from geotransit.editor.requests import Edit, NewScenario
from geotransit.editor.workbench import FOLDER, Workbench
from tests import towns


class Desk:
    """One scenario, edited at the town's stops."""

    def __init__(self, city, out, start="today", source=""):
        (out / FOLDER).mkdir(exist_ok=True)
        self.bench = Workbench(city, out)
        self.state = self.bench.create(NewScenario(name="a", start=start, source=source))
        self.names = [stop["name"] for stop in self.bench.views.city()["stops"]]

    def edit(self, action, line="", *places, **fields):
        xy = np.reshape(places, (-1, 2)) * towns.BLOCK + (125.0, 0)
        points = towns.HOME.to_lonlat(xy)[:, ::-1].tolist()
        edit = Edit(
            revision=self.state["revision"], action=action, line=line, points=points, **fields
        )
        self.state = self.bench.edit(self.state["id"], edit)

    def line(self, name):
        return next(line for line in self.state["lines"] if line["id"] == name)

    def calls(self, name):
        return [self.names[stop] for stop in self.line(name)["stops"]]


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
    assert desk.bench.state("1") == desk.state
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
