"""The server's guards, tried against the editor that the test started."""

import pytest
import requests

NEW = {"name": "a", "start": "nothing"}


def status(method, url, **options):
    return requests.request(method, url, timeout=300, **options).status_code


@pytest.mark.parametrize("path", ["", "main.js", "api/city", "api/scenarios"])
def test_every_page_needs_the_token(editor, path):
    root = editor.link.rsplit("/", 2)[0]
    assert status("GET", editor.link + path) == 200
    assert status("GET", f"{root}/{path}") == status("GET", f"{root}/{'x' * 32}/{path}") == 403


@pytest.mark.parametrize(
    "header", [{"Host": "other.invalid"}, {"Origin": "http://other.invalid"}, {"Origin": "null"}]
)
def test_other_hosts_and_origins_are_refused(editor, header):
    assert status("POST", f"{editor.link}api/scenarios", json=NEW, headers=header) == 403


def test_large_and_unmeasured_requests_are_refused(editor):
    assert status("POST", f"{editor.link}api/scenarios", data=b" " * 100_001) == 413
    assert status("POST", f"{editor.link}api/scenarios", data=iter([b"{}"])) == 411


def test_no_request_names_a_file(editor):
    url = f"{editor.link}api/scenarios"
    assert status("POST", url, json=NEW | {"start": "design", "source": "../bus"}) == 400
    assert status("POST", url, json=NEW | {"lines": "lines.geojson"}) == 400
    assert status("GET", f"{editor.link}..%2Fserver.py") == 404


def test_an_edit_to_an_old_revision_is_refused(editor):
    made = requests.post(f"{editor.link}api/scenarios", json=NEW, timeout=300).json()
    url = f"{editor.link}api/scenarios/{made['id']}/edit"
    edit = {"revision": made["revision"], "action": "rename", "name": "b"}
    assert [status("POST", url, json=edit) for _ in range(2)] == [200, 409]


def test_only_the_linked_files_of_an_export_are_served(editor):
    made = requests.post(f"{editor.link}api/scenarios", json=NEW, timeout=300).json()
    for path in (f"{made['id']} a/map.html", f"%2E/{made['id']}.jsonl"):
        assert status("GET", f"{editor.link}exports/{path}") in {400, 404}
