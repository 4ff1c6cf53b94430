import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from typer.testing import CliRunner

import geotransit
from geotransit.cli import app
from tests import towns
from tests.processes import command, start, wait_for_line


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def built(folder):
    summaries = {
        path.parent.name: json.loads(path.read_text("utf-8"))
        for path in folder.glob("*/summary.json")
    }
    return {name: summary.get("lines") or summary["links"] for name, summary in summaries.items()}


def test_the_summary_has_the_promised_shape(study):
    for name, found in study.designs.items():
        summary = json.loads((study.folder / name / "summary.json").read_text("utf-8"))
        assert summary == found.summary
        assert {
            "format",
            "kind",
            "method",
            "seed",
            "evaluations",
            "seconds",
            "objective",
        } < summary.keys()
        assert (
            {"mean_trip_min", "people_near_stop", "vehicles"}
            < summary["before"].keys()
            <= summary["after"].keys()
        )
        assert summary["after"]["mean_trip_min"] < summary["before"]["mean_trip_min"]
        assert summary["demand_is_estimate"]
        assert found.lines.demand_is_estimate.all()
    assert {"id", "stops", "loop", "headway_min", "vehicles"} < study["bus"].summary["lines"][
        0
    ].keys()


def test_the_same_seed_gives_the_same_lines_with_one_worker_or_two(study, town, tmp_path):
    geotransit.run(town / "town.toml", workers=1, out=tmp_path)
    assert built(tmp_path) == built(study.folder)
    # With more effort, both would find the town's best network.
    city = geotransit.load(town / "town.toml")
    one, other = (city.design("bus", seed=s, evaluations=300, **towns.FROM_SCRATCH) for s in (1, 2))
    assert one.summary["lines"] != other.summary["lines"]


@pytest.fixture(scope="module")
def second_run(study, tmp_path_factory):
    """Return the folder and the output of the command that runs the study's saved settings."""
    out, told = tmp_path_factory.mktemp("again"), os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    return out, command("run", study.folder / "settings.toml", "--out", out, env=told).stdout


def test_the_saved_settings_repeat_the_run(study, second_run):
    settings = tomllib.loads((study.folder / "settings.toml").read_text("utf-8"))
    assert (settings["model"]["transfer_min"], settings["existing"]["hours"]) == (
        10,
        ["07:00", "09:00"],
    )
    assert built(second_run[0]) == built(study.folder)


def rebuilt(result):
    """Return the city stages that a run did not take from its cache."""
    assert result.exit_code == 0, result.output
    return [
        line[:15].strip()
        for line in result.output.splitlines()
        if line.endswith(" s") and not line.startswith(("report", "today"))
    ]


def test_only_the_stages_that_a_change_touches_are_rebuilt(town, tmp_path):
    for name in ("town.toml", "town.osm", "gtfs.zip"):
        shutil.copy(town / name, tmp_path)
    run = (
        "run",
        tmp_path / "town.toml",
        "--design",
        "bus",
        "--evaluations",
        500,
        "--out",
        tmp_path / "out",
    )
    assert len(rebuilt(invoke(*run))) == 10
    assert rebuilt(invoke(*run, "--set", "designs.bus.fleet=30")) == []
    assert rebuilt(invoke(*run, "--set", "demand.decay_km=3")) == [
        "demand",
        "matrices",
        "candidates",
        "existing lines",
        "riders",
    ]
    with (tmp_path / "town.osm").open("a") as file:
        file.write("\n")
    assert len(rebuilt(invoke(*run))) == 10


@pytest.mark.parametrize(
    ("stage", "last", "next_file"),
    [
        ("streets", "streets.geojson", "stops.geojson"),
        ("stops", "stops.geojson", "zones.geojson"),
        ("demand", "zones.geojson", "matrices.npz"),
        ("matrices", "matrices.npz", "links.geojson"),
        ("candidates", "routes.geojson", "../bus"),
    ],
)
def test_each_stage_can_be_the_last(town, tmp_path, stage, last, next_file):
    assert invoke("run", town / "town.osm", "--until", stage, "--out", tmp_path).exit_code == 0
    assert (tmp_path / "city" / last).exists()
    assert not (tmp_path / "city" / next_file).exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        ("half", "is not a whole OpenStreetMap file"),
        (b'<osm version="0.6"/>', "has no streets"),
    ],
)
def test_a_bad_file_gives_one_message_and_status_2(town, tmp_path, content, message):
    if content is not None:
        (tmp_path / "a.osm").write_bytes(
            (town / "town.osm").read_bytes()[:5000] if content == "half" else content
        )
    result = invoke("run", tmp_path / "a.osm", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert result.stderr.count("\n") == 1
    assert f"a.osm {message}" in result.stderr


def test_one_failed_design_does_not_cost_the_others(town, tmp_path):
    result = invoke(
        "run",
        town / "town.toml",
        "--set",
        "designs.brt.min_km=50",
        "--set",
        "designs.pods.base=brt",
        "--out",
        tmp_path,
    )
    assert result.exit_code == 2
    assert "designs.brt: There are no candidate routes" in result.stderr
    assert "designs.pods: its base, brt, failed" in result.stderr
    assert sorted(built(tmp_path)) == ["bus", "metro"]
    assert "A design could not be made" in (tmp_path / "report.html").read_text("utf-8")


def test_a_design_on_a_base_is_compared_with_that_base(study, town, tmp_path):
    metro = geotransit.run(
        town / "town.toml", designs="metro", settings={"designs.metro.base": "bus"}, out=tmp_path
    )["metro"]
    assert metro.summary["before"] == study["bus"].summary["after"]


def test_several_seeds_keep_the_best(study, town, tmp_path):
    summary = geotransit.run(
        town / "town.toml", designs="bus", settings={"search.seeds": 3}, out=tmp_path
    )["bus"].summary
    assert summary["seeds"][0]["objective"] == study["bus"].summary["objective"]
    assert summary["objective"] == min(tried["objective"] for tried in summary["seeds"])


def test_several_sources_get_a_folder_each(study, town, tmp_path):
    shutil.copy(town / "town.osm", tmp_path / "other.osm")
    assert (
        invoke(
            "run",
            town / "town.toml",
            tmp_path / "other.osm",
            "--design",
            "bus",
            "--evaluations",
            6000,
            "--out",
            tmp_path,
        ).exit_code
        == 0
    )
    assert built(tmp_path / "town")["bus"] == study["bus"].summary["lines"]
    assert built(tmp_path / "other")["bus"]


def test_init_writes_a_file_that_runs_and_never_replaces_one(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init", town / "town.osm").exit_code == 0
    assert invoke("run", "town.toml", "--evaluations", 500).exit_code == 0
    assert (tmp_path / "outputs/town/bus/map.html").exists()
    assert "exists already" in invoke("init", town / "town.osm").stderr


def test_help_imports_no_heavy_library():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geotransit", "run", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in imports.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "shapely", "scipy", "folium"}


def test_a_second_run_compiles_nothing_and_keeps_its_code_outside_the_package(second_run):
    printed = second_run[1]
    assert "data loaded from" in printed
    assert "data saved to" not in printed
    assert os.path.dirname(geotransit.__file__) not in printed  # noqa: PTH120


def test_a_notebook_shows_the_summary_and_the_map(study):
    page = study._repr_html_()
    assert page.count("<iframe srcdoc=") == 4
    assert "bus lines with 20 buses" in page


def test_the_public_names():
    names = [name for name in geotransit.__all__ if name != "__version__"]
    assert [getattr(geotransit, name).__name__ for name in names] == names


@pytest.mark.parametrize(
    "name",
    [
        "aachen",
        "mumford0",
        "mumford2",
        "mumford3",
        "marin9",
        "newport",
        pytest.param("porto_alegre", marks=pytest.mark.xdist_group("porto_alegre")),
        "sao_paulo",
    ],
)
def test_the_shared_pipeline_files_run(pipelines, tmp_path, name):
    # The other files of the folder run in the tests of their own kind.
    study = geotransit.run(
        pipelines / f"{name}.toml", evaluations=100_000 if "mumford" in name else 8000, out=tmp_path
    )
    assert [*study.designs] == [
        *tomllib.loads((pipelines / f"{name}.toml").read_text("utf-8"))["designs"]
    ]
    assert all(
        len(found.lines) and found.map.stat().st_size < 5e6 for found in study.designs.values()
    )


def test_todays_report_and_map_are_there_before_the_search_ends(town, tmp_path):
    with start("run", town / "town.toml", "--seconds", 600, "--out", tmp_path) as run:
        try:
            wait_for_line(run, f"Today's map: {tmp_path / 'today_map.html'}")
            assert "Today&#39;s network has 2 bus lines" in (tmp_path / "today.html").read_text(
                "utf-8"
            )
            assert "2 lines run in the study hours" in (tmp_path / "today_map.html").read_text(
                "utf-8"
            )
            assert not (tmp_path / "bus").exists()
        finally:
            run.kill()
