"""How long a user waits, beside release 2 in the same run. It needs this project's git history."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import RELEASE_2, ROOT, checkout, header, pipeline_file, row, title, watched


def demo(run, scratch):
    yield "The demo, from a cold cache", run(scratch / "demo", "demo", compiled=None)


def stages(run, scratch):
    keys = "--until", "candidates"
    run(scratch / "warm", "run", pipeline_file("newport"), *keys)
    for city in ("winnipeg", "singapore"):
        source = pipeline_file(city)
        yield f"City stages, {title(city)}", run(scratch / city, "run", source, *keys)


def drawn(run, scratch):
    cache, source = scratch / "drawn", pipeline_file("newport")
    run(cache, "run", source, "--design", "bus", "--evaluations", 20_000)
    lines = (cache / "out/bus/lines.geojson").rename(scratch / "lines.geojson")
    keys = "--set", "designs.drawn.kind=drawn", "--set", f"designs.drawn.lines={lines}"
    runs = [run(cache, "run", source, *keys, "--design", "drawn") for _ in range(4)]
    yield "A cached run that scores a drawn design, Newport", min(runs)


def measured(part, code, scratch):
    return part(partial(watched, code=code, compiled=scratch / "compiled"), scratch)


PARTS = {part.__name__: part for part in (demo, stages, drawn)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    header("What", "Release 2", "Ours", "Of the time", "Peak memory (release 2)")
    with tempfile.TemporaryDirectory() as folder:
        old = checkout(RELEASE_2, Path(folder))
        for part in map(PARTS.get, parser.parse_args().only):
            trees = (old, Path(folder, "old")), (ROOT, Path(folder, "new"))
            for (name, then), (_, now) in zip(*(measured(part, *at) for at in trees), strict=True):
                row(
                    name,
                    f"{then.seconds:.1f} s",
                    f"{now.seconds:.1f} s",
                    f"{now.seconds / then.seconds:.2f}",
                    f"{now.peak_gb:.2f} GB ({then.peak_gb:.2f})",
                )
