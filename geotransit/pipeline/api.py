"""The two functions that Python programs call."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from geotransit.errors import GeotransitError
from geotransit.pipeline.city import City
from geotransit.pipeline.running import Job, run_jobs
from geotransit.pipeline.searching import check_workers, effort_settings
from geotransit.pipeline.settings import load_pipeline
from geotransit.pipeline.study import Study

DEFAULT_OUT = Path("outputs")


def load(
    source: Any, *, settings: Mapping[str, Any] | None = None, workers: int | None = None
) -> City:
    """Build a city, or take it from the cache, and hold it in memory.

    Parameters
    ----------
    source
        A pipeline file, an OpenStreetMap file, an osmnx graph or its GraphML file, a network
        folder or a place name.
    settings
        Values that override the pipeline file's, as in ``{"model.transfer_min": 4}``.
    workers
        How many cores to use, by default all.

    Returns
    -------
    City
        What scores lines and makes designs.

    Raises
    ------
    InputError
        A file or setting cannot be used.
    ServerError
        A download server gave no usable answer.

    Examples
    --------
    ```python
    city = geotransit.load("study.toml")
    print(city.today[["line", "headway_min"]])
    ```
    """
    check_workers(workers)
    pipeline = load_pipeline(source, [], settings or {})
    return City(pipeline.for_folder(DEFAULT_OUT / pipeline.name), workers)


def run(
    source: Any,
    *,
    designs: str | Sequence[str] = (),
    until: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Study:
    """Run a study, write its files, and return its results.

    Parameters
    ----------
    source
        A pipeline file, an OpenStreetMap file, an osmnx graph or its GraphML file, a network
        folder or a place name.
    designs
        Run only these designs. Without a pipeline file, these kinds (by default a bus network).
    until
        The last stage to run: streets, stops, demand, matrices or candidates.
    settings
        Values that override the pipeline file's, as in ``{"designs.bus.fleet": 80}``.
    seconds, evaluations
        The search effort for each design. Give one at most.
    seed
        The seed of all chance.
    workers
        How many cores to use, by default all.
    scheduler
        The address of a Dask scheduler to search on.
    out
        The output folder, by default one named for the source under `outputs`.

    Returns
    -------
    Study
        Its designs, its notes and the paths of its files.

    Raises
    ------
    InputError
        A file or setting cannot be used. Any other designs are still written.
    ServerError
        A download server or the scheduler gave no usable answer.
    OutputError
        The output folder cannot be written.

    Examples
    --------
    ```python
    study = geotransit.run("study.toml", designs="bus", evaluations=1000)
    print(study["bus"].summary["after"]["mean_trip_min"])
    ```
    """
    overrides = dict(settings or {}) | effort_settings(seconds, evaluations, seed)
    pipeline = load_pipeline(source, [designs] if isinstance(designs, str) else designs, overrides)
    (study,) = run_jobs(
        [Job(pipeline, Path(out or DEFAULT_OUT / pipeline.name))], until, workers, scheduler
    )
    if isinstance(study, GeotransitError):
        raise study
    return study
