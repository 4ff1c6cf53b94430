"""A reader's language: its gettext catalogue, and how it writes numbers, money and distances."""

import gettext
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol, get_group_symbol

CATALOGUES = Path(__file__).with_name("catalogues")
_MILE_KM, _FOOT_M = 1.609344, 0.3048
# For each metric unit: its sign, the sign and size of the other, and the digits of both.
_UNITS = {
    "km": ("km", "mi", _MILE_KM, 1),
    "km/h": ("km/h", "mph", _MILE_KM, 1),
    "m": ("m", "ft", _FOOT_M, -1),
}
_NUMBER_IN_PATTERN = re.compile(r"[#0][#0,.]*")


def languages() -> list[str]:
    """Return the codes of English, and of each language that has a catalogue."""
    return ["en", *sorted(path.stem for path in CATALOGUES.glob("*.po"))]


def is_known(code: str) -> bool:
    """Tell whether a code such as `es` or `es-CL` is a locale whose language we have.

    Parameters
    ----------
    code
        The code.
    """
    try:
        return Language(code).locale.language in languages()
    except (ValueError, UnknownLocaleError):
        return False


@dataclass(frozen=True)
class Language:
    """A language, with any country whose numbers it follows, as in `pt-BR`."""

    code: str = "en"
    miles: bool = False

    @cached_property
    def locale(self) -> Locale:
        """Its conventions."""
        return Locale.parse(self.code.replace("-", "_"))

    @property
    def tag(self) -> str:
        """Its name in HTML."""
        return str(self.locale).replace("_", "-")

    @property
    def catalogue(self) -> gettext.NullTranslations:
        """Its translations."""
        return _catalogue(self.locale.language)

    @contextmanager
    def speaking(self) -> Iterator[None]:
        """Put every text into this language inside the block."""
        token = _spoken.set(self)
        try:
            yield
        finally:
            _spoken.reset(token)

    def number(self, value: float, form: str) -> str:
        """Write a number by one of Python's formats, or with a unit: `km`, `km/h` or `m`.

        Parameters
        ----------
        value
            The number, in metric units.
        form
            The format or the unit.

        Returns
        -------
        str
            The number as the reader writes it.
        """
        if form in _UNITS:
            amount, digits = self.in_unit(value, form), _UNITS[form][3]
            digits = min(digits, 1 if abs(amount) < 100 else 0)
            written = self.number(round(amount, digits), f",.{max(digits, 0)}f")
            return f"{written}\u00a0{self.unit(form)}"
        written = format(value, form)
        if not written.strip("+-0.%"):
            written = written.lstrip("+-")
        written = written.translate(self._signs)
        if form.endswith("%"):
            return _in_pattern(self.locale.percent_formats[None].pattern, written[:-1])
        return written

    def money(self, sign: str, amount: str) -> str:
        """Put the sign of a currency on its side of an amount.

        Parameters
        ----------
        sign
            The currency's sign.
        amount
            The number, already written.

        Returns
        -------
        str
            The two together.
        """
        pattern = self.locale.currency_formats["standard"].pattern
        return _in_pattern(pattern, amount).replace("\u00a4", sign)

    def unit(self, metric: str) -> str:
        """Return the sign of the unit that stands in for a metric one.

        Parameters
        ----------
        metric
            `km`, `km/h` or `m`.
        """
        return _UNITS[metric][1] if self.miles else _UNITS[metric][0]

    def in_unit(self, value: float, metric: str) -> float:
        """Convert a value to that unit.

        Parameters
        ----------
        value
            In the metric unit.
        metric
            `km`, `km/h` or `m`.

        Returns
        -------
        float
            The value in the reader's unit.
        """
        return value / _UNITS[metric][2] if self.miles else value

    @cached_property
    def _signs(self) -> dict[int, str]:
        point, comma = get_decimal_symbol(self.locale), get_group_symbol(self.locale)
        return str.maketrans({".": point, ",": comma, "-": "\u2212"})


_spoken: ContextVar[Language] = ContextVar("language", default=Language())  # noqa: B039


def spoken() -> Language:
    """Return the language of the page that is being written, or else English."""
    return _spoken.get()


def _in_pattern(pattern: str, number: str) -> str:
    return _NUMBER_IN_PATTERN.sub(lambda _: number, pattern.partition(";")[0])


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    if language == "en":
        return gettext.NullTranslations()
    compiled = io.BytesIO()
    write_mo(compiled, read_po(io.BytesIO((CATALOGUES / f"{language}.po").read_bytes())))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
