"""What the page may ask for. Nothing in a request names a file."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from geotransit.errors import InputError
from geotransit.model.service import DAYS
from geotransit.words import Text

Name = Annotated[str, Field(max_length=200)]
# Latitude and longitude. The page's longitudes go on past 180.
Spot = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-540, le=540)]]
SnappedPoints = Annotated[list[Spot], Field(max_length=300)]
Mode = Literal["bus", "brt", "tram", "subway", "train"]
Count = Annotated[int, Field(ge=0)]
Minute = Annotated[int, Field(ge=0, le=30 * 60)]


def refusal(reason: Text) -> InputError:
    """Return the error for a request that cannot be met, in the reader's language."""
    return InputError(str(reason))


class Request(BaseModel):
    """A request's fields."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)


class NewScenario(Request):
    """Begin from today's lines, from nothing, from a design, or from another scenario."""

    name: Annotated[Name, Field(min_length=1)]
    start: Literal["today", "nothing", "design", "scenario"]
    source: Name = ""


class Sketched(Request):
    """The points of a line that is being drawn."""

    points: SnappedPoints


class Edit(Request):
    """One change to the scenario as it was at `revision`, and to some `patterns` of a line or all.

    A change of `service` sets one day's `first_min` or `last_min`, or its `every_min` in a `period`
    or all day.
    """

    revision: int
    action: Literal[
        "draw", "pull", "move_end", "call", "skip", "split", "copy", "delete", "set", "lock",
        "undo", "redo", "rename", "discard", "accept", "service", "budget", "adopt",
    ]  # fmt: skip
    line: Name = ""
    patterns: Annotated[list[Count], Field(max_length=300)] = []
    points: SnappedPoints = []
    day: Annotated[int, Field(ge=0, lt=len(DAYS))] = 0
    period: Count | None = None
    every_min: Literal[0] | Annotated[float, Field(ge=1, le=720)] | None = None
    first_min: Minute | None = None
    last_min: Minute | None = None
    budget: Annotated[float, Field(gt=0)] | None = None
    headway_min: Annotated[float, Field(ge=1, le=240)] | None = None
    mode: Mode | None = None
    name: Name | None = None
    number: Annotated[Name, Field(min_length=1, max_length=40)] | None = None
    locked: list[Name] = []
    suggestion: Count = 0


class Task(Request):
    """Work for the optimiser, within a budget."""

    revision: int
    task: Literal["lines", "headways", "suggest"]
    buses: Annotated[int, Field(ge=1, le=100_000)]
    cost: Annotated[float, Field(gt=0)] | None = None
    most_losing: Annotated[float, Field(ge=0, le=1)] | None = None
    seconds: Annotated[float, Field(ge=1, le=3600)] = 30
