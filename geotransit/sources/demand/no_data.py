"""Tell a code for no data, such as 99,999, from a count."""

import numpy as np

from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, WARNING, note
from geotransit.words import tr

_CODES = 9_999, 32_767, 65_535, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999
_HUGE = 2e9
# Such a number is a code if it is so many times the largest of the others.
_APART = 5


def may_be_codes(values: Array) -> Array:
    """Mark the values that are often codes."""
    return np.asarray(np.isin(values, _CODES) | (values > _HUGE))


def are_codes(least: float, largest_other: float, count: int, file: object) -> bool:
    """Tell whether some such values are codes, by the least of them, and say so if they are."""
    if not (count and largest_other and least > _APART * largest_other):
        return False
    text = tr(
        "{file}: {count:,} values such as {value:,.9g} stand far above all others, and are taken "
        "as codes for no data."
    )
    note(GUESSED, text(file=file, count=count, value=least), WARNING)
    return True


def without_codes(values: Array, file: object) -> Array:
    """Return some counts, with 0 for each that is a code."""
    odd = may_be_codes(values)
    found = are_codes(values[odd].min(initial=np.inf), values[~odd].max(initial=0), odd.sum(), file)
    return np.where(odd, 0.0, values) if found else values
