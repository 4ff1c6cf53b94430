"""What the report is made of. The page and the workbook are both written from these."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geotransit.export.colours import text_colour
from geotransit.export.pages.figures import Number, cell, label
from geotransit.model import Array, Row
from geotransit.words import Text

Words: TypeAlias = Text | str
MOST_ROWS = 25


class Badge(NamedTuple):
    """A line's number on its colour, and what follows it."""

    id: str
    colour: str
    name: Words = ""

    @property
    def ink(self) -> str:
        """The colour of the number."""
        return text_colour(self.colour)

    def __str__(self) -> str:
        return f"{self.id} {self.name}".strip()


class Flag(NamedTuple):
    """Words that a reader must not miss."""

    text: Words

    def __str__(self) -> str:
        return str(self.text)


class Profile(NamedTuple):
    """The riders on each hop of a line's two directions, with the km of each hop."""

    loads: Sequence[Array]
    km: Sequence[Array]

    @property
    def peak(self) -> Number:
        """The riders on the fullest."""
        return Number(max(load.max() for load in self.loads), ",.0f")

    @property
    def outlines(self) -> list[str]:
        """SVG points, 100 wide. The way there rises from the middle, and the way back hangs."""
        found = []
        for back, (load, km) in enumerate(zip(self.loads, self.km, strict=True)):
            x = (100 * np.append(0, km.cumsum()) / (km.sum() or 1)).repeat(2)
            y = np.pad(load.repeat(2), 1) * 10 / (self.peak.value or 1)
            points = zip(100 - x if back else x, 10 + y if back else 10 - y, strict=True)
            found.append(" ".join(dict.fromkeys(f"{a:.0f},{b:.0f}" for a, b in points)))
        return found


Cell: TypeAlias = Words | Number | Badge | Flag | Profile


@dataclass(frozen=True)
class Heading:
    """The title of a part of a section."""

    text: Words


@dataclass(frozen=True)
class Paragraph:
    """Sentences, in a `style` of the style sheet. A `link` is an address and its words."""

    text: Words
    style: str = ""
    link: tuple[str, Words] | None = None


@dataclass(frozen=True)
class Items:
    """A list."""

    items: Sequence[Cell]
    style: str = "quiet"
    is_numbered: bool = False


@dataclass(frozen=True)
class Table:
    """A table, which goes on the workbook's sheet `name`. The page has its first `most` rows."""

    name: str
    head: Sequence[Words]
    rows: Sequence[Sequence[Cell]]
    title: Words = ""
    most: int | None = None

    @property
    def shown(self) -> Sequence[Sequence[Cell]]:
        """The rows on the page."""
        return self.rows[: self.most]

    @property
    def is_text(self) -> list[bool]:
        """Which columns hold no number."""
        return [not any(isinstance(own, Number) for own in x) for x in zip(*self.rows, strict=True)]


@dataclass(frozen=True)
class Picture:
    """A map as PNG or a chart as SVG, with what it shows for those who cannot see it."""

    data: bytes
    alt: Words
    title: Words = ""
    caption: Words = ""

    @property
    def address(self) -> str:
        """An address that holds it."""
        kind = "png" if self.data.startswith(b"\x89PNG") else "svg+xml"
        return f"data:image/{kind};base64,{base64.b64encode(self.data).decode()}"


@dataclass(frozen=True)
class Key:
    """What the colours of a map stand for."""

    entries: Sequence[tuple[str, Words]]
    lead: Words = ""


@dataclass(frozen=True)
class Tile:
    """A figure on the first page."""

    label: Words
    value: Cell
    detail: Words = ""


@dataclass(frozen=True)
class Group:
    """Blocks that belong together, in a `style`. On a screen, they are folded under any `fold`."""

    blocks: "Sequence[Block]"
    style: str = ""
    fold: Words = ""


Block: TypeAlias = Heading | Paragraph | Items | Table | Picture | Key | Tile | Group


@dataclass(frozen=True)
class Section:
    """A chapter. The names of its sheets begin with any `prefix`."""

    title: Words
    blocks: Sequence[Block]
    prefix: str = ""


def beside(*blocks: Block) -> Group:
    """Set blocks side by side, where the page is wide enough."""
    return Group(blocks, "pair")


def table_of(name: str, rows: Sequence[Row], most: int | None = MOST_ROWS) -> Table:
    """Return a table of figures, by their keys."""
    cells = [[cell(*item) for item in row.items()] for row in rows]
    return Table(name, [label(key) for key in rows[0]], cells, most=most)


def tables_in(blocks: Sequence[Any]) -> Iterator[Table]:
    """Yield every table among some blocks."""
    for block in blocks:
        if isinstance(block, Table):
            yield block
        elif isinstance(block, Group):
            yield from tables_in(block.blocks)
