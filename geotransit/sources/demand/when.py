"""Read what a table's cells and titles say of time: dates, kinds of day, months and hours."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from geotransit.model.service import kind_of_day
from geotransit.sources.files.text import folded

# The riders of each day from Monday, beside a weekday's, where a total does not tell them apart.
DAY_WEIGHTS = np.array([1, 1, 1, 1, 1, 0.55, 0.4])
WEEK = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_OTHER_WEEKS = (
    ("lunes", "martes", "miercoles", "jueves", "viernes", "sabado", "domingo"),
    ("segunda", "terca", "quarta", "quinta", "sexta", "sabado", "domingo"),
)
_DAY_WORDS = (
    (r"(typical|average|avg)?(weekdays?|wkdy?|wd|wk|mf|monfri|monday(to)?friday)", range(5)),
    (r"laboral|(dias?)?ute?i[ls]", range(5)),
    (r"weekends?(and)?(holidays?)?|findesemana|fimdesemana", (5, 6)),
    (r"sun(day)?s?(and|or)?(public)?hol(iday)?s?|(public)?holidays?|festivo|feriado", (6,)),
)  # fmt: skip
_MONTHS = [name.lower() for name in calendar.month_abbr[1:]]
_SPAN_OF_HOURS = re.compile(
    r"(?<!\d)(\d\d?)(?:[:.h]?([03]0))?h?[\s_]*([ap]m)?[\s_]*(?:[-_\u2013]|to|a)[\s_]*"
    r"(\d\d?)(?:[:.h]?([03]0))?h?[\s_]*([ap]m)?\)?$"
)
_LONGER = (
    (r"annual|year(ly)?|anual", 365),
    (r"month(ly)?|mensu?al", 365 / 12),
    (r"week(ly)?|semanal", 7),
)
_DAILY = r"daily|day|weekday|wkdy|diari[oa]s?|dia"


class Days(NamedTuple):
    """What a row is of: how often each day of the week comes in it, and a `label` that sorts."""

    label: str
    times: tuple[float, ...]

    def worth(self, kind: int) -> float:
        """Return how many days of one kind it holds the riders of, or 0 if it has no such day."""
        own = np.array([kind_of_day(day) == kind for day in range(len(WEEK))])
        times = np.array(self.times)
        return float(times @ DAY_WEIGHTS / DAY_WEIGHTS[own][0]) if times[own].any() else 0.0


def between(first: dt.date, last: dt.date, flags: Sequence[bool] = (True,) * 7) -> Days:
    """Return the days from one date to another, on some days of the week."""
    days = (first.weekday() + np.arange((last - first).days + 1)) % len(WEEK)
    times = np.bincount(days, minlength=len(WEEK)) * np.array(flags)
    return Days(str(first) if first == last else f"{first} \u2013 {last}", tuple(times.tolist()))


def words_of(title: str) -> list[str]:
    """Split a title at spaces, marks, digits and capitals."""
    return [folded(word) for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*", title)]


def has_word(title: str, pattern: str) -> bool:
    """Tell whether a title has one of some words."""
    return any(re.fullmatch(pattern, word) for word in words_of(title))


def days_in_title(title: str) -> float:
    """Return the days that a column's title says that it adds up, as in `annual_boardings`."""
    longer = (days for words, days in _LONGER if has_word(title, words))
    return 1.0 if is_daily(title) else next(longer, 1.0)


def is_daily(title: str) -> bool:
    """Tell whether a column's title says that it is of one day, or a mean."""
    return has_word(title, _DAILY) or (
        has_word(title, "avg|average|mean|promedio|media")
        and not any(has_word(title, x) for x, _ in _LONGER)
    )


def hours_in_title(title: str) -> tuple[float, float] | None:
    """Return the hours at the end of a title, such as `pm_3_6`, `7 AM-9 AM` or `ons_0700_0900`."""
    if not (found := _SPAN_OF_HOURS.search(text := title.lower().strip())):
        return None
    said = next((half for half in ("am", "pm") if has_word(text[: found.start()], half)), None)
    first, last = (int(found[at]) + int(found[at + 1] or 0) / 60 for at in (1, 4))
    half = found[6] or said
    last = _on_clock(last, half)
    first = _on_clock(first, found[3] or half)
    # In "11-2 pm" only the end is after noon, and in "am_9_12" the end is noon.
    first -= 12 * (first >= last > 12 and not found[3])
    last += 12 * (last <= first < last + 12)
    return (first, last) if first < last <= 28 else None


def _on_clock(hour: float, half: str | None) -> float:
    return hour % 12 + 12 * (half == "pm") if half and hour < 13 else hour


def hour_of(cell: str) -> float | None:
    """Return the hour of a time of day, such as `7`, `07:30` or `3 PM`."""
    found = re.fullmatch(r"(\d\d?)(?:\.0|[:h]([0-5]\d)?(?::\d\d)?)?\s*([ap]m)?", cell.lower())
    return _on_clock(int(found[1]) + int(found[2] or 0) / 60, found[3]) if found else None


def days_of_week(cell: str) -> tuple[int, ...]:
    """Return the days, from Monday as 0, that a word such as `Sat` or `Weekday` stands for."""
    word = folded(cell).removesuffix("feira")
    for words, days in _DAY_WORDS:
        if re.fullmatch(words, word):
            return tuple(days)
    weeks = (WEEK, *_OTHER_WEEKS) if len(word) > 2 else ()
    named = (day for week in weeks for day, name in enumerate(week) if f"{name}s".startswith(word))
    return (day,) if (day := next(named, None)) is not None else ()


def dates_of(cells: Sequence[str]) -> list[dt.date] | None:
    """Return some distinct cells as dates, if all are."""
    plain = [re.sub(r"(\.0|[ T]\d\d?:\d\d.*)$", "", cell) for cell in cells]
    readings = []
    for form in ("%Y-%m-%d", "%Y%m%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y"):
        with suppress(ValueError):
            dashed = (re.sub(r"[./ ]", "-", cell) for cell in plain)
            dates = [dt.datetime.strptime(cell, form).date() for cell in dashed]
            if all(1980 < date.year < 2100 for date in dates) and min(map(len, plain)) >= 6 + 2 * (
                form == "%Y%m%d"
            ):
                readings.append(dates)
    # Counts are of days that follow each other, or of the first of each month.
    readings.sort(key=lambda own: 0 if are_months(own) else (max(own) - min(own)).days)
    return readings[0] if readings else None


def are_months(dates: Sequence[dt.date]) -> bool:
    """Tell whether several dates are each the first of a month, and so stand for it."""
    return len(set(dates)) > 1 and all(date.day == 1 for date in dates)


def month_of(cell: str, year: int) -> Days | None:
    """Return the days of a month, such as `2024-04`, `April 2024`, or else `4` of some year."""
    text = cell.lower().removesuffix(".0")
    stated = re.search(r"(19|20)\d\d", text)
    rest = re.sub(r"\W", " ", text.replace(stated[0], " ", 1) if stated else text).split()
    word = rest[0] if rest else ""
    month = (
        int(word) if word.isdigit() else 1 + _MONTHS.index(word[:3]) if word[:3] in _MONTHS else 0
    )
    if not 1 <= month <= len(_MONTHS):
        return None
    return whole_month(dt.date(int(stated[0]) if stated else year, month, 1))


def whole_month(first: dt.date) -> Days:
    """Return the days of the month that begins on a date."""
    last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
    return between(first, last)._replace(label=f"{first:%Y-%m}")
