"""The manual's commands run, and its reference pages match the code."""

import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import osmium
import shapely
from typer.testing import CliRunner

import geotransit
from geotransit.cli import app
from geotransit.pipeline.settings import load_pipeline
from geotransit.sources.files import limits
from tests import towns

ROOT = Path(__file__).parents[1]
PAGES = [
    *ROOT.glob("*.md"),
    *sorted((ROOT / "docs").rglob("*.md"), key=lambda page: page.name != "first-study.md"),
]


def blocks(language):
    return [
        block
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    ]


def run(arguments):
    effort = ["--evaluations", "1500"] * (arguments[0] not in {"init", "check"})
    result = CliRunner().invoke(app, [*arguments, *effort])
    assert result.exit_code == 0, (arguments, result.output, result.exception)


def test_every_command_and_example_runs(study, town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with osmium.SimpleWriter("city.osm.pbf") as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY):
            for item in osmium.FileProcessor(str(town / "town.osm"), kind):
                writer.add(item)
    shutil.copy(town / "gtfs.zip", ".")
    study["bus"].lines.to_file("edited.gpkg")
    towns.write_layer("zones.gpkg", [shapely.box(0, 0, 5000, 3000)], population=[30_000])
    towns.write_layer("old_town.gpkg", [shapely.box(300, 300, 700, 700)])
    commands = [
        shlex.split(line, comments=True)[1:]
        for block in blocks("sh") + blocks("bat")
        for line in block.splitlines()
        if line.startswith("geotransit ")
    ]
    assert len(commands) >= 7
    for arguments in commands:
        run(arguments)
        if arguments[-2:] == ["--out", "study.toml"]:
            Path("study.toml").write_text(blocks("toml")[0] + "[search]\nevaluations = 1500\n")
    Path("all.toml").write_text("\n".join(blocks("toml")))
    run(["run", "all.toml"])
    for number, block in enumerate(blocks("python")):
        Path(f"example{number}.py").write_text(block)
        runpy.run_path(f"example{number}.py")
    public = geotransit.load, geotransit.run, geotransit.City.score, geotransit.City.design
    names = {"geotransit": geotransit}
    for function in public:
        (example,) = re.findall(r"```python\n(.*?)```", inspect.getdoc(function), re.DOTALL)
        exec(example, names)
    assert {path.parent.name for path in Path("outputs/demo").glob("*/map.html")} == {
        "bus",
        "steps",
        "brt",
        "metro",
        "pods",
    }


def test_the_example_pipelines_are_valid():
    assert all(load_pipeline(path, [], {}).chosen for path in (ROOT / "pipelines").glob("*.toml"))


def test_the_settings_page_is_what_the_code_gives():
    written = runpy.run_path(str(ROOT / "docs/settings_reference.py"))["reference"]()
    assert (ROOT / "docs/settings.md").read_text("utf-8") == written, (
        "run docs/settings_reference.py"
    )


def keys(value):
    if isinstance(value, dict):
        return {
            *value,
            *(key for name, item in value.items() if name != "alternatives" for key in keys(item)),
        }
    return {key for item in value for key in keys(item)} if isinstance(value, list) else set()


def test_every_output_field_is_described(study):
    fields = {key for design in study.designs.values() for key in keys(design.summary)}
    for layers in (study.city, *(design.layers for design in study.designs.values())):
        fields |= {column for layer in layers.values() for column in layer} - {"geometry"}
    with np.load(study.folder / "city/matrices.npz") as matrices:
        fields |= set(matrices)
    assert (
        fields
        - set(
            re.findall(
                r"`(\w+)`",
                "".join(
                    (ROOT / f"docs/{page}.md").read_text("utf-8")
                    for page in ("outputs", "appraisal")
                ),
            )
        )
        == set()
    )


def test_every_limit_is_stated():
    rows = {
        "MAX_OSM_MB": "a zipped feed | {} MB |",
        "MAX_TABLE_MB": "A table or matrix | {} MB |",
        "MAX_UNPACKED_MB": "once unpacked | {} MB |",
        "MAX_DOWNLOAD_KM2": "A download | {} square km",
        "MAX_DOWNLOAD_MB": "square km, and {} MB |",
        "MAX_AREA_KM2": "The study area | {} square km |",
        "MAX_RASTER_CELLS": "A raster | {} cells",
        "MAX_STOPS": "Stops | {} in a city",
        "MAX_FOLDER_STOPS": "and {} in a network folder",
        "MAX_INPUT_ZONES": "Zones | {} in your layer",
    }
    stated = (ROOT / "docs/inputs.md").read_text("utf-8").partition("## Limits")[2]
    values = {name: value for name, value in vars(limits).items() if name.startswith("MAX_")}
    assert [x for x, value in values.items() if rows[x].format(f"{value:,}") not in stated] == []


def test_links_between_pages_lead_somewhere():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 10
    assert [target for page, target in links if not (page.parent / target).exists()] == []
