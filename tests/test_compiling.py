"""Compiled code gives the same results however it is run, and is never out of date."""

import json
import os
import subprocess
import sys

import pytest

from geotransit.compute import compiled

DESIGNING = """
import json, sys, geotransit
city = geotransit.load(sys.argv[1], workers=1)
keys = {"bus": {"fleet": 8}, "rapid": {"budget": 100}, "metro": {"max_km": 5}, "prt": {}}
found = [city.design(kind, evaluations=120, **keys[kind]).summary for kind in sys.argv[2:]]
print(json.dumps([[own["objective"], own["after"]["mean_trip_min"]] for own in found]))
"""
SCORING = """
import numpy as np
from geotransit.designs.bus.model.coverage import CoverageLimits, reach_of
from geotransit.model import Sparse
near, people = Sparse.from_rows([[0], [1]]), np.array([0.25, 0.75])
limits = CoverageLimits(near, people, 1.0, np.ones(2, int), True)
print(*reach_of(limits, np.array([False, True]))[1:])
"""


def python(program, *arguments, **variables):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def test_every_kind_of_design_is_the_same_without_compiling(tmp_path):
    nodes = [f"{stop},{stop % 3 * 1500},{stop // 3 * 1400}" for stop in range(6)]
    trips = [f"{a},{b},{10 + 7 * a + 3 * b}" for a in range(6) for b in range(6) if a != b]
    (tmp_path / "nodes.csv").write_text("\n".join(["id,x,y", *nodes]))
    (tmp_path / "demand.csv").write_text("\n".join(["from,to,demand", *trips]))
    fast, plain = (
        python(DESIGNING, tmp_path, "bus", "rapid", "metro", "prt", NUMBA_DISABLE_JIT=flag)
        for flag in "01"
    )
    assert plain.stderr == ""
    assert json.loads(plain.stdout) == [pytest.approx(own) for own in json.loads(fast.stdout)]


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['geotransit.compute.linking'] = None",
        "from geotransit.compute import linking; linking.ForCallers.compile_extra = None",
    ],
    ids=["at import", "while compiling"],
)
def test_other_internals_of_numba_give_a_warning_and_the_same_result(change, tmp_path):
    done = python(change + SCORING, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout.split() == ["0.75", "1"]
    assert done.stderr.count("It compiles in the plain way") == 1


def test_nothing_is_cached_elsewhere_if_the_cache_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "file" / "cache"))

    @compiled.compiled
    def twice(number):
        return 2 * number

    assert twice(4) == 8
    assert twice.stats.cache_path is None


def test_a_fingerprint_follows_each_module_that_is_imported(tmp_path, monkeypatch):
    (tmp_path / "a.py").write_text("from geotransit.parts import b, c\n")
    (tmp_path / "parts").mkdir()
    monkeypatch.setattr(compiled, "_PACKAGE", tmp_path)
    monkeypatch.setattr(compiled, "_source", compiled._source.__wrapped__)  # noqa: SLF001
    found = set()
    for name in ("b", "c", "unused"):
        (tmp_path / "parts" / f"{name}.py").write_text("x = 1\n")
        found.add(compiled.fingerprint.__wrapped__("geotransit.a"))
    assert len(found) == 2
