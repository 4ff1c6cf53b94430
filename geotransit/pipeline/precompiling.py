"""Compile the searches on a spare core, while the city is built.

Compiling holds Python's lock, so other processes do it. They design each kind on a few
stops, which leaves the machine code in the cache. If they fail, the run compiles for itself.
"""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from geotransit.compute.compiled import code_folder
from geotransit.compute.threads import cores
from geotransit.designs import registry
from geotransit.model import Line, Network, Pattern
from geotransit.model.schedule import StopTimes
from geotransit.pipeline.building import build, propose
from geotransit.pipeline.settings import Pipeline, load_pipeline
from geotransit.runtime.progress import Progress
from geotransit.scoring.affected import Affected
from geotransit.scoring.assignment import assign
from geotransit.scoring.cautious import CAUTIOUS
from geotransit.scoring.journeys import journeys
from geotransit.scoring.sweeps import Sweeper
from geotransit.scoring.trial_trips import TripTrials
from geotransit.search.chains import Search
from geotransit.study.area import StudyArea

_SIDE, _SPACING_M = 3, 1500
_DESIGNS = {"bus": {"fleet": 8}, "rapid": {"budget": 100}, "metro": {"max_km": 5}, "prt": {}}
SCORERS = "scorers"


@contextmanager
def compiling_ahead(pipelines: Sequence[Pipeline], workers: int | None) -> Iterator[None]:
    """Compile what some pipelines will need, beside the block, unless that was done before.

    Parameters
    ----------
    pipelines
        The studies that will run.
    workers
        How many cores to use, or None for all.
    """
    # A network folder has no city to wait for, and a timed search must have its cores to itself.
    parts = dict.fromkeys(
        part
        for pipeline in pipelines
        if not (pipeline.sections.city.network or pipeline.sections.search.seconds)
        for part in _parts(pipeline)
    )
    cold = [part for part in parts if not _mark(part).exists()]
    with ExitStack() as helpers:
        # The first part is needed first. The others take the core that waits for it.
        for share, niceness in ((cold[:1], 0), (cold[1:], 10)):
            if share and (workers or cores()) > 1:
                helpers.enter_context(_helper(share, niceness))
        yield


def _parts(pipeline: Pipeline) -> Iterator[str]:
    """Yield what a pipeline will probably need, in order: the scorers of a feed, and each kind."""
    has_feed = bool(pipeline.sections.existing.gtfs)
    if has_feed and pipeline.chosen:
        yield SCORERS
    for design in (pipeline.designs[name] for name in pipeline.chosen):
        keys = dict(design)
        is_redesign = has_feed and keys.get("fleet") == "existing" and not keys["from_scratch"]
        if design.kind in _DESIGNS and not (is_redesign or keys.get("max_changes")):
            yield design.kind


@contextmanager
def _helper(kinds: Sequence[str], niceness: int) -> Iterator[None]:
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, folder, *kinds],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as helper,
    ):
        try:
            if niceness and sys.platform != "win32":
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, helper.pid, niceness)
            yield
        finally:
            helper.kill()


def precompile(folder: Path, kinds: Sequence[str]) -> None:
    """Design each kind, or use the scorers, on a small grid of stops that is saved in `folder`."""
    stops = range(_SIDE**2)
    nodes = [f"{stop},{stop % _SIDE * _SPACING_M},{stop // _SIDE * _SPACING_M}" for stop in stops]
    trips = [f"{one},{other},20" for one, other in permutations(stops, 2)]
    (folder / "nodes.csv").write_text("\n".join(["id,x,y", *nodes]), "utf-8")
    (folder / "demand.csv").write_text("\n".join(["from,to,demand", *trips]), "utf-8")
    designs = {kind: {"kind": kind, **_DESIGNS[kind]} for kind in kinds if kind in _DESIGNS}
    pipeline = load_pipeline(folder, [], {"designs": designs, "search.evaluations": 200})
    area = build(pipeline, Progress()).area
    assert area
    for kind in kinds:
        if kind == SCORERS:
            _score(area)
        else:
            propose(pipeline, area, kind, None, Search())
        _mark(kind).parent.mkdir(parents=True, exist_ok=True)
        _mark(kind).touch()


def _score(area: StudyArea) -> None:
    """Use the scorers in the order in which a redesign meets them."""
    instance, hours, calls = area.instance, (420.0, 540.0), tuple(range(_SIDE))
    pattern = Pattern(calls, np.full(_SIDE - 1, 5.0), np.ones(_SIDE - 1), 10.0)
    network = Network((Line("1", "bus", (pattern,), 1),))
    journeys(instance, network)
    assign(instance, network)
    Sweeper(instance).times(network, None)
    trips = StopTimes.of_run(np.array(calls, np.int32), 5.0 * np.array(calls), np.array(hours))
    trials = TripTrials(instance, hours, CAUTIOUS, 1.0, nearest=True)
    scans = [trials.scan(trips, backwards=back) for back in (False, True)]
    affected = Affected(instance, CAUTIOUS)
    affected.update([pattern])
    if pool := affected.by([pattern]):
        riders = pool.sample(1, hours, np.random.default_rng(0))[0]
        trials.minutes(
            scans, np.ones((1, trips.trips), bool), trips, np.zeros(trips.trips, int), riders
        )


def _mark(kind: str) -> Path:
    return code_folder(registry.__name__) / f"{kind}.compiled"


if __name__ == "__main__":
    precompile(Path(sys.argv[1]), sys.argv[2:])
