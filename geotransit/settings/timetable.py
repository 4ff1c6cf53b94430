"""The keys for planning a week."""

import datetime as dt
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from geotransit.settings.base import NotNegative, Positive, Section, StopName
from geotransit.settings.clock import TimeOfDay, minutes_of_day

_USUAL_PERIODS = "05:00", "07:00", "09:00", "15:00", "18:00", "20:00", "24:00"
_SHORTEST_PERIOD_MIN = 60
# The longest headways in the study hours of a frequent line, and of a local one.
FREQUENT_MIN, LOCAL_MIN = 15.0, 60.0


def _forward(times: tuple[str, ...]) -> tuple[str, ...]:
    if any(first >= then for first, then in pairwise(times)):
        raise ValueError("it must go forward in time; write 01:00 next day as 25:00")
    return times


Hours = Annotated[tuple[TimeOfDay, TimeOfDay], AfterValidator(_forward)]
WebAddress = Annotated[str, Field(pattern=r"^https?://\S+$")]


class Standard(Section):
    """`[timetable.standards.frequent]` and `.local`: the least that a planned line gets."""

    weekday: Hours | None = None
    """It runs at least from the first time to the second. By default `least_span`."""
    saturday: Hours | None = None
    """The same. By default 08:00 to 20:00, as far as today's buses run then."""
    sunday: Hours | None = None
    """The same. By default 09:00 to 18:00, as far as today's buses run then."""
    max_headway_min: Annotated[float, Field(ge=1)] | None = None
    """Its longest headway in those hours. By default `timetable.max_headway_min`."""
    max_load: Positive = 1
    """Its greatest load factor: the peak load, over what its vehicles hold."""


class VehicleType(Section):
    """`[timetable.vehicle_types.NAME]`: a size of bus."""

    capacity: Positive
    """The riders that it holds, seated and standing."""
    cost_per_hour: NotNegative | None = None
    """Its operating cost by time. By default `model.cost_per_vehicle_hour`."""
    cost_per_km: NotNegative | None = None
    """Its operating cost by distance. By default `model.cost_per_vehicle_km`."""
    price: NotNegative | None = None
    """Millions to buy one. By default that of a bus."""


class TimetableSettings(Section):
    """`[timetable]`: the week of every design, and the feed of those with `timetable = true`."""

    periods: Annotated[tuple[TimeOfDay, ...], Field(min_length=2), AfterValidator(_forward)] = (
        _USUAL_PERIODS
    )
    """When each period begins, and when the last ends. The study hours are always one."""
    riders: tuple[NotNegative, ...] | None = None
    """Each period's riders an hour, over the study hour's. By default from counts or the feed."""
    running_times: tuple[Positive, ...] | None = None
    """Each period's bus running times, over the study hour's. By default from the feed."""
    vehicle_hours: Positive | None = None
    """The most revenue hours on the study's day, with layover. By default today's."""
    least_span: Hours = ("06:00", "22:00")
    """Every planned line runs at least from the first time to the second on weekdays."""
    max_headway_min: Annotated[float, Field(ge=1)] = 60
    """And at least this often, unless the design runs it less often."""
    standards: dict[Literal["frequent", "local"], Standard] = {}  # noqa: RUF012
    """Service standards for lines that run at least every 15 min in the study hours, or hourly."""
    vehicle_types: dict[str, VehicleType] = {}  # noqa: RUF012
    """Sizes of bus, by name. Each line gets the cheapest that carries its load."""
    depot: StopName | None = None
    """The stop at which buses begin and end their day, or `[longitude, latitude]` near it."""
    days_per_year: Positive | None = None
    """How many days like the study's a year's service amounts to. By default the calendar's."""
    agency_name: str | None = None
    """The operator of new lines. By default the one that runs most of today's buses."""
    agency_url: WebAddress | None = None
    """Its web address, which is also that of the feed's publisher."""
    agency_phone: str | None = None
    """Its telephone number."""
    agency_email: Annotated[str, Field(pattern=r"^\S+@\S+\.\S+$")] | None = None
    """Its address for email."""
    start_date: dt.date | None = None
    """The feed's first day. By default the study's date."""
    end_date: dt.date | None = None
    """The feed's last day. By default the end of 2049."""
    holidays: tuple[dt.date, ...] = ()
    """Days on which the feed runs Sunday's service."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("riders", "running_times"):
            if (given := getattr(self, key)) and len(given) != len(self.periods) - 1:
                raise ValueError(
                    f"{key} needs {len(self.periods) - 1} numbers, one for each period"
                )
        if self.start_date and self.end_date and self.end_date < self.start_date:
            raise ValueError("end_date is before start_date; change one of them")
        return self

    def standard(self, headway_min: float) -> Standard:
        """Return the standard of the class of line that has a headway in the study hours."""
        is_frequent = headway_min <= FREQUENT_MIN + 1e-6
        return self.standards.get("frequent" if is_frequent else "local", Standard())

    def edges(self, study: tuple[int, int]) -> list[int]:
        """Return the minutes at which the day is cut, so that the study hours are one period."""
        margin = _SHORTEST_PERIOD_MIN if self.periods == _USUAL_PERIODS else 1
        given = map(minutes_of_day, self.periods)
        return sorted(
            {*study, *(at for at in given if not study[0] - margin < at < study[1] + margin)}
        )
