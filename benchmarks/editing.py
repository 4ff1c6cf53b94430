"""How soon the editor answers a dragged end in Porto Alegre, beside release 2's in the same run."""

import tempfile
import time
from pathlib import Path

import numpy as np
import requests

from benchmarks.common import RELEASE_2, ROOT, checkout, editor_of, header, pipeline_file, row

EDITS = 6


def waits(code, scratch, answers):
    """Return the median seconds from an edit to its own answer, and to each of some others."""
    with editor_of(pipeline_file("porto_alegre"), scratch, code) as link:

        def ask(path, body=None):
            reply = requests.request("POST" if body else "GET", link + path, json=body, timeout=900)
            reply.raise_for_status()
            return reply.json()

        stops, state = (
            ask("api/city")["stops"],
            ask("api/scenarios", {"name": "a", "start": "today"}),
        )
        scenario, found = f"api/scenarios/{state['id']}/", []
        ask(scenario + "figures")
        for line in [own for own in state["lines"] if own["mode"] == "bus"][: 4 * EDITS : 4]:
            ends = [stops[line["stops"][at]]["at"] for at in (0, len(line["stops"]) // 3)]
            edit = {"action": "move_end", "line": line["id"], "points": ends}
            started = time.perf_counter()
            state = ask(scenario + "edit", edit | {"revision": state["revision"]})
            found.append([time.perf_counter() - started])
            for answer in answers:
                ask(scenario + answer)
                found[-1].append(time.perf_counter() - started)
    return np.median(found, axis=0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        old = checkout(RELEASE_2, Path(folder))
        _, then = waits(old, Path(folder, "old"), ["figures"])
        now = waits(ROOT, Path(folder, "new"), ["estimate", "figures"])
    header("From an edit to", "Seconds", f"Over release 2's riders ({then:.2f} s)")
    for name, seconds in zip(("Its cost", "Its riders", "Its whole week"), now, strict=True):
        row(name, f"{seconds:.2f}", f"{seconds / then:.2f}")
