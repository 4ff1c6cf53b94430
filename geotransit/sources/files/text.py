"""Decode text files as people save them."""

import codecs
import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from geotransit.errors import InputError
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.files.containers import read_bytes
from geotransit.words import tr

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Read a whole text file, which may be compressed.

    Parameters
    ----------
    path
        The file to read.

    Returns
    -------
    str
        Its text.

    Raises
    ------
    InputError
        The file cannot be read, or is too large.
    """
    return decode(read_bytes(path), path)


def decode(data: bytes, where: object) -> str:
    """Turn bytes into text with plain line ends, saying so when the encoding is a guess."""
    try:
        text = data.decode(_marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        encoding = _legacy_encoding(data)
        note(
            GUESSED,
            tr(
                "{file} is not UTF-8, and was read as {encoding}. If names look wrong, convert it.",
                file=where,
                encoding=encoding,
            ),
        )
        text = data.decode(encoding, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{where} is not a text file. Save it as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _legacy_encoding(data: bytes) -> str:
    # Detectors mistake short Western texts for exotic ones. In those, accented letters stand
    # alone, while other scripts fill whole words with high bytes.
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if runs and sum(map(len, runs)) > 2 * len(runs):
        guess = from_bytes(data[:1_000_000].rpartition(b"\n")[0] or data).best()
        if guess:
            return guess.encoding
    return "cp1252"


def folded(text: str) -> str:
    """Reduce a header or a name to its letters and digits, without case or accents.

    Parameters
    ----------
    text
        The header or name.

    Returns
    -------
    str
        What two spellings of it share.
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
