"""The map and the report, opened from disk in a real browser."""

import re
import shutil
from itertools import combinations

import pytest
from playwright.sync_api import expect

from geotransit import GeotransitError
from geotransit.export import templating
from tests.axe import serious_faults
from tests.towns import AWKWARD_NAMES

pytestmark = pytest.mark.xdist_group("browser")
SCREENS = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 800}}


@pytest.fixture
def visit(browser):
    """Open a page, and check at the end that it asked for nothing and complained of nothing."""
    trouble, page = [], browser.new_page()
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request",
        lambda request: (
            request.is_navigation_request()
            or request.url.startswith("data:")
            or trouble.append(request.url)
        ),
    )

    def open_page(path, screen="desktop"):
        page.set_viewport_size(SCREENS[screen])
        page.goto(path.resolve().as_uri())
        return page

    yield open_page
    page.close()
    assert trouble == []


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["bus", "brt", "metro", "pods"])
def test_the_map_shows_its_lines_and_the_legend_picks_one(study, visit, name, screen):
    page, lines = visit(study[name].map, screen), study[name].lines
    drawn, frame = page.locator("path.line"), page.locator("#design").bounding_box()
    expect(drawn).to_have_count(len(lines))
    for box in (stroke.bounding_box() for stroke in drawn.all()):
        assert max(box["width"], box["height"]) > 20
        assert frame["x"] - 15 <= box["x"] <= frame["x"] + frame["width"] - box["width"] + 15
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("OpenStreetMap")
    expect(page.locator(".leaflet-control-scale")).to_be_visible()
    expect(page.locator(".arrow")).to_have_count(len(lines) * (name == "pods"))
    page.locator("#legend button").first.click()
    expect(page.locator('path.line[stroke-opacity="1"]')).to_have_count(1)
    chosen = page.locator("#legend .badge").first.inner_text()
    expect(page.locator(".calls li")).to_have_count(
        2 if name == "pods" else lines.set_index("line").stops[chosen].count("|") + 1
    )


def test_no_badge_covers_another_however_far_the_map_is_zoomed_out(study, visit):
    page = visit(study["bus"].map)
    for _ in range(4):
        page.get_by_title("Zoom out").click()
        page.wait_for_timeout(400)
    shown = page.locator('.end[style*="opacity: 1"] .badge').all()
    boxes = [badge.bounding_box() for badge in shown]
    assert 0 < len(boxes) < page.locator(".end").count()
    for one, other in combinations(boxes, 2):
        assert abs(one["x"] - other["x"]) > 15 or abs(one["y"] - other["y"]) > 14


def test_layers_switch_and_travel_times_follow_the_chosen_place(study, visit):
    page = visit(study["bus"].map)

    def shades():
        return sorted(
            page.locator("path.zone").evaluate_all(
                "zones => zones.map(z => z.getAttribute('d') + z.getAttribute('fill'))"
            )
        )

    page.get_by_label("Today's network").check()
    expect(page.locator("path.before")).to_have_count(2)
    for label in ("Today's network", "Design", "Stops"):
        page.get_by_label(label, exact=True).uncheck()
    expect(page.locator("path.line")).to_have_count(0)
    seen = []
    for view in ("Demand", "Gain and loss", "Travel time", "Before", "Change"):
        page.get_by_role("button", name=view, exact=True).click()
        seen.append(shades())
    page.locator("path.zone").first.click()
    seen.append(shades())
    assert len({tuple(shade) for shade in seen}) == 6
    expect(page.locator(".leaflet-tooltip:not(.station, .place)").last).to_contain_text(
        "min. Before: "
    )


def test_hovering_a_line_tells_its_headway(study, visit):
    page = visit(study["metro"].map)
    page.locator("path.line").dispatch_event("mouseover")
    expect(page.locator(".leaflet-tooltip:not(.station, .place)")).to_contain_text("every 5 min")


def test_awkward_names_show_as_typed_in_the_map_and_the_report(awkward, visit):
    page = visit(awkward["own"].map)
    page.locator("#legend button").first.click()
    assert set(AWKWARD_NAMES) <= set(page.locator(".calls li").all_text_contents())
    for stop in page.locator("path.stop").all():
        stop.dispatch_event("mouseover")
    assert page.title() == "</title>{{7*7}}: own"
    assert page.locator(":not(.tiles p) > b, img").count() == 0
    text = visit(awkward.report).locator("body").inner_text()
    assert all(name in text for name in AWKWARD_NAMES)


@pytest.mark.parametrize("screen", SCREENS)
def test_the_report_opens_with_the_result_and_fits_the_screen(study, visit, screen):
    page = visit(study.report, screen)
    expect(page.locator(".result")).to_have_count(4)
    expect(page.locator(".tiles")).to_contain_text(
        f"mean trip {study['bus'].summary['after']['mean_trip_min']:.1f} min"
    )
    expect(page.locator(".caution")).to_contain_text("Demand is an estimate")
    assert page.evaluate(
        "document.images.length >= 8 && [...document.images].every(image => image.naturalWidth > 0)"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= SCREENS[screen]["width"]


def test_lines_can_be_shown_by_frequency(awkward, visit):
    page = visit(awkward["own"].map)
    page.get_by_role("button", name="Frequency").click()
    assert {path.get_attribute("stroke") for path in page.locator("path.line").all()} == {"#d55e00"}
    expect(page.locator("#scale")).to_contain_text("every 15 min or better")


def test_a_reader_sees_their_own_trip_before_and_after(awkward, visit):
    page = visit(awkward["own"].map)
    ends = page.locator("path.line").first.bounding_box()
    page.get_by_role("button", name="My trip").click()
    for x in (ends["x"], ends["x"] + ends["width"]):
        page.mouse.click(x, ends["y"] + ends["height"] / 2)
    # Seven hops of two minutes, after half a headway of 15 min today, or of 10 min.
    expect(page.locator("#trip strong")).to_have_text(
        [re.compile(r"Today.*: 2[23] min"), re.compile(r"This design: (19|20|21) min")]
    )
    expect(page.locator("#trip")).to_contain_text("ride B4 for 14 min")


def test_labels_stay_on_the_map(study, visit):
    page = visit(study["metro"].map)
    frame, labels = page.locator("#design").bounding_box(), page.locator(".station, .place").all()
    assert len(labels) > 4
    for box in (label.bounding_box() for label in labels):
        assert frame["x"] <= box["x"] <= frame["x"] + frame["width"] - box["width"]


def test_the_legend_tells_a_share_of_a_vehicle_from_whole_ones(city, awkward, visit, tmp_path):
    design = city.score(awkward["own"].lines[["geometry"]][:3].assign(vehicles=[0.4, 1, 3]))
    legend = visit(design.save(tmp_path) / "map.html").locator("#legend li")
    expect(legend).to_contain_text(["part of a vehicle", "1 vehicle", "3 vehicles"])


def test_a_search_finds_a_street_and_shows_its_name(study, visit):
    page = visit(study["bus"].map)
    page.get_by_role("searchbox").press_sequentially("avenue 13")
    expect(page.locator("#found li")).to_have_text([re.compile("Avenue 13")])
    page.keyboard.press("Enter")
    expect(page.locator("path.sought")).to_have_count(1)
    page.get_by_role("searchbox").fill("stop 10/8")
    page.keyboard.press("Enter")
    expect(page.locator(".label.street").filter(has_text="Street 8")).to_be_visible()


@pytest.mark.parametrize("screen", SCREENS)
def test_axe_finds_no_serious_fault(study, browser, screen):
    page = browser.new_page(viewport=SCREENS[screen])
    for path in (study.report, study["bus"].map):
        page.goto(path.resolve().as_uri())
        assert serious_faults(page) == []
    page.close()


def test_other_files_than_leaflets_own_go_into_no_map(tmp_path, monkeypatch):
    folder = shutil.copytree(templating.files("js_lib_leaflet") / "static", tmp_path / "static")
    monkeypatch.setattr(templating, "files", lambda _: tmp_path)
    assert "Leaflet 1.9.4" in templating.leaflet_files()["leaflet.js"]
    with (folder / "js_lib_leaflet/leaflet.js").open("a") as script:
        script.write(";alert(1)")
    with pytest.raises(GeotransitError, match=r"leaflet\.js is not Leaflet 1\.9\.4's own"):
        templating.leaflet_files()
