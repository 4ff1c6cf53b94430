"""Read a town from a feed that also holds gigabytes of other towns' calls."""

import argparse
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks.common import header, row
from tests import towns

READ = """
import resource, sys, time
from pathlib import Path
from geotransit.sources.gtfs.patterns import read_timetable
started = time.perf_counter()
found = read_timetable([Path(sys.argv[1])], None, None, lambda lonlat: lonlat[:, 0] < 11)
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(len(found.patterns), round(time.perf_counter() - started), round(memory))
"""
STOPS, CALLS_A_TRIP = 400_000, 25


def write_country(path, gigabytes):
    tables = {name: towns.csv_text(rows) for name, rows in towns.feed_tables().items()}
    tables["stops"] += "".join(
        f"x{n},Stop {n},{48 + n / 1e5:.5f},{12 + n % 997 / 500:.5f}\n" for n in range(STOPS)
    )
    lines = [
        "".join(
            f"TRIP,08:{call:02d}:00,08:{call:02d}:00,x{first + call},{call}\n"
            for call in range(CALLS_A_TRIP)
        )
        for first in range(0, STOPS, CALLS_A_TRIP)
    ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("stop_times.txt", "w", force_zip64=True) as file:
            size, trips = file.write(tables.pop("stop_times").encode()), 0
            while size < gigabytes * 1e9:
                size += file.write(
                    lines[trips % len(lines)].replace("TRIP", f"other-{trips}").encode()
                )
                trips += 1
        tables["trips"] += "".join(f"r4,week,other-{trip}\n" for trip in range(trips))
        for name, text in tables.items():
            archive.writestr(f"{name}.txt", text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", nargs="+", type=float, default=[0.001, 1, 3])
    header("GB of calls", "Patterns in town", "Seconds", "Peak MB")
    for gigabytes in parser.parse_args().gigabytes:
        with tempfile.TemporaryDirectory() as scratch:
            write_country(feed := Path(scratch, "country.zip"), gigabytes)
            row(
                gigabytes,
                *subprocess.check_output([sys.executable, "-c", READ, feed], text=True).split(),
            )
