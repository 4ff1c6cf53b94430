"""Keep a few rows of a CSV file that is too large to hold."""

import csv
from collections.abc import Collection, Sequence
from typing import IO, Any

import numpy as np

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.sources.files.table import Table
from geotransit.sources.files.text import decode

_BLOCK_BYTES = 4 << 20
_LONGEST_HEADER = 100_000


def streamed(
    file: IO[bytes], source: str, columns: Sequence[str], wanted: Collection[str] | None
) -> Table:
    """Return some columns of the rows whose value in the first of them is wanted, or of all."""
    import pyarrow as pa  # noqa: PLC0415  (slow to import)

    first = file.read(_LONGEST_HEADER).splitlines(keepends=True)[0]
    file.seek(len(first))
    titles = next(csv.reader([decode(first, source).strip()]), [])
    header = Table(source, tuple(title.strip() for title in titles), np.zeros((0, 0)), np.zeros(0))
    header.need(columns[0])
    places = [at for at in map(header.find, columns) if at is not None]
    try:
        numbers, kept, ragged = _scan(file, len(titles), places, wanted)
    except pa.ArrowInvalid as error:
        raise InputError(
            f"{source} cannot be read as CSV ({error}). Get the feed again."
        ) from error
    cells = np.vstack(
        [
            _decoded(kept, source),
            np.array([row for _, row in ragged], object).reshape(-1, len(places)),
        ]
    )
    numbers = np.append(numbers, np.array([number for number, _ in ragged], np.int64))
    names = tuple(header.header[at] for at in places)
    return Table(source, names, cells, numbers).where(np.argsort(numbers, kind="stable"))


def _scan(
    file: IO[bytes], width: int, places: list[int], wanted: Collection[str] | None
) -> tuple[Array, Any, list[tuple[int, list[str]]]]:
    """Return the numbers and the bytes of the rows kept, and those of an odd width apart."""
    import pyarrow as pa  # noqa: PLC0415
    from pyarrow import compute  # noqa: PLC0415
    from pyarrow import csv as arrow_csv  # noqa: PLC0415

    names, skipped, ragged = [str(at) for at in places], list[int](), []

    def odd_row(row: Any) -> str:
        skipped.append(row.number)
        cells = next(csv.reader([row.text], skipinitialspace=True), []) + [""] * width
        if wanted is None or cells[places[0]].strip() in wanted:
            ragged.append((row.number + 1, [cells[at].strip() for at in places]))
        return "skip"

    # Ids are matched as bytes, so that only the rows that are kept need decoding.
    spellings = {key.encode(code, "ignore") for key in wanted or () for code in ("utf-8", "cp1252")}
    pool = pa.system_memory_pool()
    keys = pa.array(spellings, pa.binary(), memory_pool=pool)
    reader = arrow_csv.open_csv(
        file,
        arrow_csv.ReadOptions(
            use_threads=False,
            block_size=_BLOCK_BYTES,
            column_names=[str(at) for at in range(width)],
        ),
        arrow_csv.ParseOptions(newlines_in_values=True, invalid_row_handler=odd_row),
        arrow_csv.ConvertOptions(
            include_columns=names, column_types=dict.fromkeys(names, pa.binary())
        ),
        memory_pool=pool,
    )
    batches, numbers, seen = [], [np.zeros(0, np.int64)], 0
    for batch in reader:
        rows = np.arange(len(batch))
        if wanted is not None:
            bare = compute.ascii_trim(batch[0].view(pa.string()), ' "\t', memory_pool=pool)
            found = compute.is_in(bare.view(pa.binary()), keys, memory_pool=pool)
            rows = np.flatnonzero(found.to_numpy(zero_copy_only=False))
        batches.append(compute.take(batch, rows, memory_pool=pool))
        numbers.append(seen + rows + 1)
        seen += len(batch)
    whole = np.concatenate(numbers)
    whole += np.searchsorted(np.array(skipped) - np.arange(len(skipped)), whole, "right") + 1
    return whole, pa.Table.from_batches(batches, reader.schema), ragged


def _decoded(kept: Any, source: str) -> Array:
    """Decode each distinct cell once."""
    cells = np.empty((kept.num_rows, kept.num_columns), object)
    for at, column in enumerate(kept.columns if len(cells) else ()):
        coded = column.combine_chunks().dictionary_encode()
        text = decode(b"\x1f".join(coded.dictionary.to_pylist()), source)
        distinct = np.array([*map(_bare, text.split("\x1f"))], object)
        cells[:, at] = distinct[coded.indices.to_numpy()]
    return cells


def _bare(cell: str) -> str:
    """Strip a cell. Arrow takes quotes off only if no space comes before them."""
    is_quoted = cell[:1].isspace() and cell.lstrip().startswith('"')
    return next(csv.reader([cell.strip()]))[0].strip() if is_quoted else cell.strip()
