"""Today's lines, edited and read back. The town's buses take 2 min a hop, every 15 min."""

import geopandas as gpd
import pytest
import shapely

import geotransit
from geotransit import InputError
from tests import towns


def eastward(city, path=None, **columns):
    """Return the eastward pattern of line B4, changed."""
    lines = city.today
    lines = lines[lines.stops.str.startswith("400|")].assign(**columns)
    if path:
        lines = lines.set_geometry([towns.HOME.unflatten(shapely.LineString(path))], crs=4326)
    return lines


def hops(design):
    return design.layers["segments"].set_index(["from", "to"]).minutes.to_dict()


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_todays_file_gives_todays_figures_twice_over(city, tmp_path, suffix):
    lines = city.today
    for _ in range(2):
        lines.to_file(tmp_path / f"a.{suffix}")
        scored = city.score(tmp_path / f"a.{suffix}")
        assert scored.summary["after"] == pytest.approx(scored.summary["before"], rel=1e-9)
        lines = scored.lines
    assert [len(line["patterns"]) for line in scored.summary["lines"]] == [2, 2]


def test_half_the_headway_takes_twice_the_buses(city):
    summary = city.score(city.today.assign(headway_min=7.5)).summary
    assert summary["after"]["vehicles"] == pytest.approx(4 * 18 * 1.12 / 7.5)


def test_a_shortened_path_keeps_its_times(city):
    found = hops(city.score(eastward(city, [(1125, 1000), (2625, 1000)])))
    assert found == {("404", "406"): 2, ("406", "408"): 2, ("408", "410"): 2}


def test_a_diverted_path_keeps_its_times_where_it_is_unchanged(city):
    path = [(125, 1000), (2000, 1000), (2000, 0), (3200, 0)]
    found = hops(city.score(eastward(city, path)))
    assert [*found.items()][:3] == [(("400", "402"), 2), (("402", "404"), 2), (("404", "406"), 2)]
    assert len(found) >= 6
    assert 2 not in [*found.values()][3:]


def test_an_edited_list_of_stops_holds_while_the_path_is_unchanged(city):
    found = hops(city.score(eastward(city, stops="400|402|406")))
    assert [*found] == [("400", "402"), ("402", "406")]
    assert found["400", "402"] == 2
    assert 3.5 < found["402", "406"] <= 4


def test_edited_times_hold(city):
    found = hops(city.score(eastward(city, hop_min="1|2|3|4|5|6|7|8|9,5")))
    assert [*found.values()] == [1, 2, 3, 4, 5, 6, 7, 8, 9.5]
    with pytest.raises(InputError, match=r"feature 1: hop_min is '2\|x'"):
        city.score(eastward(city, hop_min="2|x"))


def test_a_copy_under_another_id_keeps_the_times(city):
    assert set(hops(city.score(eastward(city, line="X"))).values()) == {2}


def test_todays_file_can_stand_for_the_feed(city, town, tmp_path):
    city.today.to_file(tmp_path / "a.gpkg")
    other = geotransit.load(town / "town.osm", settings={"existing.lines": tmp_path / "a.gpkg"})
    assert other.today.running_min.tolist() == pytest.approx([18] * 4)


@pytest.mark.parametrize(("mode", "read_as"), [("Minibus", "bus"), ("hovercraft", "hovercraft")])
def test_a_mode_that_is_not_ours_gets_a_note(city, mode, read_as):
    path = towns.HOME.unflatten(shapely.LineString([(125, 0), (2125, 0)]))
    scored = city.score(gpd.GeoDataFrame({"mode": [mode]}, geometry=[path], crs=4326))
    assert scored.lines["mode"].tolist() == [read_as]
    assert f"mode {mode!r} is" in scored.summary["notes"][0]


def test_drawn_buses_replace_those_of_their_base_unless_told(city):
    base = city.design("bus", evaluations=500)
    buses = base.summary["after"]["vehicles"]
    replacing = city.score(base.lines, base=base, replace_buses=True)
    assert replacing.summary["after"]["vehicles"] == buses
    beside = city.score(base.lines, base=base, replace_buses=False)
    fleet = beside.summary["week"]["after"]["peak_fleet"]
    assert buses < fleet <= 2 * buses
    assert f"({fleet} buses with the lines that stay)" in repr(beside)


@pytest.mark.xdist_group("porto_alegre")
def test_porto_alegre_scores_as_today(pipelines):
    city = geotransit.load(pipelines / "porto_alegre.toml")
    summary = city.score(city.today).summary
    assert summary["after"] == pytest.approx(summary["before"], rel=1e-9)
