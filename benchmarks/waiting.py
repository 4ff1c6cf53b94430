"""How long a user waits, beside release 1 in the same run. It needs this project's git history."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.common import DATA, header, pipeline_file, row

ROOT = Path(__file__).parents[1]
RELEASE_1 = "4091fcb"


def timed(code, cache, *arguments, compiled=None):
    """Run the command line of the tree `code`, and return its seconds and its peak GB."""
    env = os.environ | {"PYTHONPATH": str(code), "GEOTRANSIT_CACHE": str(cache)}
    env["NUMBA_CACHE_DIR"] = str(compiled or cache / "compiled")
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-P", "-m", "geotransit", *map(str, arguments)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(
        [*command, "--out", cache / "out"], env=env, stdout=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            peak = max(peak, run.memory_info().rss)
            time.sleep(0.05)
    if run.returncode:
        sys.exit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - started, peak / 1e9


def demo(code, scratch):
    yield "The demo, from a cold cache", timed(code, scratch / "demo", "demo")


def stages(code, scratch):
    keys, compiled = ("--until", "candidates"), scratch / "compiled"
    timed(code, scratch / "warm", "run", pipeline_file("newport"), *keys, compiled=compiled)
    for city in ("winnipeg", "singapore"):
        spent = timed(code, scratch / city, "run", pipeline_file(city), *keys, compiled=compiled)
        yield f"City stages, {city}", spent


def drawn(code, scratch):
    cache, source = scratch / "drawn", pipeline_file("newport")
    run = {"compiled": scratch / "compiled"}
    timed(code, cache, "run", source, "--design", "bus", "--evaluations", 20_000, **run)
    lines = (cache / "out/bus/lines.geojson").rename(scratch / "lines.geojson")
    keys = "--set", "designs.drawn.kind=drawn", "--set", f"designs.drawn.lines={lines}"
    runs = [timed(code, cache, "run", source, *keys, "--design", "drawn", **run) for _ in range(4)]
    yield "A cached run that scores a drawn design, newport", min(runs)


def milan(code, scratch):
    source, compiled = DATA / "cities/milan/milan.osm.pbf", scratch / "compiled"
    yield (
        "Milan, from its map to buses",
        timed(code, scratch / "milan", "run", source, compiled=compiled),
    )


PARTS = {part.__name__: part for part in (demo, stages, drawn, milan)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    header("What", "Release 1", "Now", "Of the time", "Peak memory (release 1)")
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "code")
        subprocess.run(["git", "clone", "--quiet", ROOT, old], check=True)
        subprocess.run(["git", "-C", old, "checkout", "--quiet", RELEASE_1], check=True)
        for part in map(PARTS.get, parser.parse_args().only):
            pairs = zip(
                part(old, Path(folder, "old")), part(ROOT, Path(folder, "new")), strict=True
            )
            for (name, (then, had)), (_, (now, has)) in pairs:
                memory = f"{has:.2f} GB ({had:.2f})"
                row(name, f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f}", memory)
