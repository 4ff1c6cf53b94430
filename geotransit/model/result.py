"""What a design method returns."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from geotransit.model.network import Network

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Variant:
    """Another answer worth a look: a point of a front or a sweep, or a runner-up."""

    figures: Row
    network: Network = field(default_factory=Network)
    guideways: tuple["Guideway", ...] | None = None


@dataclass(frozen=True)
class Guideway:
    """A one-way PRT link between two stops, with its flows an hour."""

    tail: int
    head: int
    figures: Row


@dataclass(frozen=True)
class Result:
    """The lines that a design chose (`network`), and the lines that run beside them (`kept`).

    `details` joins the summary as it is. `before` and `after` join the figures of the
    assignment. `variants` holds named lists of other answers. `used` gives the value of each
    setting whose default was worked out.
    """

    method: str
    objective: float
    network: Network
    kept: Network = field(default_factory=Network)
    guideways: tuple[Guideway, ...] | None = None
    evaluations: int = 0
    seconds: float = 0.0
    history: tuple[tuple[int, float], ...] = ()
    details: Row = field(default_factory=dict)
    before: Row = field(default_factory=dict)
    after: Row = field(default_factory=dict)
    used: Row = field(default_factory=dict)
    variants: dict[str, tuple[Variant, ...]] = field(default_factory=dict)
