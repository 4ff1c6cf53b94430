import subprocess
import sys

import pytest


class Editor:
    """`geotransit edit`, as a process of its own."""

    def __init__(self, source, out):
        self.out = out
        self._command = [
            sys.executable,
            "-m",
            "geotransit",
            "edit",
            source,
            "--out",
            out,
            "--no-browser",
        ]
        self.start()

    def start(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.PIPE, text=True)
        self.link = next(
            row.strip() for row in self._process.stdout if row.startswith("http://127.0.0.1:")
        )

    def kill(self):
        self._process.kill()
        self._process.communicate()


@pytest.fixture(scope="module")
def editor(town, tmp_path_factory):
    running = Editor(town / "town.toml", tmp_path_factory.mktemp("edited"))
    yield running
    running.kill()
