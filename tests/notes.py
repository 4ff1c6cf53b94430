"""Collect what the product tells its user."""

from geotransit.runtime.notes import listening


def heard(sentences):
    """Add the words of each note that is made inside the block to a list."""
    return listening(lambda note: sentences.append(str(note)))
