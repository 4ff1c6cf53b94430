import functools

import pytest

import geotransit
from tests import towns, weeks


@pytest.fixture(scope="session")
def agency_feed(tmp_path_factory):
    return towns.write_feed(tmp_path_factory.mktemp("agency") / "gtfs.zip", weeks.feed_tables())


@pytest.fixture(scope="session")
def load_agency(town, agency_feed):
    """Return what loads the town with the made-up agency's week. Keys use __ for a dot."""
    usual = {
        "existing.gtfs": agency_feed,
        "existing.date": weeks.WEEKDAY,
        "existing.hours": ["07:00", "09:00"],
        "demand.network_share": 0.5,
    }
    return lambda **keys: geotransit.load(
        town / "town.toml", settings=usual | {k.replace("__", "."): v for k, v in keys.items()}
    )


@pytest.fixture(scope="session")
def agency(load_agency):
    return load_agency()


@pytest.fixture(scope="session")
def todays(agency_feed):
    return weeks.tables_of(agency_feed)


@pytest.fixture
def published(tmp_path):
    """Return what gives the tables of a design's feed."""
    return lambda design: weeks.tables_of(design.save(tmp_path) / "timetable" / "gtfs.zip")


@pytest.fixture(scope="session")
def real_city(pipelines):
    return functools.cache(lambda name: geotransit.load(pipelines / f"{name}.toml"))
