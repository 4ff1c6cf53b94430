"""A service planner's daily jobs, with a real mouse on Chattanooga's network."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from tests.editor import browsing
from tests.editor.browsing import (
    COMPILING_MS,
    choose,
    drag,
    figure,
    hop_of,
    line_of,
    look_at,
    pixel,
    settle,
    type_in,
    yearly_cost,
)
from tests.editor.conftest import Editor

pytestmark = pytest.mark.xdist_group("browser")
METRES = 111_200 * np.array([1, np.cos(np.radians(35))])


@pytest.fixture(scope="module")
def agency(pipelines, tmp_path_factory):
    running = Editor(pipelines / "chattanooga.toml", tmp_path_factory.mktemp("chattanooga"))
    yield running
    running.kill()


@pytest.fixture
def page(browser, agency):
    with browsing.new_scenario(browser, agency) as opened:
        yield opened


def path_of(line, pattern):
    hops = range(len(line["hops"][pattern]))
    return shapely.LineString(METRES * np.vstack([hop_of(line, pattern, hop) for hop in hops]))


def choose_part(page, line, patterns):
    choose(page, line)
    page.get_by_label("Direction or branch").select_option(patterns)


def test_a_click_exactly_on_a_line_selects_it(page):
    # Near its outer end, each of these lines has its street to itself.
    for name in ("2", "15", "16", "21", "28"):
        line = line_of(page, name)
        outer = 1 if name == "28" else -2
        point = hop_of(line, 0, outer)[:2].mean(axis=0)
        look_at(page, point, 14)
        page.mouse.click(*pixel(page, point))
        expect(page.locator("#card h2 .badge")).to_have_text(name)
        page.keyboard.press("Escape")


def test_one_direction_is_dragged_over_by_a_street_without_a_loop(page):
    """Line 4 runs east on Bailey Avenue, and Union Avenue lies a block to its north."""
    before = line_of(page, "4")
    choose_part(page, "4", "0")
    grab, to = np.array([35.0335, -85.2775]), np.array([35.0347, -85.2769])
    on_line = shapely.shortest_line(path_of(before, 0), shapely.Point(METRES * grab)).coords[0]
    look_at(page, grab, 16.5)
    drag(page, pixel(page, on_line / METRES), pixel(page, to))
    expect(page.locator("#undo")).to_have_attribute("title", "drag line 4")
    after = line_of(page, "4")
    (at,) = (at for at, own in enumerate(after["patterns"]) if own not in before["patterns"])
    old, new = path_of(before, 0), path_of(after, at)
    around = shapely.Point(METRES * to).buffer(900)
    assert new.distance(shapely.Point(METRES * to)) < 40 < old.distance(shapely.Point(METRES * to))
    assert shapely.simplify(new, 15).intersection(around).is_simple
    # Over and back is two blocks more, of 100 m each.
    assert new.length - old.length == pytest.approx(200, abs=40)
    assert set(before["patterns"][0]["calls"]) - set(after["patterns"][at]["calls"])
    expect(page.get_by_label("Direction or branch")).to_have_value(str(at))


def test_a_branch_is_cut(page):
    before, cost = line_of(page, "4"), yearly_cost(page)
    choose_part(page, "4", "2,3")
    cut = page.get_by_role("button", name="Delete this part")
    expect(cut).to_be_in_viewport(ratio=1)
    cut.click()
    assert yearly_cost(page) < cost
    expect(page.get_by_label("Direction or branch")).to_be_focused()
    assert line_of(page, "4")["patterns"] == [before["patterns"][at] for at in (0, 1, 4, 5)]
    page.get_by_label("Direction or branch").select_option("0")
    page.get_by_role("button", name="Delete the line").click()
    expect(page.locator('#legend li[data-line="4"]')).to_have_count(0)


def test_more_trips_at_midday_take_none_from_the_peak(page):
    """One branch of line 10A leaves at 08:55, and its first new trip soon after."""
    before = line_of(page, "10A")
    choose(page, "10A")
    type_in(page, "Weekday: 09:00\u201315:00", 20)
    after = line_of(page, "10A")
    assert sorted(own["perHour"] for own in after["patterns"]) == sorted(
        own["perHour"] for own in before["patterns"]
    )
    expect(page.get_by_label("Weekday: 09:00\u201315:00")).to_have_value("20")


def test_the_search_says_that_the_streets_have_no_names(page):
    box, note = page.get_by_placeholder("Find a stop or line"), page.get_by_text("names no streets")
    expect(note).to_be_hidden()
    box.fill("Dodds Avenue")
    expect(note).to_be_visible()
    box.fill("eastdale")
    expect(note).to_be_hidden()
    page.locator("#found button", has_text="8 EASTDALE").click()
    expect(page.locator("#card h2")).to_contain_text("EASTDALE")
    expect(box).to_have_value("")


def test_a_redesign_is_cancelled_and_changes_nothing(page):
    cost = yearly_cost(page)
    page.get_by_label("Seconds").fill("600")
    page.get_by_role("button", name="Redesign").click()
    expect(page.locator("path.preview")).to_have_count(1, timeout=COMPILING_MS)
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#message")).to_contain_text("Nothing was changed", timeout=COMPILING_MS)
    expect(page.locator("#undo")).to_be_disabled()
    assert yearly_cost(page) == cost


def test_two_scenarios_are_compared_in_figures_and_on_the_map(page, browser, agency):
    with browsing.new_scenario(browser, agency, "No shuttle") as other:
        choose(other, "33")
        other.get_by_role("button", name="Delete the line").click()
        hours = figure(other, "Revenue hours")
    page.reload()
    page.get_by_label("Compare with").select_option(label="No shuttle")
    expect(page.locator("#figures")).to_contain_text("No shuttle")
    assert figure(page, "Revenue hours", 1) == hours < figure(page, "Revenue hours")
    page.get_by_role("button", name="Side by side").click()
    expect(page.locator("#design path.line")).to_have_count(19)
    expect(page.locator("#other path.line")).to_have_count(18)
    drag(page, (800, 650), (760, 600))
    page.wait_for_function("() => maps[0].getCenter().distanceTo(maps[1].getCenter()) < 100")
    page.get_by_role("button", name="Difference").click()
    expect(page.locator("#scale")).to_contain_text("new service")


def test_sunday_service_is_added_and_the_export_tells_the_panels_figures(page, agency):
    hours = figure(page, "Revenue hours")
    choose(page, "13")
    expect(page.get_by_label("Sunday: First")).to_have_value("")
    for row, text in (("First", "9:00"), ("Last", "18:00"), ("All day", "30")):
        type_in(page, f"Sunday: {row}", text)
    assert figure(page, "Revenue hours") > hours
    page.get_by_role("button", name="Export", exact=True).click()
    expect(page.locator("#message")).to_contain_text("Exported", timeout=COMPILING_MS)
    page.reload()
    (folder,) = (path.parent for path in agency.out.glob("scenarios/*/summary.json"))
    summary = json.loads((folder / "summary.json").read_bytes())
    year, after = summary["week"]["after"], summary["after"]
    assert yearly_cost(page) == round(year["operating_cost_per_year"])
    for name, value in (
        ("Revenue hours", round(year["vehicle_hours_per_year"])),
        ("Buses", year["peak_fleet"]),
        ("Riders", round(after["riders"])),
        ("near a stop", round(100 * after["people_near_stop"], 1)),
        ("Mean trip", round(after["mean_trip_min"], 1)),
    ):
        assert figure(page, name) == value, name
    with zipfile.ZipFile(folder / "timetable/gtfs.zip") as feed:
        routes, trips, days = (
            pd.read_csv(feed.open(f"{name}.txt"), dtype=str)
            for name in ("routes", "trips", "calendar")
        )
    trips = trips.merge(routes).merge(days).query("route_short_name == '13' and sunday == '1'")
    assert trips.groupby("direction_id").size().tolist() == [19, 19]
    page.get_by_text("The export of these lines").click()
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Report").click()
    opened.value.get_by_role("link", name="Explore the map").click()
    expect(opened.value.locator("#legend li")).to_have_count(19)
    settle(page)
