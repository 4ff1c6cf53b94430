"""The keys for planning a whole day."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from geotransit.settings.base import NotNegative, Positive, Section, StopName
from geotransit.settings.clock import TimeOfDay


class TimetableSettings(Section):
    """`[timetable]`: the day of each design that has `timetable = true`."""

    periods: Annotated[tuple[TimeOfDay, ...], Field(min_length=2)] = (
        "05:00", "07:00", "09:00", "15:00", "18:00", "20:00", "24:00",
    )  # fmt: skip
    """When each period begins, and when the last ends."""
    riders: tuple[NotNegative, ...] | None = None
    """Each period's riders an hour, over the study hour's. By default from counts or the feed."""
    running_times: tuple[Positive, ...] | None = None
    """Each period's bus running times, over the study hour's. By default from the feed."""
    vehicle_hours: Positive | None = None
    """The most bus hours in the day, with layover. By default today's."""
    least_span: tuple[TimeOfDay, TimeOfDay] = ("06:00", "22:00")
    """Every line runs at least from the first time to the second."""
    max_headway_min: Annotated[float, Field(ge=1)] = 60
    """And at least this often, unless the design runs it less often."""
    depot: StopName | None = None
    """The stop at which buses begin and end their day, or `[longitude, latitude]` near it."""
    days_per_year: Positive = 300
    """How many such days a year's service amounts to."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("periods", "least_span"):
            if any(first >= then for first, then in pairwise(getattr(self, key))):
                raise ValueError(f"{key} must go forward in time; write 01:00 next day as 25:00")
        for key in ("riders", "running_times"):
            if (given := getattr(self, key)) and len(given) != len(self.periods) - 1:
                raise ValueError(
                    f"{key} needs {len(self.periods) - 1} numbers, one for each period"
                )
        return self
