"""The errors that users may catch, and the wording that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from geotransit.words import Text, either, joined, tr


class GeotransitError(Exception):
    """The base of every error that geotransit raises on purpose."""


class InputError(GeotransitError, ValueError):
    """A file or setting cannot be used. The message names the place and the remedy."""


class ServerError(GeotransitError, ConnectionError):
    """A download server or a cluster's scheduler gave no usable answer."""


class OutputError(GeotransitError, OSError):
    """The output folder cannot be written."""


def suggest(word: str, choices: Iterable[str]) -> Text:
    """Return a sentence that offers the choices nearest to a word that matched none.

    Parameters
    ----------
    word
        What the user wrote.
    choices
        What they could have meant.
    """
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=3, cutoff=0.6)
    if close:
        return tr("Did you mean {names}?", names=either(repr(by_folded[key]) for key in close))
    names = some(by_folded.values(), 12)
    return tr("Choose from: {names}.", names=names) if names else Text("")


def some(items: Iterable[object], most: int = 5) -> Text:
    """List the first few items, and count the rest.

    Parameters
    ----------
    items
        What to list.
    most
        How many to name.

    Returns
    -------
    Text
        The list in words.
    """
    every = list(items)
    first = joined((item if isinstance(item, Text) else str(item) for item in every[:most]), ", ")
    rest = len(every) - most
    return tr("{names} and {count:,} more", names=first, count=rest) if rest > 0 else first


@contextmanager
def enough_memory(where: object) -> Iterator[None]:
    """Turn a lack of memory inside the block into an error that says what to do.

    Parameters
    ----------
    where
        What the message names.

    Raises
    ------
    InputError
        Memory ran out.
    """
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "can't start new thread" not in str(error):
            raise
        raise InputError(
            f"{where}: there is not enough memory. Study a smaller area, cut the files to it, or "
            "lower demand.max_zones."
        ) from error
