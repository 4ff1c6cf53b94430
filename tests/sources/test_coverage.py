"""One set of facts, written in the many ways that agencies do, is read as those facts."""

import datetime as dt
import gzip
import zipfile
from collections import Counter

import numpy as np
import openmatrix
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geotransit import InputError
from geotransit.settings.sections import DemandSettings
from geotransit.sources.demand.counts import read_counts
from geotransit.sources.demand.coverage import Wanted
from geotransit.sources.demand.trips import read_pairs
from geotransit.sources.demand.when import hours_in_title
from tests.notes import heard

WEEKDAY, SATURDAY = 0, 1
# A Monday.
FIRST = dt.date(2024, 4, 8)


def by_date(frame, column, draw):
    """Spread each figure over a week, about its mean on weekdays. The weekend has other riders."""
    form = draw(st.sampled_from(["%Y%m%d", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"]))
    shares = 0.5, 1.5, 1, 0.75, 1.25, 0.25, 0.25
    title = draw(st.sampled_from(["date", "Service Date", "serviceDay", "fecha"]))
    return pd.concat(
        frame.assign(
            **{title: (FIRST + dt.timedelta(at)).strftime(form), column: frame[column] * share}
        )
        for at, share in enumerate(shares[: draw(st.sampled_from([5, 7]))])
    )


def by_kind_of_day(frame, column, draw):
    words = draw(st.sampled_from([("Weekday", "Saturday"), ("WKDY", "SUN"), ("Wed", "Sat")]))
    other = frame.assign(day_type=words[1], **{column: frame[column] / 4})
    return pd.concat([other, frame.assign(day_type=words[0])])


def of_a_month(frame, column, _):
    """April 2024 has 22 weekdays."""
    days = {"start_date": 20240401, "end_date": 20240430, "day_type": "weekday"}
    return frame.assign(**days, **{column: 22 * frame[column]})


def by_year(frame, column, _):
    return pd.concat(
        [frame.assign(year=2019, **{column: 3 * frame[column]}), frame.assign(year=2024)]
    )


def in_parts(frame, column, draw):
    title, parts = draw(
        st.sampled_from(
            [("period", ("AM", "PM")), ("fare_type", ("adult", "child")), ("hour", (7, 17))]
        )
    )
    rows = [
        frame.assign(**{title: x, column: frame[column] * s})
        for x, s in zip(parts, (0.25, 0.75), strict=True)
    ]
    total = draw(st.sampled_from([None, "Total", "All", "Subtotal", ""]))
    return pd.concat(rows + [frame.assign(**{title: total})] * (total is not None))


def beside_cars(frame, column, _):
    return pd.concat(
        [frame.assign(mode="car", **{column: 9 * frame[column]}), frame.assign(mode="Bus")]
    )


def saved(frame, folder, draw):
    kind = draw(st.sampled_from(["csv", "tsv", "xlsx", "parquet"]))
    path = folder / f"table.{kind}"
    if kind == "xlsx":
        frame.to_excel(path, index=False)
    elif kind == "parquet":
        mixed = frame.columns[frame.dtypes == np.dtype(object)]
        frame.astype(dict.fromkeys(mixed, str)).to_parquet(path, index=False)
    else:
        frame.to_csv(path, index=False, sep="\t" if kind == "tsv" else ",")
    if (packing := draw(st.sampled_from(["", ".gz", ".zip"]))) == ".gz":
        path.with_name(path.name + packing).write_bytes(gzip.compress(path.read_bytes()))
    elif packing:
        with zipfile.ZipFile(path.with_name(path.name + packing), "w") as archive:
            archive.write(path, f"data/{path.name}")
            archive.writestr("README.txt", "From the agency")
    return path.with_name(path.name + packing)


def in_some_form(frame, column, folder, draw):
    of_days = st.sampled_from([None, by_date, by_kind_of_day, of_a_month, by_year])
    for change in (
        draw(of_days),
        *draw(st.lists(st.sampled_from([in_parts, beside_cars]), unique=True)),
    ):
        frame = change(frame, column, draw) if change else frame
    return saved(frame.sample(frac=1, random_state=draw(st.integers(0, 9))), folder, draw)


def totals(keys, values):
    found = Counter()
    for key, value in zip(keys, values, strict=True):
        found[key] += value
    return dict(found)


def counted(path, day=WEEKDAY, **keys):
    counts = read_counts(path, DemandSettings(counts=path, **keys), day)
    return totals((counts.stops or counts.lines)[0].ids, counts.boardings)


RIDERS = st.lists(st.integers(1, 200).map(lambda count: 16 * count), min_size=3, max_size=3)


@settings(max_examples=120)
@given(RIDERS, st.data())
def test_counts_are_one_weekdays_in_any_form(tmp_path_factory, riders, data):
    facts = dict(zip(("12", "0450", "B7"), riders, strict=True))
    frame = pd.DataFrame({"stop_id": [*facts], "boardings": riders})
    path = in_some_form(frame, "boardings", tmp_path_factory.mktemp("counts"), data.draw)
    assert counted(path) == pytest.approx(facts)


@settings(max_examples=120)
@given(RIDERS, st.data())
def test_so_are_trips(tmp_path_factory, riders, data):
    frame = pd.DataFrame(
        {"origin": ["1", "1", "7"], "destination": ["7", "9", "1"], "trips": riders}
    )
    pairs = read_pairs(in_some_form(frame, "trips", tmp_path_factory.mktemp("trips"), data.draw))
    found = totals(zip(pairs.origin, pairs.destination, strict=True), pairs.value)
    assert found == pytest.approx(
        dict(zip([("1", "7"), ("1", "9"), ("7", "1")], riders, strict=True))
    )


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text)
        return tmp_path / "a.csv"

    return write


def test_rows_that_differ_in_something_unknown_are_refused_until_the_user_says(table):
    path = table("stop_id,scenario,boardings\n1,base,10\n1,growth,14\n2,base,5\n2,growth,6")
    with pytest.raises(InputError, match=r"rows 2 and 3 .* another scenario .*add_up_over"):
        counted(path)
    assert counted(path, add_up_over="scenario") == {"1": 24, "2": 11}


def test_a_saturdays_study_takes_saturdays_and_stated_hours_take_all(table):
    path = table("stop_id,date,boardings\n1,2024-04-12,10\n1,2024-04-13,4\n1,2024-04-20,6")
    assert counted(path, SATURDAY) == {"1": 5}
    assert counted(path, counts_hours=30) == {"1": 20}


def test_lines_that_were_counted_on_other_days_each_have_their_own_mean(table):
    rows = ["A,1,20240408,10", "A,1,20240409,20", "A,2,20240409,8", "B,3,20240410,7"]
    path = table("\n".join(["route_id,stop_id,date,boardings", *rows]))
    assert counted(path) == {"1": 15, "2": 4, "3": 7}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # April 2024 has 22 weekdays, and four each of Saturdays and Sundays at 0.55 and 0.4.
        ("route,month,riders\nA,2024-04,2580", 100),
        ("route,year,month,riders\nA,2024,April,2580", 100),
        ("route,month,avg_weekday_riders\nA,2024-04,90\nA,2024-05,110", 100),
        ("route,annual_boardings\nA,31025", 100),
        ("route,type,riders\nA,Boardings,100\nA,Alightings,97", 100),
        ("route,stop_name,riders\nA,Total Garage,100", 100),
    ],
)
def test_other_periods_and_measures(table, text, expected):
    assert counted(table(text)) == pytest.approx({"A": expected})


def test_a_surveys_weights_already_make_a_day(table):
    pairs = read_pairs(table("from,to,date,job,weight\n1,2,20240408,a,30\n1,2,20240409,b,50"))
    assert pairs.value.sum() == 80


def test_counts_of_a_few_hours_are_not_a_days(table):
    path = table("stop_id,hour,boardings\n1,7,10\n1,8,14")
    assert read_counts(path, DemandSettings(counts=path), WEEKDAY).hours == 2


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("pm_3_6", (15, 18)),
        ("PM Peak (3-6)", (15, 18)),
        ("am_9_12", (9, 12)),
        ("7 AM-9 AM", (7, 9)),
        ("11am-2pm", (11, 14)),
        ("11-2 pm", (11, 14)),
        ("midday_9_3", (9, 15)),
        ("ons_0630_0900", (6.5, 9)),
        ("pm_15_18", (15, 18)),
        ("boardings_2024", None),
        ("fy_2023_24", None),
    ],
)
def test_hours_in_a_title(title, hours):
    assert hours_in_title(title) == hours


@pytest.mark.parametrize(
    ("code", "declared"), [(-1, True), (99_999, True), (99_999, False), (np.nan, False)]
)
def test_no_data_in_a_matrix_is_no_trips(tmp_path, code, declared):
    with openmatrix.open_file(str(tmp_path / "a.omx"), "w") as file:
        file["bus"] = np.array([[0, 70, code], [30, 0, 0], [0, 0, 0]], np.float32)
        if declared:
            file["bus"].attrs["NA"] = code
    (tmp_path / "a.gz").write_bytes(gzip.compress((tmp_path / "a.omx").read_bytes()))
    notes = []
    with heard(notes):
        assert [read_pairs(tmp_path / name).value.sum() for name in ("a.omx", "a.gz")] == [100, 100]
    assert any("missing" in note or "no data" in note for note in notes)


@pytest.mark.parametrize(("period", "hours"), [("6.30 9.00", 2.5), ("0.00 24.00", None)])
def test_a_matrix_of_visums_keeps_its_period(table, period, hours):
    pairs = read_pairs(table(f"$E;D2\n{period}\n2\n-5 6 10 7 20\n-6\n5 4"), wanted=Wanted())
    assert pairs.hours == hours
    assert [*zip(pairs.origin + pairs.destination, pairs.value, strict=True)] == [
        ("56", 20), ("57", 40), ("65", 8)
    ]  # fmt: skip


@pytest.mark.parametrize("zones", [[0, 1], [1, 2], ["a", "b"]])
def test_a_square_table_in_parquet_has_its_origins_in_its_index(tmp_path, zones):
    pd.DataFrame([[0, 7], [3, 0]], zones, [*map(str, zones)]).to_parquet(tmp_path / "a.parquet")
    pairs = read_pairs(tmp_path / "a.parquet")
    assert totals(pairs.origin, pairs.value) == {str(zones[0]): 7, str(zones[1]): 3}


@pytest.mark.parametrize("missing", ["", "n/a"])
def test_a_stop_that_was_not_counted_one_day_gets_the_mean_of_its_others(tmp_path, missing):
    rows = ["date,stop_id,boardings", f"20240409,a,{missing}", "20240409,b,30", "20240409,d,"]
    rows += ["20240410,a,100", "20240410,b,50", "20240410,c,8"]
    (path := tmp_path / "counts.csv").write_text("\n".join(rows), "utf-8")
    counts = read_counts(path, DemandSettings(), WEEKDAY)
    totals = pd.Series(counts.boardings).groupby(counts.stops[0].ids).sum()
    # Stop c has no row on the first day, so nobody boarded there.
    assert totals.to_dict() == {"a": 100, "b": 40, "c": 4}
