"""Check a page that is open in a browser with axe-core."""

import sys
from pathlib import Path

from tests.needs import missing


def serious_faults(page):
    """Return each serious or critical fault, with where it first is."""
    script = Path(sys.prefix, "node_modules/axe-core/axe.min.js")
    if not script.exists():
        missing("install Node, so that make test can fetch axe-core")
    page.evaluate(script.read_text("utf-8"))
    found = page.evaluate("axe.run()")
    assert len(found["passes"]) > 10
    serious = (own for own in found["violations"] if own["impact"] in {"serious", "critical"})
    return [(own["id"], own["nodes"][0]["html"]) for own in serious]
