import numpy as np
import pytest

from geotransit.city.streets.osm_transit import chain_ways
from tests import towns
from tests.rerouting import rerouted


def test_todays_vehicles_are_running_time_and_layover_over_headway(town, tmp_path):
    today = towns.stages_of(town / "town.toml", tmp_path).today.value
    assert [line.vehicles for line in today] == pytest.approx([2 * 18 * 1.12 / 15] * 2)


def test_a_design_on_todays_street_takes_todays_time(town, tmp_path):
    stages = towns.stages_of(town / "town.toml", tmp_path)
    stops = stages.today.value.lines[0].stops
    assert stages.router.drive(
        stops
    ).minutes.sum() + 9 * stages.instance.model.dwell_min == pytest.approx(18, rel=0.01)


def test_streets_without_buses_are_slower_than_todays_but_not_by_much(town, tmp_path):
    stages = towns.stages_of(town / "town.toml", tmp_path)
    stops = tuple(stages.instance.stops.names.index(f"Stop {column}/0") for column in (0, 2, 4))
    minutes = stages.router.drive(stops).minutes + stages.instance.model.dwell_min
    assert ((minutes > 2 * 1.05) & (minutes < 2 * 1.2)).all()


def assert_close_to_the_feed(stages):
    error, running = rerouted(stages)
    assert np.median(error) < 0.05
    # Doubt goes against a design, so modelled buses may be a little slow but hardly fast.
    assert 0.97 <= running <= 1.1
    return error


@pytest.mark.xdist_group("porto_alegre")
def test_porto_alegres_patterns_reroute_like_their_shapes(porto_alegre):
    error = assert_close_to_the_feed(porto_alegre)
    assert np.mean(error < 0.15) >= 0.9


def test_newports_patterns_reroute_like_their_shapes(pipelines, tmp_path):
    # Only 11 patterns have a shape, which is too few to judge the worst tenth.
    assert_close_to_the_feed(towns.stages_of(pipelines / "newport.toml", tmp_path))


def test_shuffled_ways_are_chained_in_the_direction_of_traffic():
    ways = [np.array([[x, 0.0], [x + 200, 0]]) for x in (400, 0, 600, 200)]
    (path,) = chain_ways([ways[0], ways[1][::-1], ways[2], ways[3]], [True, False, False, False])
    assert path[:, 0].tolist() == sorted(path[:, 0])


@pytest.mark.parametrize("members", ["shuffled", "none"])
def test_a_relations_stops_are_ordered_by_its_ways(tmp_path, members):
    grid = towns.Map()
    across, _ = grid.grid(9, 3)
    stops = {x: grid.node(x, 255, highway="bus_stop", name=str(x)) for x in (1125, 125, 1875, 625)}
    listed = (
        [("node", node, "platform") for node in stops.values()] if members == "shuffled" else []
    )
    grid.relation(
        [*listed, ("way", across[1], "")], type="route", route="bus", ref="5", interval="00:12"
    )
    stages = towns.stages_of(grid.save(tmp_path / "a.osm"), tmp_path, city__propose_stops=False)
    (line,) = stages.today.value
    names = [stages.instance.stops.names[stop] for stop in line.stops]
    assert min(names, names[::-1]) == ["125", "625", "1125", "1875"]
    assert (line.id, line.headway_min, len(line.patterns)) == ("5", pytest.approx(12), 2)


@pytest.mark.parametrize(
    ("city", "least"),
    [
        ("aachen/aachen.osm.pbf", 50),
        ("duitama/duitama.osm.pbf", 20),
        ("moscow/moscow_district.osm.gz", 10),
    ],
)
def test_real_relations_give_lines_at_a_buss_speed(data, tmp_path, city, least):
    buses = towns.stages_of(data / "cities" / city, tmp_path).today.value.buses
    assert len(buses) >= least
    assert (
        12
        < 60
        * sum(p.km.sum() for p in buses.patterns)
        / sum(p.minutes.sum() for p in buses.patterns)
        < 30
    )
