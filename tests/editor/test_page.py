"""The editor, used in a real browser."""

import json
import re

import pytest
from playwright.sync_api import expect

import geotransit
from tests.axe import serious_faults
from tests.editor import browsing
from tests.editor.browsing import COMPILING_MS, choose, figure, middle, settle, yearly_cost
from tests.editor.conftest import Editor

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture
def page(browser, editor):
    with browsing.new_scenario(browser, editor) as opened:
        yield opened


def spot(page, column, row):
    """Return where a stop of the town is on the screen, going by today's lines on rows 4 and 8."""
    south, north = sorted(
        (path.bounding_box() for path in page.locator("path.line").all()[:2]),
        key=lambda box: -box["y"],
    )
    return south["x"] + south["width"] * column / 18, south["y"] + (north["y"] - south["y"]) * (
        row - 4
    ) / 4


def draw(page, *places):
    points = [spot(page, *place) for place in places]
    page.get_by_role("button", name="Draw a line").click()
    for point in points:
        page.mouse.click(*point)
    page.keyboard.press("Enter")
    expect(page.locator("#card")).to_be_visible()


def drag(page, handle, to):
    browsing.drag(page, middle(handle), to)


def set_headway(page, minutes):
    page.get_by_label("Every (min)").fill(str(minutes))
    page.keyboard.press("Enter")


def test_a_line_is_drawn_dragged_retimed_and_undone(page):
    buses = figure(page, "Buses")
    near = figure(page, "near a stop")
    far = spot(page, 16, 0)
    north = spot(page, 6, 4)
    draw(page, (2, 0), (10, 0))
    expect(page.locator("#facts")).to_contain_text("2.0\u00a0km")
    assert figure(page, "Buses") > buses
    assert figure(page, "near a stop") > near
    drag(page, page.locator(".handle.tip").last, far)
    expect(page.locator("#facts")).to_contain_text("3.5\u00a0km")
    drag(page, page.locator(".handle:not(.tip)").first, north)
    expect(page.locator("#facts")).not_to_contain_text("3.5\u00a0km")
    cost = yearly_cost(page)
    set_headway(page, 5)
    assert yearly_cost(page) > cost
    page.locator("#title").click()
    for _ in range(4):
        page.keyboard.press("Control+z")
    expect(page.locator("#legend li")).to_have_count(2)
    assert figure(page, "Buses") == buses
    page.keyboard.press("Control+Shift+z")
    expect(page.locator("#legend li")).to_have_count(3)
    assert page.locator("b").count() == 0


def test_an_impossible_edit_says_why(page):
    choose(page, "B4")
    drag(page, page.locator(".handle.tip").first, spot(page, 9, -4))
    expect(page.locator("#message")).to_contain_text("within 600 m of there")


def test_each_view_draws(page):
    for view, words in (
        ("Frequency", "every 15 min or better"),
        ("Loads", "widest"),
        ("Demand", "up to"),
        ("Gain and loss", "no change"),
        ("Travel time", "min"),
    ):
        page.get_by_role("button", name=view).click()
        expect(page.locator("#scale")).to_contain_text(words)
    expect(page.locator("#moments")).to_be_visible()


def study_hours(page):
    link, scenario = page.url.split("#")
    return page.request.get(f"{link}api/scenarios/{scenario}/figures").json()["now"]


def optimise(page, task, buses):
    for label, value in (("buses in", buses), ("Cost an hour", ""), ("Seconds", 2)):
        page.get_by_label(label).fill(str(value))
    page.get_by_role("button", name=task).click()


def test_the_optimiser_spares_a_locked_line_and_can_be_undone(page):
    before = figure(page, "Mean trip")
    page.get_by_label("Lock line B4").check()
    optimise(page, "Redesign", 14)
    expect(page.locator("#message")).to_contain_text("Finished", timeout=COMPILING_MS)
    assert figure(page, "Mean trip") < before
    assert 10 < study_hours(page)["vehicles"] <= 14
    expect(page.locator("#legend li", has_text="B4")).to_contain_text("every 15 min")
    page.get_by_role("button", name="Undo").click()
    assert figure(page, "Mean trip") == before
    optimise(page, "Headways", 9)
    expect(page.locator("#legend li", has_text="B8")).not_to_contain_text("every 15 min")
    expect(page.locator("#legend li")).to_have_count(2)


def test_a_search_shows_its_lines_and_can_be_stopped(page):
    page.get_by_label("Seconds").fill("600")
    page.get_by_label("buses in").fill("14")
    page.get_by_label("Cost an hour").fill("")
    page.get_by_role("button", name="Redesign").click()
    expect(page.locator("path.preview")).to_have_count(1, timeout=COMPILING_MS)
    page.get_by_role("button", name="Keep the best so far").click()
    expect(page.locator("#message")).to_contain_text("Stopped early", timeout=COMPILING_MS)
    expect(page.locator("#undo")).to_have_attribute("title", "optimise")


def test_a_suggestion_is_previewed_and_accepted(page):
    before = figure(page, "Mean trip")
    optimise(page, "Suggest", 9)
    page.get_by_role("button", name="Preview").first.click(timeout=COMPILING_MS)
    expect(page.locator("path.preview")).to_have_count(2)
    page.get_by_role("button", name="Accept").first.click()
    assert figure(page, "Mean trip") < before


def test_another_tab_is_followed(page, browser):
    other = browser.new_page()
    other.goto(page.url)
    choose(other, "B4")
    set_headway(other, 6)
    expect(page.locator("#message")).to_contain_text("another tab")
    expect(page.locator("#legend li").first).to_contain_text("every 6 min")
    other.close()


def test_a_slow_answer_does_not_replace_a_newer_one(page):
    held, buses = [], figure(page, "Buses")

    def hold(route):
        held.append((route, route.fetch(timeout=COMPILING_MS)))
        page.evaluate("document.body.dataset.held = true")

    page.route("**/figures", hold, times=1)
    choose(page, "B4")
    set_headway(page, 3)
    expect(page.locator("body")).to_have_attribute("data-held", "true", timeout=COMPILING_MS)
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#undo")).to_be_disabled()
    route, stale = held[0]
    assert stale.json()["now"]["peak_fleet"] > buses
    route.fulfill(response=stale)
    assert figure(page, "Buses") == buses


def test_work_outlives_the_server_and_exports_as_it_was_scored(page, editor, town):
    draw(page, (2, 0), (10, 0), (16, 4))
    set_headway(page, 6)
    shown = figure(page, "Mean trip"), yearly_cost(page)
    editor.kill()
    expect(page.locator("#message")).to_contain_text("server has stopped")
    editor.start()
    page.goto(editor.link)
    assert (figure(page, "Mean trip"), yearly_cost(page)) == shown
    expect(page.locator("#undo")).to_have_attribute("title", "change line 1")
    page.get_by_role("button", name="Export").click()
    expect(page.locator("#message")).to_contain_text("Exported", timeout=COMPILING_MS)
    expect(page.locator("#exported")).to_contain_text(re.compile("scenarios.*b Mine b"))
    (folder,) = (path.parent for path in editor.out.glob("scenarios/*/map.html"))
    again = geotransit.load(town / "town.toml").score(folder / "lines.geojson").summary
    assert again["after"] == pytest.approx(
        json.loads((folder / "summary.json").read_bytes())["after"], rel=1e-4
    )
    cost = again["week"]["after"]["operating_cost_per_year"]
    assert (round(again["after"]["mean_trip_min"], 1), round(cost)) == shown


def test_travel_time_takes_a_click_on_a_line_and_tells_minutes_there(page):
    page.get_by_role("button", name="Travel time").click()
    origin = page.locator('path.zone[stroke="#000"]')
    was = origin.get_attribute("d")
    page.mouse.click(*spot(page, 9, 8))
    expect(origin).not_to_have_attribute("d", was)
    expect(page.locator("#card")).to_be_hidden()
    page.mouse.move(*spot(page, 15, 8))
    expect(page.locator(".leaflet-tooltip").last).to_contain_text(re.compile(r"After: \d+ min"))


def test_travel_time_keeps_a_click_made_before_its_times_have_come(page):
    held = []
    page.route("**/times", lambda route: held.append(route))  # noqa: PLW0108  (it must be Python's)
    with page.expect_request("**/times"):
        page.get_by_role("button", name="Travel time").click()
    x, y = spot(page, 15, 8)
    page.mouse.click(x, y)
    for route in held:
        route.continue_()
    box = page.locator('path.zone[stroke="#000"]').bounding_box()
    assert 0 <= x - box["x"] <= box["width"]
    assert 0 <= y - box["y"] <= box["height"]


def test_my_trip_is_told_for_today_and_for_the_scenario(page):
    choose(page, "B4")
    set_headway(page, 3)
    settle(page)
    page.get_by_role("button", name="My trip").click()
    for column in (2, 16):
        page.mouse.click(*spot(page, column, 4))
    # Seven hops of two minutes, after half of each headway.
    expect(page.locator("#trip strong")).to_have_text(
        [re.compile("Today: 2[23] min"), re.compile("Mine</b>: 1[567] min")]
    )


def test_the_keyboard_alone_changes_a_headway_and_moves_an_end(page):
    def tab_to(selector):
        for presses in range(1, 120):
            page.keyboard.press("Tab")
            if page.evaluate("css => document.activeElement.matches(css)", selector):
                return presses
        raise AssertionError(f"Tab never reaches {selector}")

    cost = yearly_cost(page)
    assert tab_to("#legend button") < 15
    page.keyboard.press("Enter")
    expect(page.locator("#week")).to_have_attribute("aria-busy", "false")
    assert tab_to("[name=headway_min]") < 6
    page.keyboard.type("5\n")
    assert yearly_cost(page) > cost
    expect(page.get_by_label("Weekday: 07:00\u201309:00")).to_have_value("5")
    expect(page.get_by_label("Every (min)")).to_be_focused()
    tab_to(".handle.tip")
    inwards = "ArrowRight" if middle(page.locator(":focus"))[0] < 683 else "ArrowLeft"
    for key in [inwards] * 10 + ["Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#facts")).to_contain_text("8 stops")
    expect(page.locator("#closed")).to_contain_text("Stops that close: 2.")
    expect(page.locator(".handle.tip:focus")).to_have_count(1)


def test_the_cost_is_set_against_a_budget_that_is_kept(page):
    page.get_by_label("Budget a year").fill(f"{yearly_cost(page) - 1000:.0f}")
    page.keyboard.press("Enter")
    settle(page)
    page.reload()
    expect(page.locator("#spending")).to_contain_text("$1,000 over the budget")


def test_a_search_finds_a_line_and_a_street(page):
    for words in ("b8", "avenue 13"):
        page.get_by_role("searchbox").clear()
        page.keyboard.type(words)
        page.keyboard.press("Enter")
    expect(page.locator("#card h2")).to_contain_text("B8")
    expect(page.locator("path.sought")).to_have_count(1)


def test_axe_finds_no_serious_fault(page):
    assert serious_faults(page) == []
    choose(page, "B4")
    page.get_by_role("button", name="Side by side").click()
    assert serious_faults(page) == []


def test_it_speaks_the_language_of_the_study_and_asks_for_a_laptop(browser, town, tmp_path):
    text = (town / "town.toml").read_text() + '[output]\nlanguage = "es"\nunits = "miles"\n'
    (town / "spanish.toml").write_text(text)
    editor = Editor(town / "spanish.toml", tmp_path)
    try:
        with browsing.new_scenario(browser, editor) as page:
            choose(page, "B4")
            expect(page.locator("#facts")).to_have_text("2,8\u00a0mi · 18 min · 10 paradas")
            drag(page, page.locator(".handle.tip").first, spot(page, 9, -1))
            expect(page.locator("#figures")).to_contain_text("Costo anual")
            expect(page.locator("#undo")).to_have_attribute("title", re.compile("mover un extremo"))
            expect(page.locator("#narrow")).to_be_hidden()
            page.set_viewport_size({"width": 390, "height": 800})
            expect(page.get_by_text("pantalla de un portátil")).to_be_visible()
    finally:
        editor.kill()
