import pytest
import shapely

import geotransit
from geotransit import InputError
from tests import towns


def drawn(town, out, lines, **keys):
    settings = {
        f"designs.own.{key}": value
        for key, value in ({"kind": "drawn", "lines": lines} | keys).items()
    }
    return geotransit.run(town / "town.toml", designs="own", settings=settings, out=out)["own"]


@pytest.mark.parametrize("name", ["bus", "brt", "metro"])
def test_a_designs_own_lines_get_the_same_figures(study, town, tmp_path, name):
    again = drawn(town, tmp_path, study.folder / name / "lines.geojson").summary
    own = study[name].summary
    assert [line["stops"] for line in again["lines"]] == [line["stops"] for line in own["lines"]]
    # A track's length is measured again from its rounded path, which can tip a tie between routes.
    compared = again["after"] if name == "bus" else ("mean_trip_min", "riders", "other_vehicles")
    for key in compared:
        assert again["after"][key] == pytest.approx(
            own["after"][key], rel=1e-9 if name == "bus" else 1e-3
        )


def test_guideways_are_not_taken_for_buses_in_silence(study, town, tmp_path):
    result = drawn(town, tmp_path, study.folder / "pods/lines.geojson")
    assert any("PRT guideways" in text for text in result.summary["notes"])


def test_a_line_traced_along_a_street_calls_at_its_stops(town, tmp_path):
    path = towns.write_layer(
        tmp_path / "a.shp",
        [shapely.LineString([(x, 20) for x in range(100, 2200, 50)])],
        headway=[12],
    )
    result = drawn(town, tmp_path / "out", path)
    assert result.stops.name[~result.stops.proposed].sort_values().tolist() == [
        f"Stop {column}/0" for column in (0, 2, 4, 6, 8)
    ]
    assert result.lines.iloc[0][["headway_min", "length_km"]].tolist() == pytest.approx(
        [12, 2], abs=0.03
    )


def test_an_edited_path_outranks_the_old_list_of_stops(study, town, tmp_path):
    lines = (
        study["bus"]
        .lines.iloc[:1]
        .set_geometry(
            [towns.HOME.unflatten(shapely.LineString([(125, 3000), (1125, 3000)]))], crs=4326
        )
    )
    lines.to_file(tmp_path / "edited.gpkg")
    assert (
        drawn(town, tmp_path / "out", tmp_path / "edited.gpkg").lines.name.iloc[0]
        == lines.name.iloc[0]
    )
    assert (
        "Stop 2/12" in drawn(town, tmp_path / "out", tmp_path / "edited.gpkg").stops.name.tolist()
    )


def test_a_text_file_names_the_row_of_an_unknown_stop(town, tmp_path):
    (tmp_path / "a.txt").write_text("400-402-404\n400-499\n")
    with pytest.raises(InputError, match=r"a\.txt, row 2: there is no stop '499'"):
        drawn(town, tmp_path / "out", tmp_path / "a.txt")
