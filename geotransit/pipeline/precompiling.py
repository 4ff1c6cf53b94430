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

from geotransit.compute.compiled import code_folder
from geotransit.compute.threads import cores
from geotransit.designs import registry
from geotransit.pipeline.building import build, propose
from geotransit.pipeline.settings import Pipeline, load_pipeline
from geotransit.runtime.progress import Progress
from geotransit.search.chains import Search

_SIDE, _SPACING_M = 3, 1500
_DESIGNS = {"bus": {"fleet": 8}, "rapid": {"budget": 100}, "metro": {"max_km": 5}, "prt": {}}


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
    kinds = dict.fromkeys(
        pipeline.designs[name].kind
        for pipeline in pipelines
        if not (pipeline.sections.city.network or pipeline.sections.search.seconds)
        for name in pipeline.chosen
    )
    cold = [kind for kind in kinds if kind in _DESIGNS and not _mark(kind).exists()]
    with ExitStack() as helpers:
        # The first kind is needed first. The others take the core that waits for it.
        for share, niceness in ((cold[:1], 0), (cold[1:], 10)):
            if share and (workers or cores()) > 1:
                helpers.enter_context(_helper(share, niceness))
        yield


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
    """Design each kind on a small grid of stops, which is saved in `folder`."""
    stops = range(_SIDE**2)
    nodes = [f"{stop},{stop % _SIDE * _SPACING_M},{stop // _SIDE * _SPACING_M}" for stop in stops]
    trips = [f"{one},{other},20" for one, other in permutations(stops, 2)]
    (folder / "nodes.csv").write_text("\n".join(["id,x,y", *nodes]), "utf-8")
    (folder / "demand.csv").write_text("\n".join(["from,to,demand", *trips]), "utf-8")
    designs = {kind: {"kind": kind, **_DESIGNS[kind]} for kind in kinds}
    pipeline = load_pipeline(folder, [], {"designs": designs, "search.evaluations": 200})
    area = build(pipeline, Progress()).area
    assert area
    for kind in kinds:
        propose(pipeline, area, kind, None, Search())
        _mark(kind).parent.mkdir(parents=True, exist_ok=True)
        _mark(kind).touch()


def _mark(kind: str) -> Path:
    return code_folder(registry.__name__) / f"{kind}.compiled"


if __name__ == "__main__":
    precompile(Path(sys.argv[1]), sys.argv[2:])
