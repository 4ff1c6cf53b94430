"""The report as a board reads it: its first page, its equity analysis, its files and languages."""

import html
import re

import geopandas as gpd
import openpyxl
import pytest
import shapely

import geotransit
from geotransit.words import Language
from geotransit.words.__main__ import messages
from tests import towns

WARDS = "=1+1", "<b>North</b>"
CLINIC = "{{7*7}} <i>Clinic"


def text_of(path):
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def sheets_of(study):
    book = openpyxl.load_workbook(study.folder / "tables.xlsx")
    return {sheet.title: list(sheet.values) for sheet in book}


@pytest.fixture(scope="module")
def run_cut(town, tmp_path_factory):
    """Return a function that runs a plan without the line of the north, where most poor live."""
    folder = tmp_path_factory.mktemp("cut")
    halves = shapely.box(-300, [-300, towns.RIVER_Y], 5300, [towns.RIVER_Y, 3300])
    city = {
        "demand.zones": towns.write_layer(
            folder / "zones.gpkg", halves, name=WARDS, population=[20_000, 10_000], poor=[0, 8000]
        ),
        "demand.groups": ["poor"],
        "output.districts": folder / "zones.gpkg",
        "output.places": towns.write_layer(
            folder / "places.gpkg", [shapely.Point(125, 2000)], name=[CLINIC]
        ),
        "output.notice": "<u>Draft</u>",
    }
    today = geotransit.load(town / "town.toml", settings=city).today
    today[today.line == "B4"].to_file(folder / "lines.gpkg")
    designs = {"cut": {"kind": "drawn", "lines": folder / "lines.gpkg", "timetable": True}}

    def run(name, keys):
        keys = city | {"designs": designs} | keys
        return geotransit.run(town / "town.toml", settings=keys, out=folder / name)

    return run


@pytest.fixture(scope="module")
def cut(run_cut):
    return run_cut("english", {})


def test_the_verdict_is_three_sentences_and_the_last_names_the_worst_harm(cut):
    verdict = re.search(r'class="result verdict">(.*?)</p>', cut.report.read_text("utf-8"))[1]
    what, gain, harm = re.split(r"(?<=\.) (?=[A-Z])", html.unescape(verdict))
    assert "a year less than today" in what
    assert "riders lose" in gain
    assert harm.endswith(f"service ends at {CLINIC}.")


def test_the_first_page_and_the_table_agree_on_the_place_that_loses_most(cut):
    (rows,) = (rows for name, rows in sheets_of(cut).items() if "losing places" in name)
    place, _, minutes = rows[1]
    told = f"Around {place}, the mean trip gets {minutes:.1f} min slower."
    assert told in text_of(cut.folder / "report.html")


def test_a_rider_finds_their_line_and_each_stop_that_closes(cut):
    sheets = sheets_of(cut)
    (line,) = sheets["cut my line"][1:]
    assert line[0].startswith("B8")
    assert line[1:] == ("every 15 min", "It ends, and nothing takes its place.", 10)
    before, after = (cut["cut"].summary[when]["people_near_stop"] for when in ("before", "after"))
    stops = sheets["cut closed stops"][1:]
    assert sorted(row[0] for row in stops) == sorted(f"Stop {x}/8" for x in range(0, 20, 2))
    people = sum(row[1] for row in sheets["cut districts"][1:])
    assert sum(row[3] for row in stops) == pytest.approx(people * (before - after), rel=0.01)


def test_the_group_and_the_district_that_bear_the_cut_are_flagged(cut):
    assert f"these fare worse than everyone else: poor, {WARDS[1]}." in text_of(cut.report)
    rows = [row for row in sheets_of(cut)["cut groups"] if row[-1] == "worse"]
    assert "People who lose their last stop nearby" in [row[0] for row in rows]
    assert all(row[-2] < -0.05 for row in rows)


def test_the_user_sets_the_gap_that_is_flagged(run_cut):
    rows = sheets_of(run_cut("wide", {"output.equity_gap": 0.3}))["cut groups"][2:]
    gaps = [(row[-2] < -0.3, row[-1] == "worse") for row in rows if row[-2] is not None]
    assert all(wide == flagged for wide, flagged in gaps)
    assert any(-0.3 < (row[-2] or 0) < -0.05 for row in rows)


def test_each_table_is_in_the_workbook_and_each_map_in_the_geopackage(cut):
    rows = [row for own in sheets_of(cut).values() for row in own]
    cells = {tuple(cell for cell in row if cell) for row in rows}
    heads = re.findall(r"<thead>(.*?)</thead>", cut.report.read_text("utf-8"))
    assert len(heads) > 15
    for head in heads:
        assert tuple(filter(None, map(html.unescape, re.findall(r">([^<]*)</th>", head)))) in cells
    layers = set(gpd.list_layers(cut.folder / "study.gpkg").name)
    for name in ("frequency", "isochrones", "districts"):
        assert {f"city_{name}", f"cut_{name}"} <= layers
    assert "city_service_gaps" in layers


def test_a_users_text_stays_text_in_the_pages_and_the_workbook(cut):
    assert all(name in text_of(cut.report) for name in (*WARDS, CLINIC))
    pages = list(cut.folder.rglob("*.html"))
    assert len(pages) == 4
    assert all("<u>Draft</u>" in text_of(page) for page in pages)
    book = openpyxl.load_workbook(cut.folder / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert WARDS[0] in [cell.value for cell in cells]
    assert [cell for cell in cells if cell.data_type == "f"] == []


@pytest.mark.parametrize("code", ["es-CL", "pt"])
def test_no_english_is_left_in_another_language(run_cut, cut, code):
    study = run_cut(code, {"output.language": code, "output.units": "miles"})
    english = (own.id if isinstance(own.id, str) else own.id[1] for own in messages())
    phrases = {x.strip() for own in english for x in re.split(r"\{.*?\}", own) if x.count(" ") > 2}
    assert sum(phrase in text_of(cut.report) for phrase in phrases) > 80
    told = Language(code).catalogue.gettext(
        "This page was translated from English by a language model."
    )
    for page in study.folder.rglob("*.html"):
        text = text_of(page)
        assert [phrase for phrase in phrases if phrase in text] == []
        assert told in text
    # Buses take two minutes for each 500 m.
    assert "9,3 mph" in text_of(study.report)
    assert study["cut"].summary["after"] == cut["cut"].summary["after"]


def test_with_no_design_the_report_is_of_todays_network(run_cut):
    study = run_cut("today", {"designs": {}})
    assert "Today's network has 2 bus lines" in text_of(study.report)
    sheets = sheets_of(study)
    assert {"today near service", "today accessibility", "today groups"} <= set(sheets)
    head, *lines = (row for row in sheets["today lines"][:3])
    for line in (dict(zip(head, row, strict=True)) for row in lines):
        assert (line["Every (min)"], line["Speed"]) == pytest.approx((15, 15), rel=0.02)


def test_a_design_may_have_the_name_of_the_workbook(town, cut, tmp_path):
    design = {"kind": "drawn", "lines": cut.folder / "cut/lines.geojson"}
    keys = {"designs": {"tables.xlsx": design}}
    study = geotransit.run(town / "town.toml", settings=keys, out=tmp_path)
    assert study["tables.xlsx"].map.exists()
    assert openpyxl.load_workbook(tmp_path / "tables.new.xlsx").sheetnames
