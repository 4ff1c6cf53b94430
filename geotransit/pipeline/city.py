"""A city held in memory, as a Python program gets it."""

import os
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from geotransit.compute.threads import using_cores
from geotransit.designs.registry import KINDS
from geotransit.errors import InputError, suggest
from geotransit.export.layers.lines import existing_lines
from geotransit.pipeline.building import build, propose
from geotransit.pipeline.design import IN_MEMORY, Design, proposal_of
from geotransit.pipeline.report import check_file, study_files
from geotransit.pipeline.searching import effort_settings, open_workers
from geotransit.pipeline.settings import Pipeline, checked_design
from geotransit.runtime.notes import Note, listening
from geotransit.runtime.progress import Progress
from geotransit.search.chains import Search
from geotransit.sources.files.layers import as_checked_layer
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import LinesSource
from geotransit.study.proposal import Proposal


class City:
    """A built city or network folder. It scores lines and makes designs, and writes no files.

    `load` makes one.

    Attributes
    ----------
    notes
        What was assumed, left out or repaired while it was built.
    """

    def __init__(
        self, pipeline: Pipeline, workers: int | None, progress: Progress | None = None
    ) -> None:
        notes: list[Note] = []
        with using_cores(workers), listening(notes.append):
            self._built = build(pipeline, progress or Progress())
        assert self._built.area is not None
        self._area = self._built.area
        self._pipeline = pipeline
        self._workers = workers
        self._notes = tuple(dict.fromkeys(notes))
        self.notes = tuple(dict.fromkeys(map(str, notes)))

    @property
    def today(self) -> GeoDataFrame:
        """A fresh copy of today's lines, one row for each pattern, to edit and to `score`."""
        with using_cores(self._workers):
            return existing_lines(self._area)

    @property
    def layers(self) -> dict[str, GeoDataFrame]:
        """A GeoDataFrame for each GeoJSON file that a run writes to `city/`, by name."""
        return self._built.layers

    def street_graph(self) -> Any:
        """Return the streets that buses may use, as a networkx graph in osmnx's form.

        Raises
        ------
        InputError
            It is a network folder, which has no streets.
        """
        return self._built.street_graph()

    def score(
        self,
        lines: GeoDataFrame | str | os.PathLike[str],
        *,
        base: Design | str | None = None,
        **keys: Any,
    ) -> Design:
        """Score lines beside today's, or beside `base`.

        Parameters
        ----------
        lines
            A GeoDataFrame of lines, or a lines file.
        base
            A design to build on, or the name of one in the pipeline file.
        keys
            The other keys of a drawn design, as in ``replace_buses=False``.

        Returns
        -------
        Design
            The lines with their riders and costs. Nothing is written until it is saved.

        Raises
        ------
        InputError
            A line cannot be run, a key is wrong, or `base` is of another city.

        Examples
        --------
        ```python
        oftener = city.score(city.today.assign(headway_min=10))
        print(oftener.summary["appraisal"]["yearly_operating_cost"])
        ```
        """
        layer, notes = None, list[Note]()
        if isinstance(lines, GeoDataFrame):
            crs, box = self._area.settings.city.crs, self._area.box
            with listening(notes.append):
                layer = as_checked_layer(lines, "The GeoDataFrame", (1,), crs, box)
                lines = IN_MEMORY
        elif not isinstance(lines, str | os.PathLike):
            raise InputError(f"lines is a {type(lines).__name__}. Give a GeoDataFrame or a path.")
        table = keys | {"kind": "drawn", "lines": lines}
        proposal = self._propose(self._pipeline, "drawn", table, base, layer)
        return Design(replace(proposal, notes=(*notes, *proposal.notes)))

    def design(
        self,
        kind: str,
        *,
        base: Design | str | None = None,
        seconds: float | None = None,
        evaluations: int | None = None,
        seed: int | None = None,
        **keys: Any,
    ) -> Design:
        """Search for a design. Ctrl-C returns the best so far.

        Parameters
        ----------
        kind
            A design of the pipeline file, whose keys then hold, or else a kind of design.
        base
            A design to build on, or the name of one in the pipeline file, which is made first.
        seconds, evaluations, seed
            As for `run`. By default the pipeline file's.
        keys
            The design's keys, as in ``fleet=40``.

        Returns
        -------
        Design
            The best that was found. Nothing is written until it is saved.

        Raises
        ------
        InputError
            There is no such kind, a key is wrong, or no design keeps its rules.

        Examples
        --------
        ```python
        metro = city.design("metro", max_km=4, evaluations=1000)
        print(metro.stops.name)
        ```
        """
        pipeline = self._pipeline.with_search(effort_settings(seconds, evaluations, seed))
        return Design(self._propose(pipeline, kind, self._keys_of(kind) | keys, base))

    def __repr__(self) -> str:
        area = self._area
        return f"<City {area.title}: {len(area.xy):,} stops, {len(area.today):,} lines today>"

    def _keys_of(self, name: str) -> dict[str, Any]:
        designs = self._pipeline.designs
        if name in designs:
            return {key: getattr(designs[name], key) for key in designs[name].model_fields_set}
        if name not in KINDS:
            raise InputError(
                f"There is no design or kind {name!r}. {suggest(name, [*designs, *KINDS])}"
            )
        return {"kind": name}

    def _propose(
        self,
        pipeline: Pipeline,
        name: str,
        table: dict[str, Any],
        base: Design | str | None,
        lines: LinesSource | None = None,
    ) -> Proposal:
        base, on = base or table.get("base"), None
        settings = checked_design(name, table | {"base": None}, pipeline.source, Path.cwd())
        if isinstance(base, str):
            on = self._propose(pipeline, base, self._keys_of(base), None)
        elif base is not None:
            on = proposal_of(base)
            if on.chain[0].before.assignment is not self._area.today_score.assignment:
                raise InputError(f"base: {on.name} was made on another city. Make it on this one.")
        while on and name in {part.name for part in on.chain}:
            name += " again"
        pipeline = replace(pipeline, designs=pipeline.designs | {name: settings})
        with using_cores(self._workers), closing(open_workers(None)) as workers:
            return propose(pipeline, self._area, name, on, Search(workers=workers), lines)


def parts_of(city: City) -> tuple[StudyArea, Pipeline]:
    """Return what stands behind a city. This is not public.

    Parameters
    ----------
    city
        The city.
    """
    return city._area, city._pipeline  # noqa: SLF001


def report_of(city: City, design: Design, map_link: str) -> dict[str, bytes]:
    """Return the files of a report on one design. This is not public.

    Parameters
    ----------
    city
        The city.
    design
        One of its designs.
    map_link
        The link to a design's map, with `{}` for its name.
    """
    built, area, notes = city._built, city._area, city._notes  # noqa: SLF001
    return study_files(built, [design], notes, (), map_link) | check_file(area, notes)
