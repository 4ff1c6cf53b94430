"""What the sections of the report are made of: tables and pictures."""

import base64

import numpy as np

from geotransit.export.pages.wording import cell, label
from geotransit.model import Row

MOST_ROWS = 25


def table_of(rows: list[Row]) -> Row:
    """Return the heads and the cells of a table. Of a long one, rows are taken evenly."""
    places = np.unique(np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int))
    return {
        "head": [label(key) for key in rows[0]],
        "rows": [[cell(*item) for item in rows[at].items()] for at in places],
    }


def embedded(picture: bytes, kind: str) -> str:
    """Return a picture as an address that holds it."""
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
