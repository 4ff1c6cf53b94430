"""The catalogues are whole, and numbers are written as their readers write them."""

import pickle
from string import Formatter

import pytest
from babel.messages.pofile import read_po
from hypothesis import given
from hypothesis import strategies as st

from geotransit.errors import InputError
from geotransit.pipeline.settings import load_pipeline
from geotransit.words import Language, joined, tr, trn
from geotransit.words.__main__ import messages
from geotransit.words.language import CATALOGUES, languages


def each(texts):
    return [texts] if isinstance(texts, str) else list(texts)


def fields(text):
    return sorted(found[1:3] for found in Formatter().parse(text) if found[1] is not None)


@pytest.fixture(scope="module")
def wanted():
    return {message.id for message in messages() if message.id}


@pytest.mark.parametrize("code", languages()[1:])
def test_a_catalogue_has_every_message_with_the_same_values(code, wanted):
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        entries = [entry for entry in read_po(file) if entry.id]
    assert {entry.id for entry in entries} == wanted, "run python -m geotransit.words"
    assert [entry.id for entry in entries if entry.fuzzy or not all(each(entry.string))] == []
    for entry in entries:
        for english, own in zip(each(entry.id), each(entry.string), strict=False):
            assert fields(own) == fields(english), own


@pytest.mark.parametrize(
    ("language", "written"),
    [
        (Language("en"), "12,345.7; 4.5%; 16.1 km; 400 m; $9"),
        (Language("en", miles=True), "12,345.7; 4.5%; 10.0 mi; 1,310 ft; $9"),
        (Language("es"), "12.345,7; 4,5 %; 16,1 km; 400 m; 9 $"),
        (Language("es-MX"), "12,345.7; 4.5%; 16.1 km; 400 m; $9"),
        (Language("pt-BR"), "12.345,7; 4,5%; 16,1 km; 400 m; $ 9"),
    ],
)
def test_numbers_money_and_distances_follow_the_locale(language, written):
    numbers = (12345.67, ",.1f"), (0.045, ".1%"), (16.09344, "km"), (400, "m")
    parts = [*(language.number(*own) for own in numbers), language.money("$", "9")]
    assert "; ".join(parts).replace("\u00a0", " ") == written


def test_a_stored_text_is_put_into_the_language_of_its_reader():
    texts = [trn("{count:,} stop", "{count:,} stops", count) for count in (1, 12_000)]
    stored = pickle.loads(pickle.dumps(joined(texts, ", ")))
    with Language("es").speaking():
        assert str(stored) == "1 parada, 12.000 paradas"
    assert str(stored) == "1 stop, 12,000 stops"


@given(st.text(min_size=1) | st.sampled_from(["{0}", "{name}", "%s", "Today", "1,000.5"]))
def test_a_users_text_is_neither_translated_nor_read_as_a_format(name):
    with Language("es").speaking():
        assert name in str(joined([tr("The plan: {name}", name=name)]))


def test_a_language_without_a_catalogue_is_refused_with_those_that_have_one(town):
    with pytest.raises(InputError, match=r"output\.language.*es.*pt"):
        load_pipeline(town / "town.toml", [], {"output.language": "fi"})
