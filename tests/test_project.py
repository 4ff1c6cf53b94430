"""What those who depend on the project, or carry it on, rely on."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import geotransit
from benchmarks.__main__ import commands, write_tables
from tests.processes import command

ROOT = Path(__file__).parents[1]
PAGE = """Words

<!-- python -m benchmarks.a --only b -->

| old |
| --- |

More words

<!-- python -m benchmarks.c -->

| other |

<!-- python -m benchmarks.a --only b -->

| old too |
"""


def test_one_version_is_given_everywhere():
    version = geotransit.__version__
    assert command("--version").stdout == f"geotransit {version}\n"
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert re.search(r"## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"))[1] == version


def test_a_benchmarks_tables_go_to_their_places_in_order(tmp_path):
    (page := tmp_path / "a.md").write_text(PAGE)
    assert commands(tmp_path) == {"a --only b": page, "c": page}
    write_tables(page, "a --only b", "A warning\n\n| one \\1 |\n| --- |\n\n| two |\nThe end\n")
    assert page.read_text() == PAGE.replace("old too", "two").replace("old", "one \\1")


def test_too_few_tables_change_nothing(tmp_path):
    (page := tmp_path / "a.md").write_text(PAGE)
    with pytest.raises(SystemExit, match=r"2 places .* 1 tables"):
        write_tables(page, "a --only b", "| one |\n")
    assert page.read_text() == PAGE


def test_every_table_of_results_is_a_benchmarks():
    for name in ("benchmarks", "performance"):
        text = (ROOT / f"docs/{name}.md").read_text("utf-8")
        before = re.findall(r"(.*)\n\n\|", text)
        assert [x for x in before if not x.startswith("<!-- python -m benchmarks.")] == []
        assert len(before) == text.count("<!-- python -m benchmarks.")


@pytest.mark.usefixtures("data")
def test_every_benchmark_in_the_manual_can_be_imported():
    names = {f"benchmarks.{own.split()[0]}" for own in commands(ROOT / "docs")}
    subprocess.run([sys.executable, "-c", f"import {', '.join(names)}"], cwd=ROOT, check=True)
