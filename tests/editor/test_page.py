"""The editor, used in a real browser."""

import json
import re

import pytest
import requests
from playwright.sync_api import expect

import geotransit

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=30_000)
COMPILING_MS = 400_000


@pytest.fixture
def page(browser, editor):
    """Open a new scenario of today's lines, and check at the end that no script failed."""
    made = requests.post(
        f"{editor.link}api/scenarios", json={"name": "<b>Mine</b>", "start": "today"}, timeout=300
    )
    trouble, opened = [], browser.new_page(viewport={"width": 1366, "height": 768})
    opened.on("pageerror", trouble.append)
    opened.on(
        "console",
        lambda message: "Content Security" in message.text and trouble.append(message.text),
    )
    opened.goto(f"{editor.link}#{made.json()['id']}")
    figure(opened, "Buses")
    yield opened
    opened.close()
    assert trouble == []


def figure(page, name):
    expect(page.locator("#saved")).not_to_have_text("Saving…")
    expect(page.locator("#figures")).to_have_attribute("aria-busy", "false", timeout=COMPILING_MS)
    return float(
        page.locator("#figures tr", has_text=name)
        .locator("td")
        .nth(1)
        .inner_text()
        .strip("%")
        .replace(",", "")
    )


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
    handle.hover()
    page.mouse.down()
    page.mouse.move(*to, steps=5)
    page.mouse.up()


def set_headway(page, minutes):
    page.get_by_label("Every (min)").fill(str(minutes))
    page.keyboard.press("Enter")


def test_a_line_is_drawn_dragged_retimed_and_undone(page):
    buses = figure(page, "Buses")
    near = figure(page, "Near a stop")
    far = spot(page, 16, 0)
    north = spot(page, 6, 4)
    draw(page, (2, 0), (10, 0))
    expect(page.locator("#facts")).to_contain_text("2 km")
    assert figure(page, "Buses") > buses
    assert figure(page, "Near a stop") > near
    drag(page, page.locator(".handle.tip").last, far)
    expect(page.locator("#facts")).to_contain_text("3.5 km")
    drag(page, page.locator(".handle:not(.tip)").first, north)
    expect(page.locator("#facts")).not_to_contain_text("3.5 km")
    cost = figure(page, "Cost an hour")
    set_headway(page, 5)
    assert figure(page, "Cost an hour") > cost
    page.locator("#title").click()
    for _ in range(4):
        page.keyboard.press("Control+z")
    expect(page.locator("#legend li")).to_have_count(2)
    assert figure(page, "Buses") == buses
    page.keyboard.press("Control+Shift+z")
    expect(page.locator("#legend li")).to_have_count(3)
    assert page.locator("b").count() == 0


def test_an_impossible_edit_says_why(page):
    page.locator("#legend button").first.click()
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


def optimise(page, task, buses):
    for label, value in (("Buses", buses), ("Cost an hour", ""), ("Seconds", 2)):
        page.get_by_label(label).fill(str(value))
    page.get_by_role("button", name=task).click()


def test_the_optimiser_spares_a_locked_line_and_can_be_undone(page):
    before = figure(page, "Mean trip")
    page.get_by_label("Lock line B4").check()
    optimise(page, "Redesign", 14)
    expect(page.locator("#message")).to_contain_text("Finished", timeout=COMPILING_MS)
    assert figure(page, "Mean trip") < before
    assert 10 < figure(page, "Buses") <= 14
    expect(page.locator("#legend li", has_text="B4")).to_contain_text("every 15 min")
    page.get_by_role("button", name="Undo").click()
    assert figure(page, "Mean trip") == before
    optimise(page, "Headways", 9)
    expect(page.locator("#legend li", has_text="B8")).not_to_contain_text("every 15 min")
    expect(page.locator("#legend li")).to_have_count(2)


def test_a_search_shows_its_lines_and_can_be_stopped(page):
    page.get_by_label("Seconds").fill("600")
    page.get_by_label("Buses").fill("14")
    page.get_by_label("Cost an hour").fill("")
    page.get_by_role("button", name="Redesign").click()
    expect(page.locator("path.preview")).to_have_count(1, timeout=COMPILING_MS)
    page.get_by_role("button", name="Stop", exact=True).click()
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
    other.locator("#legend button").first.click()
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
    page.locator("#legend button").first.click()
    set_headway(page, 3)
    expect(page.locator("body")).to_have_attribute("data-held", "true", timeout=COMPILING_MS)
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#undo")).to_be_disabled()
    route, stale = held[0]
    assert stale.json()["now"]["vehicles"] > buses
    route.fulfill(response=stale)
    assert figure(page, "Buses") == buses


def test_work_outlives_the_server_and_exports_as_it_was_scored(page, editor, town):
    draw(page, (2, 0), (10, 0), (16, 4))
    set_headway(page, 6)
    shown = figure(page, "Mean trip"), figure(page, "Cost an hour")
    editor.kill()
    expect(page.locator("#message")).to_contain_text("server has stopped")
    editor.start()
    page.goto(editor.link)
    assert (figure(page, "Mean trip"), figure(page, "Cost an hour")) == shown
    expect(page.locator("#undo")).to_have_attribute("title", "change line 1")
    page.get_by_role("button", name="Export").click()
    expect(page.locator("#message")).to_contain_text(re.compile("Exported to .*b Mine b"))
    (folder,) = (path.parent for path in editor.out.glob("scenarios/*/map.html"))
    again = geotransit.load(town / "town.toml").score(folder / "lines.geojson").summary["after"]
    assert again == pytest.approx(
        json.loads((folder / "summary.json").read_bytes())["after"], rel=1e-4
    )
    assert (round(again["mean_trip_min"], 1), round(again["operating_cost"])) == shown
