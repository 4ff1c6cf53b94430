"""The cautious reading of each city's redesign, from files alone, beside the product's own.

This imports nothing of the product. It reads the studies that `benchmarks.redesign` leaves: the
agency's feeds, the design's `timetable/gtfs.zip`, and a table of the riders, their walks and the
stop of each kerb. It routes by SciPy's Dijkstra on a graph of every departure.
"""

import argparse
import json
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

CITIES = ("porto_alegre", "newport", "chattanooga", "winnipeg")
OUT = Path(__file__).parents[1] / "outputs" / "benchmarks" / "redesign"
DELAY_WEIGHT, LEAST_TRANSFER_MIN, TRANSFER_MIN = 0.5, 1.0, 8.0
SAME_STOP_M, STEP_MIN = 220, 2.0
# SciPy takes an edge of no weight for none.
TRACE = 1e-9


def minutes_of(clock):
    parts = clock.str.strip().str.split(":", expand=True).apply(pd.to_numeric, errors="coerce")
    return parts[0] * 60 + parts[1] + parts[2] / 60


def running_on(table, date):
    """Return the services of a day."""
    day, services = date.strftime("%Y%m%d"), set()
    if (weeks := table("calendar")) is not None:
        within = (weeks.start_date <= day) & (day <= weeks.end_date)
        services = set(weeks.service_id[within & (weeks[date.strftime("%A").lower()] == "1")])
    if (dates := table("calendar_dates")) is not None:
        dates = dates[dates.date == day]
        services |= set(dates.service_id[dates.exception_type == "1"])
        services -= set(dates.service_id[dates.exception_type == "2"])
    return services


def in_metres(lon, lat, middle):
    return 111_200 * np.column_stack([lon * np.cos(np.radians(middle)), lat])


def read_calls(path, date, lonlat, stop_of_kerb):
    """Return a day's calls at the study's stops: trip, stop, arrives, leaves, boards, alights."""
    with zipfile.ZipFile(path) as feed:

        def table(name):
            found = [file for file in feed.namelist() if Path(file).name == f"{name}.txt"]
            return pd.read_csv(feed.open(found[0]), dtype=str) if found else None

        trips, calls, stops = table("trips"), table("stop_times"), table("stops")
        services, repeats = running_on(table, date), table("frequencies")
    if repeats is not None and len(repeats):
        sys.exit(f"{path} has frequencies, and so no real departures.")
    calls = calls[calls.trip_id.isin(trips.trip_id[trips.service_id.isin(services)])]
    calls = calls.assign(order=calls.stop_sequence.astype(int)).sort_values(["trip_id", "order"])
    at = stops.set_index("stop_id").loc[calls.stop_id, ["stop_lon", "stop_lat"]].astype(float)
    xy = in_metres(*at.to_numpy().T, lonlat[0, 1])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T) + 0.01))
    leaves, arrives = (minutes_of(calls[f"{k}_time"]).to_numpy() for k in ("departure", "arrival"))
    # A time that only repeats is no time. One that repeats to a trip's end is that of its last
    # call.
    by_trip = pd.Series(leaves).groupby(calls.trip_id.to_numpy())
    repeated = (leaves == by_trip.shift()) | (leaves == by_trip.transform("last"))
    ends = (by_trip.cumcount() == 0) | (by_trip.cumcount(ascending=False) == 0)
    known = ~np.isnan(leaves) & (ends | ~repeated).to_numpy()
    leaves = np.where(known, leaves, np.interp(along, along[known], leaves[known]))
    metres, stop = cKDTree(in_metres(*lonlat.T, lonlat[0, 1])).query(xy)
    stop = calls.stop_id.map(stop_of_kerb).fillna(pd.Series(stop, calls.index)).to_numpy(int)
    found = pd.DataFrame({
        "trip": path.name + calls.trip_id.to_numpy(),
        "stop": stop,
        "arrives": np.where(known & ~np.isnan(arrives), arrives, leaves),
        "leaves": leaves,
        "boards": np.asarray(calls.get("pickup_type", np.zeros(len(calls))), object) != "1",
        "alights": np.asarray(calls.get("drop_off_type", np.zeros(len(calls))), object) != "1",
    })  # fmt: skip
    return found[metres <= SAME_STOP_M]


def to_destinations(calls, city):
    """Return the calls at which one may board, and the minutes from each to all destinations.

    The nodes are destinations, then being aboard as each call is left, then waiting for each
    boarding.
    """
    zones, count = city["targets"].max() + 1, len(calls)
    calls = calls.assign(node=zones + np.arange(count))
    boardings = calls[calls.boards].sort_values(["stop", "leaves"])
    boardings = boardings.assign(wait=zones + count + np.arange(len(boardings)))
    hops = calls.join(calls.shift(-1).add_suffix("_next")).query("trip == trip_next")
    exits = hops[hops.alights_next.astype(bool)].astype({"stop_next": int})
    later = boardings.join(boardings.shift(-1).add_suffix("_next")).query("stop == stop_next")
    walks = pd.DataFrame({key: city[f"egress_{key}"] for key in ("zone", "stop", "min")})
    ends = exits.merge(walks.rename(columns={"stop": "stop_next"}))
    every = np.arange(len(city["stop_ids"]))
    between = pd.DataFrame({
        "stop_next": np.append(every, city["transfer_from"]),
        "onward": np.append(every, city["transfer_to"]),
        "walk": np.append(0.0 * every, city["transfer_min"]),
    })  # fmt: skip
    changes = exits.merge(between).eval(
        f"ready = arrives_next + walk + {LEAST_TRANSFER_MIN - 1e-6}"
    )
    caught = boardings[["stop", "leaves", "wait"]].set_axis(["onward", "ready", "wait"], axis=1)
    changes = pd.merge_asof(
        changes.sort_values("ready"),
        caught.assign(caught=caught.ready).sort_values("ready", kind="stable"),
        on="ready", by="onward", direction="forward",
    ).dropna(subset="wait")  # fmt: skip
    edges = [
        (boardings.wait, boardings.node, 0 * boardings.leaves),
        (later.wait, later.wait_next, later.leaves_next - later.leaves),
        (hops.node, hops.node_next, hops.leaves_next - hops.leaves),
        (ends.node, ends.zone, ends.arrives_next - ends.leaves + ends["min"]),
        (changes.node, changes.wait, changes.caught - changes.leaves + TRANSFER_MIN),
    ]
    tail, head, minutes = map(np.concatenate, zip(*edges, strict=True))
    size = zones + count + len(boardings)
    pairs = head.astype(np.int32), tail.astype(np.int32)
    graph = csr_array((np.maximum(minutes, TRACE), pairs), (size, size))
    found = [dijkstra(graph, indices=z)[zones + count :].astype(np.float32) for z in range(zones)]
    return boardings, np.transpose(found)


def mean_trip_min(calls, city, hours, cap_min):
    """Return the mean trip of riders who wish to leave at any moment of some hours."""
    calls = calls[(hours[0] <= calls.leaves) & (calls.arrives <= hours[1] + cap_min)]
    boardings, onward = to_destinations(calls.reset_index(drop=True), city)
    wishes, leaves = np.arange(hours[0] + STEP_MIN / 2, hours[1], STEP_MIN), boardings.leaves.array
    on_foot = np.minimum(city["walk_min"], cap_min).astype(np.float32)
    best = np.repeat(on_foot[:, None], len(wishes), axis=1)
    for stop, rows in boardings.groupby("stop").indices.items():
        times = np.asarray(leaves[rows])
        by_departure = onward[rows] + DELAY_WEIGHT * times[:, None]
        from_then = np.minimum.accumulate(by_departure[::-1])[::-1]
        from_then = np.vstack([from_then, np.full(onward.shape[1], np.inf)])
        walks = city["access_stop"] == stop
        origin, walk = city["access_zone"][walks], city["access_min"][walks, None, None]
        at_stop = wishes[:, None] + walk
        trip = from_then[np.searchsorted(times, at_stop), city["targets"][origin, None]]
        best[origin] = np.minimum(best[origin], trip - DELAY_WEIGHT * at_stop + walk)
    return np.average(best.mean(axis=1), weights=city["trips"])


def cautious_gain(folder, design):
    """Return the share of their time that today's riders save by a design of a finished study."""
    settings = tomllib.loads((folder / "settings.toml").read_text("utf-8"))
    today, cap_min = settings["existing"], settings["model"]["max_trip_min"]
    date, hours = pd.Timestamp(today["date"]), minutes_of(pd.Series(today["hours"]) + ":00").array
    with np.load(folder / "city/matrices.npz") as arrays, np.load(folder / "riders.npz") as riders:
        city = dict(arrays) | dict(riders)
    kerbs = dict(zip(city["kerb_id"][::-1].tolist(), city["kerb_stop"][::-1], strict=True))
    features = json.loads((folder / "city/stops.geojson").read_text("utf-8"))["features"]
    # Today's buses call at no proposed stop, however near.
    places = np.array([feature["geometry"]["coordinates"] for feature in features])
    real = np.where(
        [[feature["properties"]["proposed"]] for feature in features], places + 9, places
    )
    before = pd.concat([read_calls(folder / file, date, real, kerbs) for file in today["gtfs"]])
    after = read_calls(folder / design / "timetable/gtfs.zip", date, places, kerbs)
    before, after = (mean_trip_min(calls, city, hours, cap_min) for calls in (before, after))
    return 1 - after / before


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CITIES, default=CITIES)
    given = parser.parse_args()
    print("| City | From the files | The product's | Its low end |\n" + "| --- " * 4 + "|")
    for name in given.only:
        change = json.loads((OUT / name / "bus/summary.json").read_text("utf-8"))["change"]
        gains = cautious_gain(OUT / name, "bus"), change["cautious_gain"], change["gain_range"][0]
        print(
            f"| {name.replace('_', ' ').title()} |",
            " | ".join(f"{gain:.1%}" for gain in gains),
            "|",
            flush=True,
        )
