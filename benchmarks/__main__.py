"""Run the benchmarks, and write their tables into the manual.

A table in the manual follows a comment with the command that prints it:

    <!-- python -m benchmarks.prt --only margins -->

A command that prints several tables has as many comments, in the same order.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
MARKED = re.compile(r"^(<!-- python -m benchmarks\.(.*) -->\n\n)((?:\|.*\n)*)", re.MULTILINE)


def commands(folder):
    """Return the page of each command in a manual, in their order."""
    pages = sorted(folder.rglob("*.md"))
    return {own[2]: page for page in pages for own in MARKED.finditer(page.read_text("utf-8"))}


def write_tables(page, command, printed):
    """Put the tables that a command printed in their places. If they do not fit, change nothing."""
    text, tables = page.read_text("utf-8"), TABLE.findall(printed)
    places = sum(own[2] == command for own in MARKED.finditer(text))
    if places != len(tables):
        sys.exit(f"{page} has {places} places for {command}, which printed {len(tables)} tables.")
    text = MARKED.sub(lambda own: own[1] + tables.pop(0) if own[2] == command else own[0], text)
    page.write_text(text, "utf-8")


def run(command):
    """Run a benchmark, and both show and return what it prints."""
    arguments = [sys.executable, "-X", "utf8", "-m", *shlex.split(f"benchmarks.{command}")]
    with subprocess.Popen(arguments, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8") as script:
        lines = [print(line, end="", flush=True) or line for line in script.stdout]
    if script.returncode:
        sys.exit(f"{command} failed, so its tables stay as they were.")
    return "".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="only the commands that hold one of these")
    parser.add_argument("--list", action="store_true", help="show the commands, and run none")
    given = parser.parse_args()
    chosen = {
        command: page
        for command, page in commands(ROOT / "docs").items()
        if not given.words or any(word in command for word in given.words)
    }
    if not chosen:
        sys.exit("No benchmark's command holds those words. See them all with --list.")
    for command, page in chosen.items():
        print(f"\n{page.name}: {command}" if not given.list else command, flush=True)
        if not given.list:
            write_tables(page, command, run(command))
