"""Fixtures for every test: the test data, a small town, and a guard against the web."""

import os
import shutil
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright
from pydantic import TypeAdapter

import geotransit
from geotransit.export.formats.summary import summarise
from geotransit.runtime.home import cache_home
from tests import towns
from tests.needs import missing

# Tests have a cache of their own, but share compiled code with other runs.
os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_home() / "compiled"))
settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a file's tests in one process, unless they name a group, to build its fixtures once."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOTRANSIT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _typed_summaries():
    """Hold the summary of every design that any test makes to its declared type."""
    adapter = TypeAdapter(list[geotransit.Summary], config={"extra": "forbid", "strict": True})

    def checked(*arguments):
        adapter.validate_python([summary := summarise(*arguments)])
        return summary

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("geotransit.pipeline.design.summarise", checked)
        yield


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    lookup = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        assert host in {"127.0.0.1", "localhost", "::1", "", None}, f"a test asked for {host}"
        return lookup(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GEOTRANSIT_TEST_DATA")
    if not folder or not Path(folder, "cities").is_dir():
        missing("set GEOTRANSIT_TEST_DATA to the folder of real cities and networks")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def pipelines(data):
    return data.parent / "pipelines"


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Return the folder of a made-up town, with `town.osm`, `gtfs.zip` and `town.toml`."""
    return towns.write_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def area(town):
    return towns.area_of(town / "town.toml")[1]


@pytest.fixture(scope="module")
def city(town):
    return geotransit.load(town / "town.toml")


@pytest.fixture(scope="session")
def study(town):
    """Return a finished study of the town, with a design of each kind."""
    return geotransit.run(town / "town.toml", workers=2, out=town / "out")


@pytest.fixture(scope="session")
def porto_alegre(pipelines):
    """Return its stages. Tests of the group "porto_alegre" share a process, and so their cache."""
    return towns.stages_of(pipelines / "porto_alegre.toml", cache_home())


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        missing("install Chromium to test the pages")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking"]
        )
