"""Compiling beside a run."""

import pytest

import geotransit
from geotransit.designs.bus.annealing.kernel import anneal
from geotransit.designs.metro.line import costs_of
from geotransit.designs.prt.rules import is_sound
from geotransit.designs.rapid.coverage import covered
from geotransit.pipeline import precompiling
from geotransit.pipeline.settings import load_pipeline
from tests.processes import wait_until

DESIGNS = {
    "bus": {"kind": "bus", "fleet": 10},
    "rapid": {"kind": "rapid", "budget": 100},
    "metro": {"kind": "metro"},
    "prt": {"kind": "prt", "stations": 5},
}


@pytest.fixture
def marks(tmp_path, monkeypatch):
    monkeypatch.setattr(precompiling, "code_folder", lambda _: tmp_path / "code")
    return tmp_path / "code"


def test_a_city_needs_no_other_code_for_its_searches_than_was_precompiled(town, tmp_path, marks):
    precompiling.precompile(tmp_path, list(DESIGNS))
    assert {mark.stem for mark in marks.iterdir()} == set(DESIGNS)
    searches = anneal, covered, costs_of, is_sound
    known = [len(search.signatures) for search in searches]
    geotransit.run(
        town / "town.toml", settings={"designs": DESIGNS}, evaluations=200, out=tmp_path / "out"
    )
    assert all(known)
    assert [len(search.signatures) for search in searches] == known


def test_another_process_compiles_what_is_cold(town, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    pipeline = load_pipeline(town / "town.toml", [], {"designs": {"tram": DESIGNS["rapid"]}})
    with precompiling.compiling_ahead([pipeline], workers=2):
        wait_until(lambda: any(tmp_path.glob("*/rapid.compiled")), 300)
    assert any(tmp_path.rglob("coverage.covered-*.nbc"))
