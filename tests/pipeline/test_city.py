"""The city in memory: `load`, and what it returns."""

import json
import subprocess
import sys

import numpy as np
import osmnx
import pytest
import shapely

import geotransit
from geotransit import InputError
from geotransit.city.streets.ids import place_ids
from tests import towns


def test_it_designs_as_a_run_does_and_writes_nothing(study, town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    best = geotransit.load(town / "town.toml", workers=1).design("bus")
    assert best.summary["lines"] == study["bus"].summary["lines"]
    assert "<iframe" in best._repr_html_()
    assert (best.map, [*tmp_path.iterdir()]) == (None, [])


def test_a_saved_design_has_a_runs_files_and_repeats(city, study, tmp_path):
    best = city.design("bus", fleet=12, evaluations=2000, seed=3)
    best.save(tmp_path / "best")
    names = {path.name for path in best.map.parent.iterdir()}
    assert names >= {path.name for path in (study.folder / "bus").iterdir()}
    assert json.loads((tmp_path / "best/summary.json").read_bytes())["after"]["vehicles"] <= 12
    again = geotransit.run(tmp_path / "best/settings.toml", out=tmp_path / "again")["bus"]
    assert again.summary["lines"] == best.summary["lines"]


def test_a_design_on_lines_in_memory_repeats_from_its_folder(city, tmp_path):
    mine = city.score(city.today.assign(headway_min=5))
    metro = city.design("metro", base=mine, evaluations=500)
    assert metro.summary["before"] == mine.summary["after"]
    again = geotransit.run(metro.save(tmp_path / "a") / "settings.toml", out=tmp_path / "b")
    assert again["metro"].summary["after"] == pytest.approx(metro.summary["after"])


def test_lines_in_any_projection_score_the_same(city):
    lines = city.today.iloc[:2]
    assert city.score(lines.to_crs(3857)).summary["after"] == city.score(lines).summary["after"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda city: city.design("buss"), "Did you mean 'bus'"),
        (lambda city: city.design("bus", fleeet=3), "fleeet is not a known key"),
        (lambda city: city.design("bus", seconds=-1), "search.seconds is -1"),
        (lambda city: city.score([1, 2]), "Give a GeoDataFrame or a path"),
        (lambda city: city.score(city.layers["stops"]), "feature 1: it is a Point"),
    ],
)
def test_a_bad_call_names_its_remedy(city, call, message):
    with pytest.raises(InputError, match=message):
        call(city)


def test_a_base_from_another_city_is_refused(city, study):
    with pytest.raises(InputError, match="made on another city"):
        city.design("metro", base=study["bus"])


def test_a_key_that_the_method_ignores_gets_a_note(city):
    notes = city.design("bus", cycles=3, evaluations=100).summary["notes"]
    assert 'designs.bus.cycles has no effect with method = "annealing".' in notes
    assert not any(
        "no effect" in text for text in city.design("bus", evaluations=100).summary["notes"]
    )


def test_another_designs_stations_change_nothing_unless_they_are_named(study, town, tmp_path):
    points = shapely.points([(700, 650), (2100, 1400), (3900, 1300)])
    layer = towns.write_layer(tmp_path / "a.gpkg", points, name=["West", "Middle", "East"])
    city = geotransit.load(town / "town.toml", settings={"designs.pods.stations": layer})
    for name in ("bus", "metro"):
        assert city.design(name).summary["lines"] == study[name].summary["lines"]
    pods = city.design("pods", cost_per_km=0.01)
    assert sorted(pods.stops.name) == ["East", "Middle", "West"]
    assert pods.stops.boardings.min() > 0
    assert "Middle" in city.design("metro", through="Middle").stops.name.tolist()


def test_ids_stay_with_their_places(city, town):
    other = geotransit.load(town / "town.toml", settings={"model.near_stop_m": 350})
    ours, theirs = (c.layers["stops"].query("proposed").set_index("id") for c in (city, other))
    shared = ours.index.intersection(theirs.index)
    assert 0 < len(shared) < len(theirs)
    assert ours.geometry[shared].geom_equals_exact(theirs.geometry[shared], 1e-9).all()


def test_an_id_holds_the_published_geohash():
    assert place_ids("p", np.array([[10.40744, 57.64911]])) == ("p_u4pruydqq",)


@pytest.mark.parametrize("form", ["graph", "projected", "file"])
def test_an_osmnx_graph_gives_the_streets_of_its_map(tmp_path, form):
    town = towns.Map()
    town.grid()
    town.way([(0, 0), (120, 100), (250, 250)], highway="primary", oneway="yes", maxspeed="20")
    path = town.save(tmp_path / "a.osm")
    text = path.read_text().split("\n")
    nodes_first = sorted(text[2:-1], key=lambda row: not row.startswith("<node"))
    path.write_text("\n".join([*text[:2], *nodes_first, text[-1]]))
    source = osmnx.graph_from_xml(path)
    source = osmnx.project_graph(source) if form == "projected" else source
    if form == "file":
        osmnx.save_graphml(source, source := tmp_path / "a.graphml")

    def totals(source):
        edges = [about for *_, about in geotransit.load(source).street_graph().edges(data=True)]
        return [sum(e[key] for e in edges) for key in ("length", "travel_time", "oneway")]

    assert totals(source) == pytest.approx(totals(path), rel=1e-3)


def test_a_damaged_graph_is_named(tmp_path):
    (tmp_path / "a.graphml").write_text("<graphml><graph>")
    with pytest.raises(InputError, match=r"a\.graphml is not a whole osmnx graph"):
        geotransit.load(tmp_path / "a.graphml")


def test_osmnx_is_imported_only_for_a_graph(town):
    code = "import sys, geotransit; geotransit.load(sys.argv[1]); sys.exit('osmnx' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, town / "town.toml"], check=True)
