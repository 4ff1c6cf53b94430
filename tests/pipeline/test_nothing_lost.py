"""Each test really interrupts, kills or starves a run that it started."""

import json
import shutil
import signal
import sys
import time
import zipfile

import pytest

from geotransit.runtime.home import cache_home
from tests.processes import command, start, wait_for_line

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture
def out(study, tmp_path):
    """Return a copy of a finished study's folder."""
    return shutil.copytree(study.folder, tmp_path / "out")


@pytest.fixture
def bus(town, out):
    return "run", town / "town.toml", "--design", "bus", "--out", out


def results(folder):
    """Return each file but today's pages, which the command adds before it searches."""
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and ".geotransit" not in path.parts and not path.match("today*.html")
    }


def searching(bus):
    """Start a search that would go on for ten minutes."""
    process = start(*bus, "--seconds", 600, "--set", "designs.bus.fleet=existing")
    wait_for_line(process, "The fleet is today's")
    return process


@posix_only
def test_ctrl_c_saves_the_best_network_so_far(bus, out):
    with searching(bus) as process:
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=60)
    summary = json.loads((out / "bus/summary.json").read_text("utf-8"))
    assert (process.returncode, summary["interrupted"]) == (130, True)
    assert summary["lines"]
    assert "Traceback" not in output


def test_a_killed_run_leaves_the_earlier_outputs_and_the_next_resumes(bus, out):
    before = results(out)
    with searching(bus) as process:
        process.kill()
    assert results(out) == before
    assert command(*bus).stdout.count("cached") == 10


@posix_only
def test_a_full_disk_leaves_the_earlier_outputs_whole(bus, out):
    import resource  # noqa: PLC0415

    before = results(out)
    result = command(
        *bus,
        "--seed",
        2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert result.returncode == 2
    assert "cannot be written" in result.stderr
    assert results(out) == before


def test_a_second_run_into_the_same_folder_is_turned_away(bus, out):
    before = results(out)
    with searching(bus) as process:
        second = command(*bus, "--seed", 2)
        process.kill()
    assert second.returncode == 2
    assert "Another run is writing" in second.stderr
    assert results(out) == before


def test_a_damaged_cache_is_rebuilt_and_holds_no_pickle(study, bus, out, tmp_path, monkeypatch):
    stages = shutil.copytree(cache_home() / "stages", tmp_path / "cache/stages")
    monkeypatch.setenv("GEOTRANSIT_CACHE", str(stages.parent))
    for number, path in enumerate(sorted(stages.glob("*.npz"))):
        data = bytearray(path.read_bytes())
        with zipfile.ZipFile(path) as archive:
            assert not any(b"'|O'" in archive.read(name)[:128] for name in archive.namelist())
        data[len(data) // 2 : len(data) // 2 + 400] = bytes(range(200)) * 2
        path.write_bytes(data[: len(data) // (1 + number % 2)])
    assert "cached" not in command(*bus).stdout
    assert (
        json.loads((out / "bus/summary.json").read_text("utf-8"))["lines"]
        == study["bus"].summary["lines"]
    )


def test_edited_and_foreign_files_are_never_replaced(bus, out):
    own = {
        out / "bus/lines.geojson": b"edited in QGIS",
        out / "bus/lines.new.geojson": b"mine too",
        out / "bus/notes.txt": b"mine",
    }
    for path, content in own.items():
        path.write_bytes(content)
    for seed in (2, 3):
        assert "lines.geojson is edited" in command(*bus, "--seed", seed).stdout
        assert {path: path.read_bytes() for path in own} == own
    assert sorted(path.name for path in out.glob("bus/lines*.geojson")) == [
        "lines.geojson",
        "lines.new.geojson",
        "lines.new2.geojson",
    ]
