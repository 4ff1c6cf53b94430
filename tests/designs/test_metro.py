from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geotransit import InputError
from geotransit.compute.curves import curved_hops, largest_radius
from geotransit.designs.metro.brief import metro_line
from geotransit.designs.metro.design import METRO
from geotransit.designs.metro.settings import MetroSettings
from geotransit.model import Network
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from tests import towns
from tests.designs.running import design
from tests.notes import heard
from tests.reference import dijkstra_minutes

RULES = {
    "through": "0",
    "max_km": 7,
    "min_spacing_km": 0.6,
    "max_turn_deg": 120,
    "may_cross_itself": False,
}


def obeys(xy, through, ring, max_km, min_spacing_km, max_turn_deg, **_):
    """Check a line, given as points in metres, with shapely and plain trigonometry."""
    path = [*xy, xy[0]] if ring else list(xy)
    steps = [complex(*(b - a)) / 1000 for a, b in pairwise(path)]
    turns = [abs(np.angle(b / a, deg=True)) for a, b in pairwise(steps + steps[:1] * ring)]
    lengths = np.abs(steps)
    return bool(
        through and lengths.sum() <= max_km and lengths.min() >= min_spacing_km
        and max(turns, default=0) <= max_turn_deg and shapely.LineString(path).is_simple
    )  # fmt: skip


@pytest.fixture(scope="module", params=[(0, False), (1, False), (2, False), (3, True)])
def small(request, tmp_path_factory):
    """Return six stops with a slow bus, the rules, and the least mean time by brute force."""
    (seed, ring), folder = request.param, tmp_path_factory.mktemp("metro")
    towns.random_folder(folder, seed, 6)
    (folder / "bus.txt").write_text("0-1-2-3\n3-4-5\n")
    _, area = towns.area_of(folder, {"existing.lines": folder / "bus.txt", "model.transfer_min": 5})
    instance = area.instance
    rules = RULES | {"ring": ring} | ({"max_km": 12, "max_turn_deg": 150} if ring else {})
    times = []
    for stops in (
        stops
        for size in range(2 + ring, 7)
        for stops in permutations(range(6), size)
        if stops[0] < stops[-1]
    ):
        if obeys(instance.stops.xy[list(stops)], **rules | {"through": 0 in stops}):
            line = metro_line(METRO.brief(area, MetroSettings(kind="metro", **rules)), stops)[0]
            times.append(
                (dijkstra_minutes(instance, area.today + Network((line,))) * instance.trips).sum()
            )
    return area, rules, min(times) / instance.trips.sum()


@pytest.mark.parametrize("start", ["short_lines", "growth"])
@pytest.mark.parametrize("method", ["annealing", "tabu", "hill_climbing"])
def test_each_method_finds_the_brute_force_optimum(small, method, start):
    area, rules, least = small
    result = design(area, "metro", method=method, start=start, evaluations=6000, **rules)
    times = dijkstra_minutes(area.instance, area.today + result.network)
    assert (times * area.instance.trips).sum() / area.instance.trips.sum() == pytest.approx(least)
    assert result.objective <= least + 1e-6


def test_roulette_finds_it_too(small):
    area, rules, least = small
    result = design(area, "metro", roulette=True, start="random", evaluations=1500, **rules)
    assert result.objective <= least + 1e-6


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"ring": True, "max_km": 9},
        {"start": "short_lines"},
        {"start": "preselection"},
        {"start": "short_lines", "roulette": True},
        {"start": "hill_climbing", "neighbourhoods": "exchange"},
        {
            "start": "random",
            "method": "tabu",
            "preselect": 10,
            "neighbourhoods": ["add_delete", "exchange"],
        },
    ],
    ids=str,
)
def test_a_city_line_meets_every_constraint(area, keys):
    result = design(area, "metro", evaluations=3000, **{"through": "Stop 10/8", "max_km": 5} | keys)
    stops = area.instance.stops
    for network in (
        result.network,
        *(other.network for other in result.variants.get("alternatives", ())),
    ):
        line = network.lines[0]
        through = "Stop 10/8" in [stops.names[stop] for stop in line.stops]
        assert obeys(stops.xy[list(line.stops)], through, line.main.loop, **result.used)
        assert line.main.loop == keys.get("ring", False)


def test_the_search_can_start_from_the_users_line(area, tmp_path):
    (tmp_path / "a.txt").write_text("800-804-808-812")
    result = design(
        area,
        "metro",
        start=tmp_path / "a.txt",
        through="804",
        evaluations=1,
        alternatives=0,
        neighbourhoods="exchange",
    )
    assert (
        len(
            {"800", "804", "808", "812"}
            & {area.instance.stops.ids[stop] for stop in result.network.lines[0].stops}
        )
        >= 3
    )


def test_weighing_operating_cost_shortens_the_line(area):
    lines = [
        design(area, "metro", time_weight=weight, evaluations=4000).network.lines[0]
        for weight in (1, 0.15)
    ]
    assert lines[1].main.km.sum() < 0.8 * lines[0].main.km.sum()


def test_alternatives_really_differ(area):
    result = design(area, "metro", max_km=4, evaluations=10_000)
    best = set(result.network.lines[0].stops)
    assert result.variants["alternatives"]
    assert all(
        len(best & set(other.network.lines[0].stops)) < 0.6 * len(best)
        for other in result.variants["alternatives"]
    )


@pytest.mark.xdist_group("porto_alegre")
def test_seeds_agree_on_a_real_city(pipelines):
    designs, city = towns.area_of(pipelines / "porto_alegre.toml")
    settings = designs["metro"].model_copy(update={"alternatives": 0})
    today = Score.of(city.instance, city.today).mean_trip_min
    one, other = (
        today - METRO.design(METRO.brief(city, settings), Search(seed)).objective for seed in (1, 2)
    )
    assert one == pytest.approx(other, rel=0.01)


def test_without_other_lines_it_is_scored_against_walking(town):
    notes = []
    with heard(notes):
        design(towns.area_of(town / "town.osm")[1], "metro", evaluations=500)
    assert "scored against walking" in notes[-1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_km": 0.5}, r"max_km \(0.5\) leaves no room for stations min_spacing_km"),
        ({"min_spacing_km": 9}, "min_spacing_km is 9, but no stop is that far"),
        ({"budget": 100}, "budget is 100, but two stations and the track between them cost 232"),
        ({"ring": True, "max_turn_deg": 5}, "max_turn_deg"),
        ({"through": "Stop 10/9"}, "No stop is called 'Stop 10/9'. Did you mean"),
        ({"through": (50.0, 10.0)}, r"Give \[longitude, latitude\]"),
    ],
)
def test_constraints_that_no_line_meets_are_named(area, keys, message):
    with pytest.raises(InputError, match=message):
        design(area, "metro", evaluations=100, **keys)


def least_radius(path):
    """Return the least circle through three points in a row."""
    a, b, c = (path[at : len(path) - 2 + at] @ [1, 1j] for at in range(3))
    twice_area = np.abs(((b - a).conj() * (c - a)).imag)
    apart = np.minimum(abs(b - a), abs(c - b)) > 0.01
    return (abs(b - a) * abs(c - b) * abs(c - a) / (2 * twice_area + 1e-12))[apart].min(
        initial=np.inf
    )


@given(
    st.lists(st.tuples(st.floats(-110, 110), st.floats(1, 3)), min_size=1, max_size=5),
    st.sampled_from([50, 110]),
)
def test_curves_keep_their_radius_and_the_length_that_the_search_allows(hops, most_deg):
    turns, stretch = np.array([(0, 1), *hops]).T
    turns, radius = np.clip(turns, -most_deg, most_deg), largest_radius(800, most_deg)
    points = np.append(0, np.cumsum(800 * stretch * np.exp(1j * np.radians(turns.cumsum()))))
    xy = np.column_stack([points.real, points.imag])
    paths = curved_hops(xy, radius, loop=False)
    track = np.vstack([xy[:1], *(path[1:] for path in paths)])
    assert least_radius(track) > 0.99 * radius
    assert np.allclose([path[0] for path in paths], xy[:-1])
    swing = np.abs(np.sin(np.radians(turns) / 2))
    allowed = 800 * stretch.sum() + radius * (swing**2 * (1.3 * swing + 0.45)).sum()
    assert shapely.LineString(track).length <= allowed + 0.01


def test_a_ring_is_drawn_with_the_radius_that_is_asked_for(area):
    result = design(area, "metro", ring=True, max_km=9, min_radius_m=280, evaluations=3000)
    path = result.network.lines[0].main.path
    assert least_radius(np.vstack([path, path[1:2]])) > 277
    assert shapely.LineString(path).length <= 9000


def test_a_budget_pays_for_track_stations_and_water(town):
    # Fixed trips cross the river, as few of today's riders can.
    area = towns.area_of(town / "town.toml", {"demand.mode_choice": False})[1]
    keys = {"cost_per_km": 10, "cost_per_station": 5, "water_factor": 4, "max_turn_deg": 90}
    result = design(area, "metro", budget=60, through="Stop 10/8", evaluations=5000, **keys)
    line, water = result.network.lines[0], shapely.union_all(area.basemap.land.water)
    track = shapely.LineString(line.main.path)
    wet = track.intersection(water).length
    assert wet > 0
    assert result.after["cost"] == pytest.approx(
        (track.length + 3 * wet) / 100 + 5 * len(line.stops)
    )
    assert 45 < result.after["cost"] <= 60


def test_no_station_stands_in_the_water(area):
    first = design(area, "metro", max_km=5, evaluations=3000).network.lines[0].stops
    lakes = shapely.buffer(shapely.points(area.xy[list(first)]), 30)
    flooded = replace(
        area, basemap=replace(area.basemap, land=replace(area.basemap.land, water=lakes))
    )
    through = area.instance.stops.ids[first[0]]
    second = design(flooded, "metro", max_km=5, through=through, evaluations=3000)
    assert not set(first) & set(second.network.lines[0].stops)


def test_with_no_weight_on_time_the_line_is_the_shortest(area):
    result = design(area, "metro", time_weight=0, through="Stop 10/8", evaluations=2000)
    km = np.hypot(*(area.xy - area.xy[area.instance.stops.names.index("Stop 10/8")]).T) / 1000
    assert result.network.lines[0].main.km.tolist() == pytest.approx([km[km >= 0.8].min()])
