"""What the benchmarks share: the data, timing and tables."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from geotransit.pipeline.building import build
from geotransit.pipeline.cache import StageCache
from geotransit.pipeline.settings import load_pipeline
from geotransit.pipeline.stages import CityStages
from geotransit.runtime.home import cache_home
from geotransit.runtime.progress import Progress

if "GEOTRANSIT_TEST_DATA" not in os.environ:
    sys.exit("Set GEOTRANSIT_TEST_DATA to the folder of test data; see docs/benchmark-data.md.")
DATA = Path(os.environ["GEOTRANSIT_TEST_DATA"]).resolve()
CITIES = ("porto_alegre", "newport", "chattanooga", "winnipeg")
RELEASE_2 = "4da726f"
ROOT = Path(__file__).parents[1]
DEMO = ROOT / "pipelines" / "demo.toml"
OUT = ROOT / "outputs" / "benchmarks"


def pipeline_file(name):
    return DATA.parent / "pipelines" / f"{name}.toml"


def area_of(source, overrides=None):
    """Return a pipeline's designs, and the area that they are made on."""
    pipeline = load_pipeline(source, [], overrides or {})
    return pipeline.designs, build(pipeline, Progress()).area


@contextmanager
def fresh_stages(source, overrides=None):
    """Yield a city's stages with nothing cached."""
    with tempfile.TemporaryDirectory() as scratch:
        sections = load_pipeline(source, [], overrides or {}).sections
        yield CityStages("city", sections, StageCache(folder=Path(scratch)))


def seconds(work, repeats=3):
    """Return the least time that some work takes."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


class Run(NamedTuple):
    """What a run of the command line took, and what it printed."""

    seconds: float
    peak_gb: float
    printed: str


def _command_line(code, cache, compiled, *arguments):
    env = os.environ | {"PYTHONPATH": str(code), "GEOTRANSIT_CACHE": str(cache)}
    env["NUMBA_CACHE_DIR"] = str(compiled or cache / "compiled")
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    arguments = *arguments, "--out", cache / "out"
    return [sys.executable, "-P", "-m", "geotransit", *map(str, arguments)], env


@contextmanager
def editor_of(source, cache, code):
    """Yield the link to the editor of the tree `code`."""
    compiled = cache_home() / "compiled"
    command, env = _command_line(code, cache, compiled, "edit", source, "--no-browser")
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(line.strip() for line in server.stdout if line.startswith("http://"))
        finally:
            server.kill()


def watched(cache, *arguments, code=ROOT, compiled=None):
    """Run the command line of the tree `code`, with its cache and its `out` in one folder."""
    command, env = _command_line(code, cache, compiled, *arguments)
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as printed:
        with psutil.Popen(command, env=env, stdout=printed) as run:
            while run.poll() is None:
                peak = max(peak, run.memory_info().rss)
                time.sleep(0.05)
        if run.returncode:
            sys.exit(f"This failed: {' '.join(command)}")
        printed.seek(0)
        return Run(time.perf_counter() - started, peak / 1e9, printed.read())


def steps(done):
    """Return the seconds of each step that a run printed."""
    rows = (line for line in done.printed.splitlines() if line[0] != " " and line[21:23] == " s")
    return {line[:15].strip(): float(line[15:21]) for line in rows if "cached" not in line}


def checkout(commit, scratch):
    """Return the tree of a commit, kept in a scratch folder. This needs the git history."""
    if not (code := scratch / commit).exists():
        subprocess.run(["git", "clone", "--quiet", ROOT, code], check=True)
        subprocess.run(["git", "-C", code, "checkout", "--quiet", commit], check=True)
    return code


def title(name):
    """Return the name of a city or a network, as a table shows it."""
    return name.replace("_", " ").title()


def run_parts(*parts):
    """Call the functions that the command line's `--only` names, or all."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("--only", nargs="+", choices=named, default=named)
    for name in parser.parse_args().only:
        named[name]()


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def stages_of(city, overrides=None):
    """Return the stages of one of the test data's cities, cached."""
    pipeline = load_pipeline(pipeline_file(city), [], {"designs": {}} | (overrides or {}))
    return CityStages(city, pipeline.sections, StageCache())
