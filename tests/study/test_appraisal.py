"""What designs are worth, and buses that feed a line."""

import re

import numpy as np
import pytest

import geotransit
from tests import towns


def test_an_appraisal_matches_one_worked_by_hand(tmp_path):
    """Between two stops 6 km apart, 100 ride each way. A bus takes 30 min, and a metro 10."""
    links = {(0, 1): {"travel_time": 30, "length_km": 6}}
    towns.write_folder(tmp_path, [(0, 0), (6000, 0)], 100 * (1 - np.eye(2)), links)
    (tmp_path / "bus.txt").write_text("0-1\n")
    settings = {
        "existing.lines": tmp_path / "bus.txt",
        "existing.headway_min": 20,
        "appraisal": {
            "value_of_hour": 12,
            "discount_rate": 0.05,
            "life_years": 40,
            "service_hours_per_day": 15,
            "cost_per_vehicle": {"subway": 6},
        },
    }
    keys = {"speed_kmh": 36, "headway_min": 10, "cost_per_km": 50, "cost_per_station": 20}
    found = geotransit.load(tmp_path, settings=settings).design(
        "metro", cost_per_train_hour=100, **keys
    )
    # Two trains run. Works of 340 million last 40 years, and trains of 12 million 25.
    capital = 340e6 * 0.0582782 + 12e6 * 0.0709525
    running = 2 * 100 * 15 * 300
    # Waits of 10 and 5 min make trips of 40 and 15.
    benefit = 200 * 25 / 60 * 12 * 10 * 300
    assert found.summary["appraisal"].pop("cost_per_new_rider") is None
    assert found.summary["appraisal"] == pytest.approx(
        {
            "capital_cost": 352e6,
            "yearly_capital_cost": capital,
            "yearly_operating_cost": running,
            "yearly_cost": capital + running,
            "yearly_benefit": benefit,
            "yearly_net_benefit": benefit - capital - running,
            "yearly_new_riders": 0,
            "benefit_cost_ratio": benefit / (capital + running),
        },
        rel=1e-5,
    )


def test_the_report_ranks_the_designs_and_says_which_do_not_pay(study):
    page = study.report.read_text("utf-8")
    ranked = re.findall(r"<bdi>\d\.\xa0(\w+)</bdi>", page)
    ratios = [study[name].summary["appraisal"]["benefit_cost_ratio"] for name in ranked]
    known = [ratio for ratio in ratios if ratio is not None]
    assert sorted(ranked) == sorted(study.designs)
    assert known == sorted(known, reverse=True)
    assert known[-1] < 1
    assert "not worth building" in page
    assert "<td><bdi>Construction cost" not in page


def test_todays_own_lines_cost_and_gain_nothing(town):
    city = geotransit.load(town / "town.toml")
    found = city.score(city.today).summary["appraisal"]
    assert [
        found[key] for key in ("capital_cost", "yearly_cost", "yearly_benefit")
    ] == pytest.approx([0, 0, 0], abs=1)
    assert found["benefit_cost_ratio"] is None


def test_a_drawn_tram_is_priced_by_its_length(town):
    city = geotransit.load(town / "town.toml", settings={"appraisal.cost_per_km.tram": 20})
    tram = city.design("rapid", mode="tram", max_lines=1, max_pool=30, evaluations=100)
    works = 20e6 * tram.lines.length_km[0] + 4.5e6 * tram.lines.vehicles[0]
    for found in (tram, city.score(tram.lines)):
        assert found.summary["appraisal"]["capital_cost"] == pytest.approx(works, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "keys"), [("metro", {"max_km": 4}), ("rapid", {"budget": 25, "max_pool": 60})]
)
def test_feeders_beat_the_line_alone_with_no_more_buses(town, tmp_path, kind, keys):
    # Riders who live all over town need feeders, as those along today's two lines do not.
    city = geotransit.load(town / "town.toml", settings={"demand.network_share": 0})
    bus = city.design("bus", evaluations=500, max_riders_stranded=1)
    alone = city.design(kind, base=bus, evaluations=4500, **keys).summary
    found = city.design(kind, base=bus, feeders=True, evaluations=30_000, **keys)
    fed, after = found.summary["feeders"], found.summary["after"]
    assert fed["line_alone_min"] == pytest.approx(alone["after"]["mean_trip_min"])
    assert fed["gain_over_line_alone"] == pytest.approx(
        1 - after["mean_trip_min"] / fed["line_alone_min"]
    )
    assert fed["gain_over_line_alone"] > 0
    assert 0 <= fed["buses_saved"] == pytest.approx(alone["after"]["vehicles"] - after["vehicles"])
    assert after["operating_cost"] <= alone["after"]["operating_cost"] + 1e-6
    again = city.score(found.save(tmp_path) / "lines.geojson").summary["after"]
    assert again["mean_trip_min"] == pytest.approx(after["mean_trip_min"], rel=2e-3)
