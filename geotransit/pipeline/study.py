"""The results that a Python program gets back."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.osmnx_form import street_graph
from geotransit.errors import InputError
from geotransit.pipeline.city_files import StageFiles


class Design:
    """One finished design.

    Attributes
    ----------
    name
        Its name in the pipeline file.
    summary
        The contents of its `summary.json`.
    map
        The path of its `map.html`.
    layers
        A GeoDataFrame for each of its GeoJSON files, by its path without the suffix.
    """

    def __init__(
        self,
        name: str,
        summary: dict[str, Any],
        map_path: Path,
        layers: Mapping[str, GeoDataFrame],
        headline: str,
    ) -> None:
        self.name, self.summary, self.map, self.layers = name, summary, map_path, layers
        self._headline = headline

    @property
    def lines(self) -> GeoDataFrame:
        """The lines that the design chose, or its guideways."""
        return self.layers["lines"]

    @property
    def stops(self) -> GeoDataFrame:
        """The stops that they serve."""
        return self.layers["stops"]

    @property
    def zones(self) -> GeoDataFrame:
        """Each zone's trip time, before and after."""
        return self.layers["zones"]

    def __repr__(self) -> str:
        return f"<Design {self.name}: {self._headline}>"

    def _repr_html_(self) -> str:
        page = escape(self.map.read_text("utf-8"))
        frame = f'<iframe srcdoc="{page}" style="width:100%;height:560px;border:0"></iframe>'
        return f"<h3>{escape(self.name)}</h3><p>{escape(self._headline)}</p>{frame}"


class Study:
    """A finished run.

    Attributes
    ----------
    folder
        Where its files are.
    designs
        Each design, by name.
    notes
        What was assumed, left out or repaired.
    report
        The path of `report.html`, or None if no design was finished.
    interrupted
        Whether Ctrl-C cut the search short.
    """

    def __init__(
        self,
        folder: Path,
        designs: dict[str, Design],
        notes: tuple[str, ...],
        report: Path | None,
        interrupted: bool,
        files: list[StageFiles],
        basemap: Basemap | None,
    ) -> None:
        self.folder, self.designs, self.notes, self.report, self.interrupted = (
            folder,
            designs,
            notes,
            report,
            interrupted,
        )
        self._files = files
        self._basemap = basemap

    @property
    def city(self) -> dict[str, GeoDataFrame]:
        """A GeoDataFrame for each GeoJSON file in `city/`, by name."""
        return {name: layer for files in self._files for name, layer in files.made.items()}

    def street_graph(self) -> Any:
        """Return the streets that buses may use, as a networkx graph in osmnx's form."""
        if self._basemap is None:
            raise InputError("A network folder has no streets. Use city['links'] instead.")
        return street_graph(self._basemap)

    def __getitem__(self, name: str) -> Design:
        return self.designs[name]

    def __repr__(self) -> str:
        return "\n".join([f"<Study in {self.folder}>", *map(repr, self.designs.values())])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(text)}</li>" for text in self.notes)
        designs = "".join(design._repr_html_() for design in self.designs.values())
        return f"{designs}<details><summary>Notes</summary><ul>{notes}</ul></details>"
