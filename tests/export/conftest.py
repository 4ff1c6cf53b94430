import pytest

import geotransit


@pytest.fixture(scope="session")
def awkward(town, tmp_path_factory):
    """Return a study whose lines call at, and are named for, the stops with awkward names."""
    folder = tmp_path_factory.mktemp("awkward")
    stops = [f"4{column:02d}" for column in range(0, 16, 2)]
    (folder / "lines.txt").write_text(
        "\n".join("-".join(stops[first : len(stops) - first]) for first in range(4))
    )
    settings = {
        "designs.own.kind": "drawn",
        "designs.own.lines": folder / "lines.txt",
        "output.title": "</title>{{7*7}}",
    }
    return geotransit.run(town / "town.toml", designs="own", settings=settings, out=folder / "out")
