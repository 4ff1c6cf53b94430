"""Run whole studies: the city, then each design, then the files that compare them."""

import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path

from geotransit.city.streets.basemap import Basemap
from geotransit.compute.threads import cores, using_cores
from geotransit.designs.running import run_design
from geotransit.errors import GeotransitError, InputError, OutputError, suggest
from geotransit.export.design_files import design_files
from geotransit.export.formats.settings_file import settings_file
from geotransit.export.formats.summary import summarise
from geotransit.export.layers.design import design_layers
from geotransit.export.layers.geopackage import geopackage
from geotransit.export.pages.report import report_page
from geotransit.export.pages.wording import headline
from geotransit.pipeline.cache import StageCache
from geotransit.pipeline.city_files import STAGES, StageFiles, city_files, folder_files
from geotransit.pipeline.outputs import OutputFolder
from geotransit.pipeline.settings import Pipeline
from geotransit.pipeline.stages import CityStages
from geotransit.pipeline.study import Design, Study
from geotransit.runtime.notes import listening
from geotransit.runtime.progress import Progress
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers, Workers
from geotransit.study.area import StudyArea
from geotransit.study.from_folder import folder_area
from geotransit.study.proposal import Proposal


@dataclass(frozen=True)
class Job:
    """A pipeline, and where its files and its progress go."""

    pipeline: Pipeline
    out: Path
    progress: Progress = field(default_factory=Progress)


def run_jobs(
    jobs: Sequence[Job], until: str | None, workers: int | None, scheduler: str | None
) -> list[Study | GeotransitError]:
    """Run studies on one set of workers. One that fails leaves its error in its place."""
    if until is not None and until not in STAGES:
        raise InputError(f"--until: there is no stage {until!r}. {suggest(until, STAGES)}")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}. Give 1 or more.")
    with ExitStack() as stack:
        stack.enter_context(using_cores(workers))
        pool = _workers(scheduler)
        stack.callback(pool.close)
        cancelled = threading.Event()

        def attempt(job: Job) -> Study | GeotransitError:
            try:
                return _Run(job, pool, cancelled).study(until)
            except GeotransitError as error:
                return error
            except OSError as error:
                return OutputError(
                    f"{error}. Check the disk's free space, and the rights to that file."
                )

        # Timed searches would take time from each other on one machine, so they go in turn.
        if len(jobs) == 1 or (
            not scheduler and any(job.pipeline.sections.search.seconds for job in jobs)
        ):
            return [attempt(job) for job in jobs if not cancelled.is_set()]
        with _gentle_interrupt(cancelled), ThreadPoolExecutor(pool.count) as drivers:
            return [
                task.result()
                for task in [drivers.submit(copy_context().run, attempt, job) for job in jobs]
            ]


def _workers(scheduler: str | None) -> Workers:
    if scheduler is None:
        return LocalWorkers(cores())
    from geotransit.search.cluster import connect  # noqa: PLC0415  (needs an optional package)

    return connect(scheduler)


@contextmanager
def _gentle_interrupt(cancelled: threading.Event) -> Iterator[None]:
    """Let the first Ctrl-C end the search in good order. A second one stops at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: object) -> None:
        if cancelled.is_set():
            raise KeyboardInterrupt
        cancelled.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


class _Run:
    """One study under way."""

    def __init__(self, job: Job, workers: Workers, cancelled: threading.Event) -> None:
        self.pipeline, self.progress, self.folder = (
            job.pipeline,
            job.progress,
            OutputFolder(job.out),
        )
        self.workers, self.cancelled = workers, cancelled
        self.notes: list[str] = []
        self.proposals: dict[str, Proposal] = {}
        self.designs: dict[str, Design] = {}
        self.failures: list[str] = []

    def study(self, until: str | None) -> Study:
        with self.folder.locked(), listening(self._note):
            area, basemap, files = self._build(until)
            city_notes = tuple(self.notes)
            for name in self.pipeline.chosen if area and not until else ():
                if area and not self.cancelled.is_set():
                    self._try_design(name, area)
            report = self._study_files(area, files, city_notes)
        if self.failures:
            kept = f"\nThe other designs are in {self.folder.path}." if self.designs else ""
            raise InputError("\n".join(self.failures) + kept)
        notes, interrupted = tuple(self.notes), self.cancelled.is_set()
        return Study(self.folder.path, self.designs, notes, report, interrupted, files, basemap)

    def _build(
        self, until: str | None
    ) -> tuple[StudyArea | None, Basemap | None, list[StageFiles]]:
        pipeline, written = self.pipeline, []
        if path := pipeline.sections.city.network:
            with self.progress.task("network"):
                area = folder_area(pipeline.name, pipeline.sections, path)
            files = folder_files(area)
            self.folder.publish("city/network", files.render)
            return area, None, [files]
        layers = (design.station_layer for design in pipeline.designs.values())
        cache = StageCache(self.folder, self.progress)
        stages = CityStages(
            pipeline.name, pipeline.sections, tuple(dict.fromkeys(filter(None, layers))), cache
        )
        for files in city_files(stages):
            self.folder.publish(f"city/{files.stage}", files.render, files.key)
            written.append(files)
            if files.stage == until != "candidates":
                return None, stages.basemap.value, written
        return stages.area, stages.basemap.value, written

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.progress.note(text)

    def _try_design(self, name: str, area: StudyArea) -> None:
        settings, effort = self.pipeline.designs[name], self.pipeline.sections.search
        where = f"{self.pipeline.source}: designs.{name}"
        if settings.base and settings.base not in self.proposals:
            self.failures.append(f"{where}: its base, {settings.base}, failed. Mend that first.")
            return
        try:
            with self.progress.task(name) as task, _gentle_interrupt(self.cancelled):
                search = Search(
                    effort.seed,
                    effort.evaluations,
                    effort.seconds,
                    effort.chains,
                    workers=self.workers,
                    report=task.report,
                    cancelled=self.cancelled,
                )
                base = self.proposals.get(settings.base or "")
                proposal = run_design(area, name, settings, base, search)
                self._publish(proposal, area)
                task.outcome = headline(area, proposal)
        except InputError as error:
            self.failures.append(f"{where}: {error}")
        except MemoryError:
            self.failures.append(
                f"{where}: there is not enough memory. "
                "Lower demand.max_zones, or study a smaller area."
            )

    def _publish(self, proposal: Proposal, area: StudyArea) -> None:
        name, layers = proposal.name, design_layers(area, proposal)
        summary = summarise(area, proposal)
        files = design_files(area, proposal, layers, summary)
        paths = self.folder.publish(
            name, lambda: {f"{name}/{file}": data for file, data in files.items()}
        )
        self.proposals[name] = proposal
        self.designs[name] = Design(
            name, summary, paths[f"{name}/map.html"], layers, headline(area, proposal)
        )

    def _study_files(
        self, area: StudyArea | None, city: list[StageFiles], city_notes: tuple[str, ...]
    ) -> Path | None:
        pipeline = self.pipeline
        used = (area.used if area else {}) | {
            "designs": {n: p.result.used for n, p in self.proposals.items()}
        }
        chosen = {name: pipeline.designs[name] for name in pipeline.chosen}
        self.folder.publish(
            "/settings",
            lambda: {
                "settings.toml": settings_file(pipeline.sections, chosen, used, self.folder.path)
            },
        )
        if not (area and self.proposals) or self.cancelled.is_set():
            return None
        with self.progress.task("report"):
            layers = {("city", name): layer for files in city for name, layer in files.made.items()}
            layers |= {
                (d.name, name): layer
                for d in self.designs.values()
                for name, layer in d.layers.items()
            }
            page = report_page(area, [*self.proposals.values()], city_notes, self.failures)
            files = self.folder.publish(
                "/study", lambda: {"report.html": page.encode(), "study.gpkg": geopackage(layers)}
            )
        return files["report.html"]
