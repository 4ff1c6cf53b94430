"""Rules of the source tree that import-linter cannot state."""

import ast
from collections import Counter
from pathlib import Path

import geotransit

MODULES = {
    path: ast.parse(path.read_text("utf-8"))
    for path in Path(geotransit.__file__).parent.rglob("*.py")
}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for tree in MODULES.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    )
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
