"""A finished run, as a Python program gets it."""

from html import escape
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from geotransit.pipeline.building import Built
from geotransit.pipeline.design import Design


class Study:
    """A finished run, from `run`. ``study["bus"]`` is one of its designs.

    Attributes
    ----------
    folder
        Where its files are.
    designs
        Each design, by name.
    notes
        What was assumed, left out or repaired.
    report
        The path of `report.html`, or None if there is nothing to report on.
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
        built: Built,
    ) -> None:
        self.folder = folder
        self.designs = designs
        self.notes = notes
        self.report = report
        self.interrupted = interrupted
        self._built = built

    @property
    def city(self) -> dict[str, GeoDataFrame]:
        """A GeoDataFrame for each GeoJSON file in `city/`, by name."""
        return self._built.layers

    def street_graph(self) -> Any:
        """Return the streets that buses may use, as a networkx graph in osmnx's form.

        Raises
        ------
        InputError
            It is a network folder, which has no streets.
        """
        return self._built.street_graph()

    def __getitem__(self, name: str) -> Design:
        return self.designs[name]

    def __repr__(self) -> str:
        return "\n".join([f"<Study in {self.folder}>", *map(repr, self.designs.values())])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(text)}</li>" for text in self.notes)
        designs = "".join(design._repr_html_() for design in self.designs.values())
        return f"{designs}<details><summary>Notes</summary><ul>{notes}</ul></details>"
