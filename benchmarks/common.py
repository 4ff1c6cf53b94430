"""What the benchmarks share: the data, timing and tables."""

import os
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from geotransit.pipeline.building import build
from geotransit.pipeline.cache import StageCache
from geotransit.pipeline.settings import load_pipeline
from geotransit.pipeline.stages import CityStages
from geotransit.runtime.progress import Progress

if "GEOTRANSIT_TEST_DATA" not in os.environ:
    sys.exit("Set GEOTRANSIT_TEST_DATA to the folder of test data; see docs/benchmarks.md.")
DATA = Path(os.environ["GEOTRANSIT_TEST_DATA"]).resolve()
CITIES = ("porto_alegre", "newport", "chattanooga", "winnipeg")
DEMO = Path(__file__).parents[1] / "pipelines" / "demo.toml"
OUT = Path(__file__).parents[1] / "outputs" / "benchmarks"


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
