"""Read numbers whichever marks their writer uses for decimals and thousands."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from geotransit.model import Array

_SPACING = str.maketrans({"\u2212": "-"} | dict.fromkeys(" \u00a0\u202f\u2009'\u2019"))
_GROUPED = {mark: rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d\d)*(?:\{mark}\d{{3}})+" for mark in ".,"}
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_OTHER = {".": ",", ",": "."}
_READS_AS = {
    mark: re.compile(rf"(?:[-+]?\d*|{_GROUPED[other]})(?:\{mark}\d*)?{_EXPONENT}")
    for mark, other in _OTHER.items()
}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell proves, by being a number under only one of them."""
    proven = set()
    for cell in cells:
        if "." in cell or "," in cell:
            bare = cell.translate(_SPACING)
            fitting = [mark for mark, form in _READS_AS.items() if form.fullmatch(bare)]
            if len(fitting) == 1 and len(bare) > 1:
                proven.add(fitting[0])
    return proven


def is_ambiguous(cell: str) -> bool:
    """Tell whether a cell, such as 1.234, is one number with decimal points and another without."""
    bare = cell.translate(_SPACING)
    return ("." in bare or "," in bare) and all(f.fullmatch(bare) for f in _READS_AS.values())


def parse_numbers(cells: Array, decimal: str) -> Array:
    """Parse cells with one decimal mark. Whatever is no finite number becomes NaN."""
    codes, distinct = pd.factorize(cells)
    return np.asarray(np.array([_parse(cell, decimal) for cell in distinct], np.float64)[codes])


def _parse(cell: str, decimal: str) -> float:
    bare = cell.translate(_SPACING)
    if not _READS_AS[decimal].fullmatch(bare):
        return np.nan
    try:
        number = float(bare.replace(_OTHER[decimal], "").replace(decimal, "."))
    except ValueError:
        return np.nan
    return number if np.isfinite(number) else np.nan
