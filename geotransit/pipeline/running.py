"""Run whole studies: the city, then each design, then the files that compare them."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from pathlib import Path

from geotransit.compute.threads import results, using_cores
from geotransit.designs.registry import KINDS
from geotransit.errors import GeotransitError, InputError, OutputError, enough_memory, some, suggest
from geotransit.export.formats.settings_file import design_table, settings_file
from geotransit.export.pages.wording import headline
from geotransit.pipeline.building import Built, build, propose
from geotransit.pipeline.city_files import STAGES
from geotransit.pipeline.design import Design, files_of
from geotransit.pipeline.digests import digest
from geotransit.pipeline.outputs import FileHeldError, OutputFolder
from geotransit.pipeline.report import check_file, pages_key, study_files, todays_files
from geotransit.pipeline.searching import check_workers, gentle_interrupt, open_workers
from geotransit.pipeline.settings import Pipeline
from geotransit.pipeline.staleness import LIST, area_basis, city_basis, design_basis, mark_outdated
from geotransit.pipeline.study import Study
from geotransit.runtime.notes import RUN, Note, listening, note
from geotransit.runtime.progress import Progress
from geotransit.search.chains import Search
from geotransit.search.workers import Workers
from geotransit.sources.networks.former_ids import former_layer, kept_copy
from geotransit.study.area import StudyArea
from geotransit.study.findings.cohorts import districts
from geotransit.study.findings.landmarks import landmarks
from geotransit.study.proposal import Proposal
from geotransit.words import tr


@dataclass(frozen=True)
class Job:
    """A pipeline, and where its files and its progress go."""

    pipeline: Pipeline
    out: Path
    progress: Progress = field(default_factory=Progress)


def run_jobs(
    jobs: Sequence[Job], until: str | None, workers: int | None, scheduler: str | None
) -> list[Study | GeotransitError]:
    """Run studies on one set of workers. One that fails leaves its error in its place.

    Parameters
    ----------
    jobs
        The studies.
    until
        The last stage to run, or None for all and the designs.
    workers
        How many cores to use, or None for all.
    scheduler
        The address of a Dask scheduler, or None.

    Returns
    -------
    list[Study | GeotransitError]
        Each study, or its error.

    Raises
    ------
    InputError
        There is no such stage, or the number of workers is wrong.
    ServerError
        The scheduler cannot be used.
    """
    if until is not None and until not in STAGES:
        raise InputError(f"--until: there is no stage {until!r}. {suggest(until, STAGES)}")
    check_workers(workers)
    with ExitStack() as stack:
        stack.enter_context(using_cores(workers))
        pool = open_workers(scheduler)
        stack.callback(pool.close)
        cancelled = threading.Event()

        def attempt(job: Job) -> Study | GeotransitError:
            try:
                return _StudyRun(job, pool, cancelled).study(until)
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
        with gentle_interrupt(cancelled), ThreadPoolExecutor(pool.count) as drivers:
            return results([drivers.submit(copy_context().run, attempt, job) for job in jobs])


def check_inputs(job: Job) -> Path:
    """Build a city, write only the page of what was read, and return its path.

    Parameters
    ----------
    job
        The study, and where the page goes.

    Raises
    ------
    InputError
        A file or a setting cannot be used.
    OutputError
        The folder cannot be written.
    """
    pipeline, notes = job.pipeline.for_folder(job.out), dict[Note, None]()

    def hear(own: Note) -> None:
        if own not in notes:
            notes[own] = None
            job.progress.note(str(own))

    with OutputFolder(job.out).locked() as folder, listening(hear):
        area = build(pipeline, job.progress).area
        assert area is not None
        districts(area)
        landmarks(area)
        basis = city_basis(pipeline.sections) | area_basis(area)
        return folder.publish("/check", lambda: check_file(area, [*notes]), "", basis)["check.html"]


class _StudyRun:
    """One study under way, which writes each result as soon as it has it.

    `basis` is what this run's files are made from, and `fresh` names the groups that it wrote.
    """

    def __init__(self, job: Job, workers: Workers, cancelled: threading.Event) -> None:
        self.pipeline = job.pipeline.for_folder(job.out)
        self.progress = job.progress
        self.folder = OutputFolder(job.out)
        self.search = Search(workers=workers, cancelled=cancelled)
        self.notes: list[Note] = []
        self.proposals: dict[str, Proposal] = {}
        self.designs: dict[str, Design] = {}
        self.failures: list[GeotransitError] = []
        chosen = {name: self.pipeline.designs[name] for name in self.pipeline.chosen}
        self.basis = city_basis(self.pipeline.sections)
        self.basis["designs"] = digest(chosen, self.pipeline.sections.search)
        self.fresh: set[str] = set()

    def study(self, until: str | None) -> Study:
        with self.folder.locked(), listening(self._note), enough_memory(self.pipeline.source):
            self._keep_former_layers()
            try:
                built, report = self._write(until)
            except BaseException:
                if self.folder.changed:
                    with suppress(OutputError):
                        self._mark_outdated()
                raise
            self._mark_outdated()
        if self.failures:
            kept = f"\nThe other designs are in {self.folder.path}." if self.designs else ""
            kind = OutputError if isinstance(self.failures[0], OutputError) else InputError
            raise kind("\n".join(map(str, self.failures)) + kept)
        interrupted = self.search.cancelled.is_set()
        return Study(
            self.folder.path, self.designs, tuple(map(str, self.notes)), report, interrupted, built
        )

    def _note(self, own: Note) -> None:
        if own not in self.notes:
            self.notes.append(own)
            self.progress.note(str(own))

    def _write(self, until: str | None) -> tuple[Built, Path | None]:
        built = build(
            self.pipeline,
            self.progress,
            until,
            lambda files: self._publish(f"city/{files.stage}", files.render, files.key),
        )
        area = built.area
        if area and not until:
            # A fault in these layers must not wait for the end of the searches.
            districts(area)
            landmarks(area)
        city_notes = tuple(self.notes)
        if area:
            self.basis |= area_basis(area)
            if not until:
                self._write_first_pages(
                    area, city_notes, pages_key(built, self.pipeline, city_notes)
                )
            for name in () if until else self.pipeline.chosen:
                if not self.search.cancelled.is_set():
                    self._try_design(name, area)
        tables = {
            name: design_table(self.proposals[name])
            if name in self.proposals
            else dict(self.pipeline.designs[name])
            for name in self.pipeline.chosen
        }
        used = area.used if area else {"demand": built.columns}
        settings = settings_file(self.pipeline.sections, used, tables, self.folder.path)
        self._publish("/settings", lambda: {"settings.toml": settings})
        is_of_today = area and area.today and not (until or self.pipeline.chosen)
        if not (area and (self.proposals or is_of_today)) or self.search.cancelled.is_set():
            return built, None
        with self.progress.task("report"):
            failures = [str(error) for error in self.failures]
            files = study_files(built, [*self.designs.values()], city_notes, failures)
            return built, self._publish("/study", lambda: files)["report.html"]

    def _write_first_pages(self, area: StudyArea, notes: Sequence[Note], key: str) -> None:
        self._publish("/check", lambda: check_file(area, notes), key)
        kinds = (KINDS[self.pipeline.designs[name].kind] for name in self.pipeline.chosen)
        waits = self.progress.is_watched and any(kind.searches for kind in kinds)
        if area.basemap and area.today and (waits or "/today" in self.folder.groups):
            with self.progress.task("today"):
                paths = self._publish("/today", lambda: todays_files(area, notes), key)
            self.progress.ready("Today's report", paths["today.html"])
            self.progress.ready("Today's map", paths["today_map.html"])

    def _publish(
        self, group: str, render: Callable[[], Mapping[str, bytes]], key: str = "", **basis: str
    ) -> dict[str, Path]:
        paths = self.folder.publish(group, render, key, self.basis | basis)
        self.fresh.add(group)
        return paths

    def _keep_former_layers(self) -> None:
        """Copy the layers that give the ids of release 1 their places, before they are replaced."""
        found = {name: former_layer(self.folder.path, name) for name in ("stops", "zones")}
        if files := {kept_copy(name): path.read_bytes() for name, path in found.items() if path}:
            self.folder.publish("/format 1", lambda: files)

    def _mark_outdated(self) -> None:
        if outdated := mark_outdated(self.folder, self.basis, self.fresh):
            note(
                RUN,
                tr("Out of date, as {list} explains: {names}.", list=LIST, names=some(outdated)),
            )

    def _try_design(self, name: str, area: StudyArea) -> None:
        base = self.pipeline.designs[name].base
        try:
            if base and base not in self.proposals:
                raise InputError(
                    f"{self.pipeline.source}: designs.{name}: its base, {base}, failed. "
                    "Mend that first."
                )
            with self.progress.task(name) as task:
                search = replace(self.search, report=task.report)
                proposal = propose(
                    self.pipeline, area, name, self.proposals.get(base or ""), search
                )
                with gentle_interrupt(search.cancelled):
                    self._save(proposal)
                task.outcome = headline(proposal.area, proposal)
        except (InputError, FileHeldError) as error:
            self.failures.append(error)

    def _save(self, proposal: Proposal) -> None:
        name, design = proposal.name, Design(proposal)
        files = files_of(proposal, self.folder.path / name)

        def inside(folder: str) -> dict[str, bytes]:
            return {f"{folder}/{file}": data for file, data in files.items()}

        aside = f"{name} (new)"
        try:
            paths = self._publish(name, lambda: inside(name), **design_basis(proposal))
        except FileHeldError as error:
            self._publish(aside, lambda: inside(aside))
            raise FileHeldError(
                f"{error} The new design is in {self.folder.path / aside}."
            ) from error
        if aside in self.folder.groups:
            with suppress(FileHeldError):
                self.folder.publish(aside, dict)
        design.map = paths[f"{name}/map.html"]
        self.proposals[name], self.designs[name] = proposal, design
        # The run may yet be killed, so what this design outdates is marked at once.
        mark_outdated(self.folder, self.basis, self.fresh)
