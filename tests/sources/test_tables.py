import io

import openpyxl
import pytest

from geotransit import InputError
from geotransit.sources.demand.trips import read_pairs
from geotransit.sources.files.csv_stream import streamed
from geotransit.sources.files.table import match_ids
from geotransit.sources.files.table_file import read_table
from tests.notes import heard

CLEAN = "id,name,people\n007,Müller,1234.5\nNA,Café,20\n12,Øst,0.25\n"
FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "declared delimiter": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "european thousands": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("1234", "1.234")
    .encode(),
    "spaced thousands": CLEAN.replace("1234", "1\u00a0234").encode(),
    "headers": CLEAN.replace("id,name,people", " ID , Name ,PEOPLE ").encode(),
    "title": ("People by zone,,\n,,\n" + CLEAN).encode(),
    "title with a comma": ("Zones, 2024\n\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "totals": (CLEAN + "Total,,1254.75\n").encode(),
    "unlabelled totals": (CLEAN + ",,1254.75\n").encode(),
    "remark": (CLEAN + "Source: the census\n").encode(),
    "float id": CLEAN.replace("12,", "12.0,").encode(),
}


def contents(path):
    table = read_table(path, ["id"])
    columns = (
        table.ids(table.need("id"), unique=True),
        table.text(table.need("name")),
        table.numbers(table.need("people")),
    )
    return [column.tolist() for column in columns]


EXPECTED = [["007", "NA", "12"], ["Müller", "Café", "Øst"], [1234.5, 20, 0.25]]


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(FORMS[form])
    assert contents(tmp_path / "t.csv") == EXPECTED


def test_a_workbook_with_a_title_and_padded_ids_reads_alike(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Zones"],
        [],
        ["Id", "Name", "People"],
        [7, "Müller", 1234.5],
        ["NA", "Café", 20],
        [12.0, "Øst", 0.25],
    ):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert contents(tmp_path / "t.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id;name;people\n1;a;1.234\n2;b;20\n",
            "row 2: people is 1.234, whose mark may part decimals or thousands",
        ),
        ("id,name,people\n1,a,5\n2,b,-3\n", "row 3: people is negative"),
        ("id,name,people\n1,a,\n2,b,3\n", "row 2: people is blank"),
        ("id,name,people\n1,a,many\n", "row 2: people is 'many', which is not a number"),
        ("id,name,people\n1,a,inf\n", "not a number"),
        ("id,name,people\n1,a,1\n1.0,b,2\n", "row 3: id '1' is also in row 2"),
        ("id,name,peeple\n1,a,1\n", "no column 'people'. Did you mean 'peeple'"),
        ("id,name,people\n1,a,1\n2,b,1,234\n3,c,1\n", "row 3: it has more cells"),
        ("\n\n", "holds no table"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_row(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        contents(tmp_path / "t.csv")


def test_a_guessed_encoding_is_reported(tmp_path):
    names = ["Красная площадь", "Улица Ленина", "Речной вокзал", "Парк культуры и отдыха"]
    (tmp_path / "t.csv").write_bytes(
        ("id,name,people\n" + "".join(f"{n},{name},1\n" for n, name in enumerate(names))).encode(
            "cp1251"
        )
    )
    notes = []
    with heard(notes):
        assert contents(tmp_path / "t.csv")[1] == names
    assert "not UTF-8" in notes[0]


def test_a_no_break_space_in_an_id_is_a_plain_one(tmp_path):
    (tmp_path / "t.csv").write_text("id,name,people\nOld\u00a0Town,a,1\n", "utf-8")
    assert contents(tmp_path / "t.csv")[0] == ["Old Town"]


def test_an_id_that_lost_its_zeros_matches_only_when_that_is_certain():
    assert match_ids(["7", "007", "8", "9"], ["007", "08", "008"]).tolist() == [0, 0, -1, -1]


@pytest.mark.parametrize(
    "text",
    [
        "o,d,trips\na,b,3\nb,a,4\n",
        ",a,b\na,,3\nb,4,\n",
        "Trips 2024\nfrom;a;b;Total\na;0;3;3\nb;4;0;4\nTotal;4;3;7\n",
    ],
    ids=["long", "square", "square with totals"],
)
def test_long_and_square_trip_tables_read_alike(tmp_path, text):
    (tmp_path / "od.csv").write_text(text)
    pairs = read_pairs(tmp_path / "od.csv")
    assert {
        (o, d): n for o, d, n in zip(pairs.origin, pairs.destination, pairs.value, strict=True) if n
    } == {("a", "b"): 3, ("b", "a"): 4}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_streamed_table_keeps_its_quotes_with_any_line_end(end):
    rows = ["id,name", '1,"The ""Bell"""', '2, "Mill"', '3,6" Lane']
    table = streamed(io.BytesIO(end.join(rows).encode()), "a.txt", ("id", "name"), None)
    assert table.text(1).tolist() == ['The "Bell"', "Mill", '6" Lane']
    assert table.rows.tolist() == [2, 3, 4]
