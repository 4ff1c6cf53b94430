"""What we tell people, as data that is put into words in a reader's language."""

from geotransit.words.language import Language, spoken
from geotransit.words.text import Text, both, either, joined, tr, trn

__all__ = ["Language", "Text", "both", "either", "joined", "spoken", "tr", "trn"]
