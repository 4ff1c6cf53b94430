import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from geotransit.model import Network, TravelModel
from geotransit.scoring.assignment import assign
from geotransit.scoring.metrics import Score
from geotransit.study.lines.reading import read_lines
from tests import towns
from tests.instances import bare_instance, line, random_cases
from tests.reference import dijkstra_minutes, hyperpaths, with_walking


def one_trip(stops, **model):
    trips = np.zeros((stops, stops))
    trips[0, -1] = 100
    return bare_instance(stops, trips, **model)


def test_the_worked_example_of_spiess_and_florian():
    lines = (
        line("1", [0, 3], [25], 12),
        line("2", [0, 1, 2], [7, 6], 12),
        line("3", [1, 2, 3], [4, 4], 30),
        line("4", [2, 3], [10], 6),
    )
    result = assign(one_trip(4), Network(lines))
    assert result.minutes[0, 3] == pytest.approx(27.75)
    assert result.load == pytest.approx([50, 50, 50, 0, 100 / 12, 500 / 12])
    assert result.by_boardings == pytest.approx([0, 50, 50, 0, 0])


def test_two_lines_on_one_street_halve_the_wait():
    figures = Score.of(
        one_trip(2), Network((line("1", [0, 1], [10], 10), line("2", [0, 1], [10], 10)))
    ).figures()
    assert (figures["wait_min"], figures["ride_min"]) == pytest.approx((2.5, 10))


def test_a_line_slower_than_waiting_for_the_other_is_not_boarded():
    result = assign(
        one_trip(2), Network((line("1", [0, 1], [10], 10), line("2", [0, 1], [15.1], 2)))
    )
    assert result.load == pytest.approx([100, 0])


def test_overcrowding_is_the_share_of_riding_above_capacity():
    figures = Score.of(one_trip(2), Network((line("1", [0, 1], [10], 20, capacity=25),))).figures()
    assert (figures["share_overcrowded"], figures["overcrowded_lines"]) == pytest.approx((0.25, 1))


def test_a_trip_with_no_way_counts_at_the_cap():
    figures = Score.of(
        one_trip(3, max_trip_min=90), Network((line("1", [0, 1], [1], 5),))
    ).figures()
    assert (figures["mean_trip_min"], figures["share_capped"]) == (90, 1)


@given(random_cases(wait_factors=[0]))
def test_without_waiting_it_is_the_shortest_path(case):
    np.testing.assert_allclose(assign(*case).minutes, dijkstra_minutes(*case), atol=1e-6)


@given(random_cases())
def test_parts_and_shares_add_up_and_never_exceed_waiting_for_one_line(case):
    score = Score.of(*case)
    figures = score.figures()
    assert sum(
        figures[f"{part}_min"] for part in ("walk", "wait", "ride", "transfer")
    ) == pytest.approx(figures["mean_trip_min"])
    assert score.assignment.by_boardings.sum() == pytest.approx(figures["trips"])
    assert score.assignment.transfers == pytest.approx(
        figures["boardings"] - figures["trips"] * (1 - figures["share_walking"]), abs=1e-6
    )
    assert (score.assignment.minutes <= dijkstra_minutes(*case) + 1e-6).all()


@pytest.mark.xdist_group("porto_alegre")
def test_it_matches_aequilibrae_on_porto_alegre(porto_alegre):
    instance = replace(porto_alegre.instance, model=TravelModel(transfer_min=3))
    today = porto_alegre.today.value
    zones = len(porto_alegre.instance.origins)
    theirs = np.zeros((zones, zones))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = hyperpaths(instance, today)
        for zone in range(zones):
            model.run(origin=0, destination=zones + zone, volume=1.0)
            theirs[:, zone] = model.u_i_vec[:zones]
    np.testing.assert_allclose(
        assign(instance, today).minutes, with_walking(instance, theirs), rtol=0, atol=1e-6
    )


@pytest.mark.parametrize("network", ["mandl1", "mumford0", "mumford1", "mumford2", "mumford3"])
def test_published_route_sets_score_as_published(data, pipelines, tmp_path, network):
    _, area = towns.area_of(pipelines / f"{network}.toml")
    keys = {
        "att": "mean_trip_min",
        "co": "route_time_min",
        "d0": "share_direct",
        "d1": "share_one_transfer",
        "d2": "share_two_transfers",
        "dun": "share_more_transfers",
    }
    for record in json.loads((data / "networks" / network / "published_routes.json").read_text()):
        (tmp_path / "routes.txt").write_text(
            "\n".join("-".join(map(str, route)) for route in record["routes"])
        )
        figures = Score.of(area.instance, read_lines(area, tmp_path / "routes.txt")).figures()
        ours = {key: figures[name] * (100 if key[0] == "d" else 1) for key, name in keys.items()}
        ours["ttt"] = ours["att"] * figures["trips"]
        assert ours == pytest.approx(record["recomputed"], rel=1e-8, abs=1e-5), record["label"]
        assert {key: ours[key] for key in record["published"]} == pytest.approx(
            record["published"], rel=1e-8, abs=0.006
        )
