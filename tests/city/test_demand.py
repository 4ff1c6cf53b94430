import numpy as np
import pytest
import shapely

from geotransit import InputError
from geotransit.city.demand.gravity import Gravity
from geotransit.model import Ends
from tests import towns
from tests.notes import heard

# The third zone lies half outside the area, and the fourth wholly.
ZONES = [
    shapely.box(0, 0, 2000, 3000),
    shapely.box(2000, 0, 4000, 3000),
    shapely.box(4000, 0, 6000, 3000),
    shapely.box(9000, 0, 9500, 500),
]


@pytest.fixture
def stages(town, tmp_path):
    def build(**demand):
        layer = towns.write_layer(
            tmp_path / "zones.gpkg", ZONES, code=list("abcd"), population=[1000, 2000, 4000, 50]
        )
        area = towns.write_layer(tmp_path / "area.gpkg", [shapely.box(0, 0, 5000, 3000)])
        keys = {f"demand__{key}": value for key, value in demand.items()}
        return towns.stages_of(
            town / "town.osm", tmp_path, city__boundary=area, demand__zones=layer, **keys
        )

    return build


def test_gravity_by_hand():
    zones = Ends.of_zones(
        np.array([[0, 0], [6000, 0], [12000, 0]]), np.array([1000.0, 0, 0]), np.array([0, 1.0, 1])
    )
    trips = Gravity(decay_km=6, walk_km=1, jobs_share=1).fixed_trips(zones, 0.1)
    assert trips[0] == pytest.approx(np.array([0, np.e, 1]) * 50 / (np.e + 1))
    assert (trips == trips.T).all()


def test_large_zones_are_split_and_what_lies_outside_is_left_out(stages):
    demand = stages().demand.value
    assert len(demand.zones) >= 64
    # The river takes 0.12 square km of the third zone inside the area, and 0.024 outside.
    assert demand.zones.people.sum() == pytest.approx(3000 + 4000 * 2.88 / 5.856, rel=0.001)
    assert demand.is_estimate


def test_a_trip_table_reports_trips_outside_and_to_unknown_zones(stages, tmp_path):
    (tmp_path / "od.csv").write_text("o,d,trips\na,b,100\na,c,60\na,d,7\nb,x,11\n")
    notes = []
    with heard(notes):
        demand = stages(od=tmp_path / "od.csv", period_hours=2).demand.value
    assert demand.trips.sum() == pytest.approx((100 + 60 / 2) / 2, rel=0.02)
    assert not demand.is_estimate
    assert "11 trips name unknown zones (x)" in " ".join(notes)
    assert "38 have an end outside the study area" in " ".join(notes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("a,d,7", "no trips with both ends in the study area"), ("1,2,7", "names no zone of")],
)
def test_a_trip_table_that_misses_the_area_is_refused(stages, tmp_path, rows, message):
    (tmp_path / "od.csv").write_text(f"o,d,trips\n{rows}\n")
    with pytest.raises(InputError, match=message):
        _ = stages(od=tmp_path / "od.csv").demand


def test_buildings_say_where_people_live_and_work(tmp_path):
    grid = towns.Map()
    grid.grid(9, 3)
    for x, kind in ((50, "apartments"), (1800, "office")):
        grid.way(
            [(x, 50), (x + 100, 50), (x + 100, 150), (x, 150), (x, 50)],
            building=kind,
            building__levels="10",
        )
    places = towns.stages_of(grid.save(tmp_path / "a.osm"), tmp_path).places.value
    assert (places.people.max(), places.jobs.max()) == pytest.approx((1e5 / 42, 1e5 / 38), rel=0.01)
    assert places.xy[places.jobs.argmax(), 0] - places.xy[
        places.people.argmax(), 0
    ] == pytest.approx(1750, abs=30)


def test_newports_estimate_follows_its_census(data, pipelines, tmp_path):
    census = towns.stages_of(
        pipelines / "newport.toml",
        tmp_path / "a",
        demand__zones=data / "cities/newport/population_lsoa.geojson",
    ).places.value
    estimate = towns.stages_of(pipelines / "newport.toml", tmp_path / "b").places.value
    edges = np.arange(-6000, 6001, 1000)
    counts = [
        np.histogram2d(*places.xy.T, [edges, edges], weights=places.people)[0].ravel()
        for places in (census, estimate)
    ]
    assert np.corrcoef(counts)[0, 1] > 0.8
