"""Times of day."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator


def minutes_of_day(clock: str) -> int:
    """Turn `07:30` into minutes after midnight.

    Parameters
    ----------
    clock
        Hours and minutes, perhaps past 24:00.

    Returns
    -------
    int
        The minutes.
    """
    hours, minutes = clock.split(":")[:2]
    return int(hours) * 60 + int(minutes)


def clock_text(minutes: int) -> str:
    """Undo `minutes_of_day`.

    Parameters
    ----------
    minutes
        The minutes after midnight.

    Returns
    -------
    str
        A time such as `07:30`.
    """
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def _clock(value: Any) -> str:
    if not re.fullmatch(r"[0-4]?\d:[0-5]\d(:00)?", str(value)):
        raise ValueError('give a time of day such as "07:30"')
    return clock_text(minutes_of_day(str(value)))


TimeOfDay = Annotated[str, BeforeValidator(_clock)]
