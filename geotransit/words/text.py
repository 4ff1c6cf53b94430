"""Messages with their values, which become words only when they are shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from string import Formatter
from typing import Any

from geotransit.words.language import spoken


@dataclass(frozen=True)
class Text:
    """An English `message` in the form of `str.format`, with its `values` by name.

    One with a `plural` has a value `count`. `str` puts it into the language that is spoken. Values
    are never read as formats, so a user's text stays as it is.
    """

    message: str
    values: tuple[tuple[str, Any], ...] = ()
    plural: str = ""

    def __str__(self) -> str:
        catalogue, values = spoken().catalogue, dict(self.values)
        if self.plural:
            words = catalogue.ngettext(self.message, self.plural, round(values["count"]))
        else:
            words = self.message and catalogue.gettext(self.message)
        return _FORMATTER.vformat(words, (), values)

    def __bool__(self) -> bool:
        return bool(self.message)

    def __call__(self, **values: object) -> "Text":
        """Return the message with these values."""
        return Text(self.message, _plain(values), self.plural)


def tr(message: str, /, **values: object) -> Text:
    """Return a message to be translated. It must be a literal, so that the catalogues find it.

    Parameters
    ----------
    message
        The English words, with fields in braces.
    **values
        The value of each field.
    """
    return Text(message, _plain(values))


def trn(one: str, many: str, /, count: float, **values: object) -> Text:
    """Return a message whose words depend on a count.

    Parameters
    ----------
    one
        The words for a count of 1.
    many
        Those for any other.
    count
        The count, which is a field too.
    **values
        The value of each other field.
    """
    return Text(one, _plain(values | {"count": count}), many)


def joined(parts: Iterable[object], between: str = " ") -> Text:
    """Return those of some texts that are not empty, one after the other.

    Parameters
    ----------
    parts
        The texts.
    between
        What parts them.
    """
    values = {
        f"part{at}": part for at, part in enumerate(parts) if part not in (None, "", Text(""))
    }
    return Text(between.join(f"{{{name}}}" for name in values), _plain(values))


def either(parts: Iterable[object]) -> Text:
    """Return some alternatives, with "or" between them.

    Parameters
    ----------
    parts
        The alternatives.
    """
    return reduce(lambda one, other: tr("{one} or {other}", one=one, other=other), _each(parts))


def both(parts: Iterable[object]) -> Text:
    """Return some things, with "and" between them.

    Parameters
    ----------
    parts
        The things.
    """
    return reduce(lambda one, other: tr("{one} and {other}", one=one, other=other), _each(parts))


def _each(parts: Iterable[object]) -> list[Text]:
    return [joined([part]) for part in parts]


def _plain(values: dict[str, object]) -> tuple[tuple[str, Any], ...]:
    """Keep only numbers, strings and texts, which can be compared and stored."""

    def plain(value: Any) -> Any:
        value = value.item() if hasattr(value, "item") else value
        return value if isinstance(value, Text | int | float) else str(value)

    return tuple((name, plain(value)) for name, value in values.items())


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, int | float):
            return spoken().number(value, format_spec)
        return str(value)


_FORMATTER = _Formatter()
