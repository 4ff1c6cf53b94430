import numpy as np
import pytest

import geotransit
from geotransit import InputError
from geotransit.sources.networks.folder import read_folder
from geotransit.study.lines.reading import read_lines
from tests import towns

TABLES = {
    "nodes": "id\na\nb\nc\n",
    "links": "from,to,travel_time\na,b,2\nb,c,3\nc,b,4\n",
    "demand": "from,to,demand\na,c,10\n",
}


def write(folder, **changes):
    for name, text in (TABLES | changes).items():
        if text:
            (folder / f"{name}.csv").write_text(text)
    return folder


def test_a_link_listed_once_runs_both_ways(tmp_path):
    links = towns.area_of(write(tmp_path))[1].instance.links
    assert np.column_stack([links.tail, links.head, links.minutes]).tolist() == [
        [0, 1, 2],
        [1, 0, 2],
        [1, 2, 3],
        [2, 1, 4],
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": None}, "no table with 'demand'"),
        ({"links": None}, "has no coordinates"),
        ({"demand": "from,to,demand\na,z,1\n"}, "demand.csv, row 2: there is no stop 'z'"),
        ({"demand": "from,to,demand\na,b,0\n"}, "has 0 trips"),
        (
            {"links": "from,to,travel_time\na,b,1\na,b,2\n"},
            "links.csv, row 3: the link 'a to b' is also in row 2",
        ),
        ({"nodes": "id,terminal\na,1\nb,perhaps\nc,0\n"}, "row 3: terminal is 'perhaps'"),
    ],
)
def test_a_faulty_folder_is_refused_with_the_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_folder(write(tmp_path, **changes))


def test_goettingen_runs_and_its_line_concept_reads_back(data, tmp_path):
    folder = data / "networks/goettingen"
    design = geotransit.run(folder, evaluations=30_000, out=tmp_path)["bus"]
    _, area = towns.area_of(folder)
    concept = read_lines(area, tmp_path / "bus/Line-Concept.lin")
    assert len(design.stops) == 257
    assert [[area.instance.stops.ids[stop] for stop in line.stops] for line in concept] == [
        line["stops"] for line in design.summary["lines"]
    ]
    assert (
        len(read_lines(area, folder / "Pool.giv"))
        == (folder / "Pool-Cost.giv").read_text("utf-8").count("\n") - 2
    )
