"""Use the editor's page with a mouse, at places on its map."""

from contextlib import contextmanager

import numpy as np
import requests
from playwright.sync_api import expect

expect.set_options(timeout=30_000)
COMPILING_MS = 400_000
# Keeps each map that the page makes, so that a test can tell where a place is on the screen.
_SPY = """Object.defineProperty(window, "L", { configurable: true, set(value) {
    Object.defineProperty(window, "L", { value });
    value.Map.addInitHook(function () { (window.maps ??= []).push(this); });
}})"""


@contextmanager
def new_scenario(browser, editor, name="<b>Mine</b>"):
    """Open a new scenario of today's lines, and check at the end that no script failed."""
    body = {"name": name, "start": "today"}
    made = requests.post(f"{editor.link}api/scenarios", json=body, timeout=300)
    trouble, page = [], browser.new_page(viewport={"width": 1366, "height": 768})
    page.on("pageerror", trouble.append)
    page.on("console", lambda said: "Content Security" in said.text and trouble.append(said.text))
    page.add_init_script(_SPY)
    page.goto(f"{editor.link}#{made.json()['id']}")
    settle(page)
    yield page
    page.close()
    assert trouble == []


def settle(page):
    expect(page.locator("#saved")).not_to_contain_text("…")
    expect(page.locator("#figures")).to_have_attribute("aria-busy", "false", timeout=COMPILING_MS)


def number_in(text):
    return float("".join(letter for letter in text if letter in "0123456789."))


def figure(page, name, column=0):
    settle(page)
    return number_in(
        page.locator("#figures tr", has_text=name).locator("td").nth(column).inner_text()
    )


def yearly_cost(page):
    settle(page)
    return number_in(page.locator("#spending strong").inner_text())


def line_of(page, name):
    """Return a line as the server has it now."""
    link, scenario = page.url.split("#")
    lines = requests.get(f"{link}api/scenarios/{scenario}", timeout=300).json()["lines"]
    return next(line for line in lines if line["id"] == name)


def hop_of(line, pattern, hop):
    """Return the latitudes and longitudes of a hop."""
    return np.cumsum(np.reshape(line["hops"][pattern][hop], (-1, 2)), axis=0) / 1e5


def look_at(page, place, zoom):
    page.evaluate(
        "([at, zoom]) => { maps[0].setView(at, zoom, {animate: false}); }", [[*place], zoom]
    )


def pixel(page, place):
    found = page.evaluate("at => maps[0].latLngToContainerPoint(at)", [*place])
    return found["x"] + page.locator("#design").bounding_box()["x"], found["y"]


def drag(page, start, to):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*to, steps=5)
    page.mouse.up()


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def choose(page, name):
    page.locator(f'#legend li[data-line="{name}"] button').click()
    expect(page.locator("#week")).to_have_attribute("aria-busy", "false", timeout=COMPILING_MS)


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(str(text))
    page.keyboard.press("Enter")
    settle(page)
    expect(page.locator("#week")).to_have_attribute("aria-busy", "false")
