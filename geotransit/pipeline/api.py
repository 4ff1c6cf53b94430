"""The one function that Python programs call."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from geotransit.errors import GeotransitError, InputError
from geotransit.pipeline.running import Job, run_jobs
from geotransit.pipeline.settings import load_pipeline
from geotransit.pipeline.study import Study

DEFAULT_OUT = Path("outputs")


def run(
    source: str | os.PathLike[str],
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
        A pipeline file, an OpenStreetMap file, a network folder or a place name.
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

    Raises
    ------
    InputError
        A file or setting cannot be used. Any other designs are still written.
    ServerError
        A download server or the scheduler gave no usable answer.
    OutputError
        The output folder cannot be written.
    """
    overrides = dict(settings or {}) | effort_settings(seconds, evaluations, seed)
    pipeline = load_pipeline(source, [designs] if isinstance(designs, str) else designs, overrides)
    (study,) = run_jobs(
        [Job(pipeline, Path(out or DEFAULT_OUT / pipeline.name))], until, workers, scheduler
    )
    if isinstance(study, GeotransitError):
        raise study
    return study


def effort_settings(
    seconds: float | None, evaluations: int | None, seed: int | None
) -> dict[str, Any]:
    """Return the settings that the flags for effort stand for."""
    if seconds is not None and evaluations is not None:
        raise InputError("--seconds and --evaluations each set the effort. Give one of them.")
    given = {"seconds": seconds, "evaluations": evaluations, "seed": seed}
    return {f"search.{key}": value for key, value in given.items() if value is not None}
