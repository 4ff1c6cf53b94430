"""Downloads, against a server on loopback that replays real answers."""

import errno
import gzip
import json
import re
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs

import osmium
import pytest

import geotransit
from geotransit import InputError, OutputError, ServerError
from geotransit.city.streets.basemap import build_basemap
from geotransit.settings.sections import DownloadSettings
from geotransit.sources.osm import web
from geotransit.sources.osm.nominatim import find_place
from geotransit.sources.osm.overpass import download_osm, query
from geotransit.sources.osm.reading import read_osm

BOX = (10, 50, 10.1, 50.1)


class Replay(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(
            (
                self.path,
                self.headers["User-Agent"],
                self.rfile.read(int(self.headers["Content-Length"] or 0)),
            )
        )
        status, body, *headers = self.server.answers.pop(0)
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)
        if ("Content-Length", "9999") in headers:
            threading.Event().wait(0.6)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOTRANSIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Replay) as mock:
        url = f"http://127.0.0.1:{mock.server_port}"
        mock.answers, mock.asked, mock.waits = [], [], []
        clock = SimpleNamespace(sleep=mock.waits.append, time=time.time, monotonic=time.monotonic)
        monkeypatch.setattr(web, "time", clock)
        mock.settings = DownloadSettings(
            nominatim_url=url, overpass_url=url, retries=2, retry_wait_s=0
        )
        threading.Thread(target=mock.serve_forever, args=[0.02], daemon=True).start()
        yield mock
        mock.shutdown()


def run(server, source, out, **options):
    settings = {f"download.{key}": value for key, value in server.settings} | options.pop(
        "settings", {}
    )
    return geotransit.run(source, out=out, settings=settings, **options)


def as_overpass(path):
    elements = []
    for item in osmium.FileProcessor(str(path)):
        element = {"id": item.id, "tags": dict(item.tags)}
        if item.is_node():
            elements.append(element | {"type": "node", "lon": item.lon, "lat": item.lat})
        elif item.is_way():
            elements.append(element | {"type": "way", "nodes": [node.ref for node in item.nodes]})
        else:
            kinds = {"n": "node", "w": "way", "r": "relation"}
            elements.append(
                element
                | {
                    "type": "relation",
                    "members": [
                        {"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members
                    ],
                }
            )
    return json.dumps({"elements": elements[::-1]}).encode()


def test_a_place_name_leads_to_lines_and_is_downloaded_only_once(server, data, tmp_path):
    server.answers = [
        (200, (data / "web" / name).read_bytes())
        for name in ("nominatim_piedmont.json", "overpass_piedmont_streets.json")
    ]
    first, second = (
        run(server, "Piedmont, California", tmp_path / name, evaluations=2000) for name in "ab"
    )
    assert "matched to Piedmont, Alameda County" in first.notes[0]
    assert first.city["boundary"].area_km2[0] == pytest.approx(4.4, abs=0.1)
    assert first["bus"].summary["lines"] == second["bus"].summary["lines"] != []
    assert [agent.partition("/")[0] for _, agent, _ in server.asked] == ["geotransit"] * 2


def test_a_downloaded_box_gives_the_same_city_as_the_file(server, data, tmp_path):
    path, box = data / "cities/monaco/monaco.osm.pbf", [7.41, 43.725, 7.44, 43.752]
    server.answers = [(200, as_overpass(path))]
    (tmp_path / "box.toml").write_text(f"[city]\nbbox = {box}")
    downloaded = run(server, tmp_path / "box.toml", tmp_path / "a").city
    local = run(server, path, tmp_path / "b", until="candidates", settings={"city.bbox": box}).city
    for name in ("streets", "stops", "existing_lines"):
        assert len(local[name]) > 20
        assert downloaded[name].equals(local[name])


def test_a_point_and_a_museum_of_the_same_name_are_passed_over(server, data):
    server.answers = [(200, (data / "web/nominatim_cardiff.json").read_bytes())]
    name, boundary = find_place("Cardiff", server.settings)
    assert (name, boundary.geom_type) == ("Cardiff, Wales, CF, United Kingdom", "MultiPolygon")


def test_an_unknown_place_says_what_to_do(server):
    server.answers = [(200, b"[]")]
    with pytest.raises(
        InputError, match=r"No place with a boundary is called 'Atlantis'.*city\.bbox"
    ):
        find_place("Atlantis", server.settings)


def test_a_busy_server_is_asked_again_but_not_for_ever(server, town):
    server.answers = [
        (429, b""),
        (504, b""),
        (200, as_overpass(town / "town.osm")),
        *[(429, b"")] * 5,
    ]
    assert download_osm(BOX, server.settings).stat().st_size > 1000
    with pytest.raises(ServerError, match="HTTP 429"):
        find_place("Utrecht", server.settings)
    assert len(server.asked) == 6


def test_a_remark_is_a_failure_and_nothing_of_it_is_cached(server, tmp_path):
    server.answers = [
        (200, json.dumps({"elements": [], "remark": "runtime error: Query timed out"}).encode())
    ] * 3
    with pytest.raises(ServerError, match="timed out"):
        download_osm(BOX, server.settings)
    assert not list((tmp_path / "cache" / "downloads").iterdir())


def test_a_damaged_download_is_fetched_again(server, town):
    server.answers = [(200, as_overpass(town / "town.osm"))] * 2
    path = download_osm(BOX, server.settings)
    whole = path.read_bytes()
    path.write_bytes(whole[:100])
    assert download_osm(BOX, server.settings).read_bytes() == whole


def test_an_unreachable_server_gives_one_message(server):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        settings = server.settings.model_copy(
            update={"nominatim_url": f"http://127.0.0.1:{unused.getsockname()[1]}"}
        )
        with pytest.raises(ServerError, match=r"cannot be reached.*city\.osm"):
            find_place("Utrecht", settings)


def test_too_large_an_area_is_refused_before_asking(server, tmp_path):
    (tmp_path / "box.toml").write_text("[city]\nbbox = [5, 47, 15, 55]")
    with pytest.raises(InputError, match="above the limit of 3,000"):
        run(server, tmp_path / "box.toml", tmp_path / "a")
    assert not server.asked


EMPTY = 200, b'{"elements": []}'


def test_waits_are_as_long_as_the_servers_ask(server, data):
    server.answers = [(429, b""), (503, b"", ("Retry-After", "75")), EMPTY]
    download_osm(BOX, server.settings)
    assert server.waits == [30, 75]
    server.answers = [(200, (data / "web/nominatim_cardiff.json").read_bytes())] * 2
    for name in ("Cardiff", "Caerdydd"):
        find_place(name, server.settings)
    assert 0.5 < server.waits[2] <= 1


def test_a_stalled_reply_is_asked_for_again(server, monkeypatch):
    monkeypatch.setattr(web, "_GRACE_S", 0)
    server.answers = [(200, b'{"elem', ("Content-Length", "9999")), EMPTY]
    download_osm(BOX, server.settings.model_copy(update={"timeout_s": 0.3}))
    assert len(server.asked) == 2


def test_a_large_box_comes_in_parts_and_resumes_after_a_failure(server, town):
    whole, wide = (200, as_overpass(town / "town.osm")), (10, 50, 10.25, 50.08)
    no_memory = (
        200,
        json.dumps({"elements": [], "remark": "Query run out of memory using 2048 MB"}).encode(),
    )
    server.answers = [whole, no_memory, whole, (400, b"")]
    with pytest.raises(ServerError):
        download_osm(wide, server.settings)
    server.answers = [whole, EMPTY, EMPTY]
    path = download_osm(wide, server.settings)
    boxes = [
        re.search(r"\(([\d.,]+)\)", parse_qs(body.decode())["data"][0])[1]
        for _, _, body in server.asked
    ]
    assert (len(boxes), len(set(boxes))) == (7, 6)
    assert len(read_osm(path).highways) == len(read_osm(town / "town.osm").highways)


def test_a_namesake_far_away_does_not_stand_in_for_a_point(server):
    def match(kind, shape, coordinates):
        return {
            "class": kind,
            "display_name": str(coordinates),
            "geojson": {"type": shape, "coordinates": coordinates},
        }

    far, near = ([[[x, 49], [x + 2, 49], [x + 1, 52], [x, 49]]] for x in (-80, 9))
    found = [
        match("place", "Point", [10, 50]),
        match("boundary", "Polygon", far),
        match("boundary", "Polygon", near),
    ]
    server.answers = [(200, json.dumps(some).encode()) for some in (found, found[:2])]
    assert find_place("Paris", server.settings)[0] == str(near)
    with pytest.raises(InputError, match="No place with a boundary"):
        find_place("Perth", server.settings)


def test_a_full_disk_is_a_clear_error(server, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(gzip.GzipFile, "write", full)
    server.answers = [EMPTY]
    with pytest.raises(OutputError, match=r"No space left on device.*GEOTRANSIT_CACHE"):
        download_osm(BOX, server.settings)
    assert not list((tmp_path / "cache" / "downloads").iterdir())


def selected(elements, text):
    """Return what a query of ours selects from some elements, whatever their positions."""

    def matching(part):
        found = []
        for word, filters in re.findall(r"(\w+)((?:\[.*?\])+)\(", part):
            kinds = {"nw": "node way", "rel": "relation"}.get(word, word).split()
            tests = re.findall(r'\[(\w+)(?:=(\w+)|~"(.*?)")?\]', filters)
            found += [
                element
                for element in elements
                if element["type"] in kinds
                and all(
                    key in element["tags"]
                    and re.search(like or (f"^{equal}$" if equal else ""), element["tags"][key])
                    for key, equal, like in tests
                )
            ]
        return found

    whole, bare = map(matching, text.split("(._;>;"))
    keys = {(element["type"], element["id"]) for element in whole}
    keys |= {(m["type"], m["ref"]) for element in whole for m in element.get("members", ())}
    keys |= {
        ("node", node)
        for e in elements
        if (e["type"], e["id"]) in keys
        for node in e.get("nodes", ())
    }
    keys |= {(element["type"], element["id"]) for element in bare}
    return [element for element in elements if (element["type"], element["id"]) in keys]


def test_the_query_asks_for_all_that_the_reader_uses(server, data):
    path = next((data / "cities/aachen").glob("*.osm.pbf"))
    answer = selected(json.loads(as_overpass(path))["elements"], query(BOX, 60))
    server.answers = [(200, json.dumps({"elements": answer}).encode())]
    asked, whole = build_basemap(download_osm(BOX, server.settings)), build_basemap(path)
    for name in ("buildings", "amenities", "workplaces", "landmarks"):
        ours, theirs = (getattr(found.land, name) for found in (asked, whole))
        assert ours.sum(axis=0) == pytest.approx(theirs.sum(axis=0))
    assert sorted(asked.kerbs.ids) == sorted(whole.kerbs.ids)
    assert sorted(asked.names.names) == sorted(whole.names.names)
    assert [len(found.streets.turn_bans) for found in (asked, whole)] == [
        len(whole.streets.turn_bans)
    ] * 2
    assert (asked.streets.bus.sum(), len(asked.routes)) == (
        whole.streets.bus.sum(),
        len(whole.routes),
    )
    assert asked.land.all_water.area == pytest.approx(whole.land.all_water.area)
