import pytest

from geotransit import InputError
from geotransit.pipeline.settings import load_pipeline

CITY = '[city]\nosm = "a.osm"\n'


def load(folder, text, designs=(), **overrides):
    (folder / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_pipeline(folder / "study.toml", designs, overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CITY + "[designs.bus]\nflet = 3",
            r"designs\.bus\.flet is not a known key\. Did you mean 'fleet'",
        ),
        (CITY + "[desings.bus]", "desings is not a known key. Did you mean 'designs'"),
        (CITY + "[model]\nwait_factr = 1", r"model\.wait_factr .* 'wait_factor'"),
        (CITY + "[designs.a]\nkind = 'metor'", "Did you mean 'metro'"),
        (CITY + "[designs.a]\nfleet = 3", r"designs\.a\.kind is missing"),
        (
            CITY + "[designs.bus]\nfleet = -3",
            r"designs\.bus\.fleet is -3: .*or equal to 1.*'existing'",
        ),
        (CITY + "[designs.bus]\nfleet = true", r"designs\.bus\.fleet is True"),
        (CITY + "[designs.bus]\nmin_km = 9\nmax_km = 3", r"min_km \(9\) is above max_km \(3\)"),
        (CITY + "[designs.bus]\nbase = 'bus'", "leads back to itself"),
        (CITY + "[designs.bus]\nbase = 'tram'", "there is no design 'tram'"),
        (CITY + "[designs.'../up']\nkind = 'bus'", "becomes a folder"),
        (CITY + "[designs.city]\nkind = 'bus'", "becomes a folder"),
        (CITY + "bbox = [10, 51, 11, 50]", r"city\.bbox .*\[west, south, east, north\]"),
        (CITY + "[existing]\nhours = ['9:00', '7:00']", "hours must end after they begin"),
        ("[designs.bus]", "city is missing"),
        ("[city]\nosm = a.osm", "line 2"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path", [r'"data\new\tromsø.osm"', r'"data\\new\\tromsø.osm"', r"'data\new\tromsø.osm'"]
)
def test_a_file_from_notepad_with_windows_paths_reads_alike(tmp_path, encoding, path):
    pipeline = load(
        tmp_path,
        f"[city]\r\nosm = {path}\r\n[existing]\r\ngtfs = [\r\n {path},\r\n]\r\n".encode(encoding),
    )
    assert (
        pipeline.sections.city.osm
        == pipeline.sections.existing.gtfs[0]
        == tmp_path.resolve() / "data/new/tromsø.osm"
    )


def test_a_chosen_design_brings_its_base_and_runs_after_it(tmp_path):
    text = CITY + "[designs.metro]\nbase = 'bus'\n[designs.bus]\n[designs.prt]"
    assert load(tmp_path, text, ["metro"]).chosen == ("bus", "metro")


def test_a_flag_for_effort_replaces_the_files(tmp_path):
    search = load(
        tmp_path, CITY + "[search]\nevaluations = 5", **{"search.seconds": 2}
    ).sections.search
    assert (search.evaluations, search.seconds) == (None, 2)
