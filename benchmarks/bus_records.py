"""The bus search against the published records, from scratch. Each result is checked apart."""

import argparse
import json
import statistics
import tomllib
from pathlib import Path

import numpy as np

import geotransit
from benchmarks.common import DATA, OUT, header, pipeline_file, row, title
from tests.literature import hypervolume, score_routes

RECORDS = Path(__file__).with_name("records")
NETWORKS = ("mandl1", "mumford0", "mumford1", "mumford2", "mumford3")
DESIGNS = ("passenger", "operator")
# The best published figure of each network, and how it is shown. The manual gives their authors.
PUBLISHED = {
    "passenger": ("Mean trip time", ".4f", (10.1798, 13.8018, 21.2057, 23.9997, 26.7372)),
    "operator": ("Route time", ".0f", (63, 94, 408, 1330, 1663)),
}


def checked(network, design, lines):
    """Return the mean trip time and the route time of some lines, by the literature's rules."""
    rules = tomllib.loads(pipeline_file(network).read_text())["designs"][design]
    routes = [line["stops"] for line in lines]
    limits = rules["lines"], rules["min_stops"], rules["max_stops"]
    return score_routes(DATA / "networks" / network, routes, *limits)


def search(network, design, options, seed=1, **settings):
    study = geotransit.run(
        pipeline_file(network),
        designs=design,
        seconds=options.seconds,
        seed=seed,
        workers=options.workers,
        settings={f"designs.{design}.{key}": value for key, value in settings.items()},
        out=OUT / f"{network}_{design}_{options.seconds:g}",
    )
    return study[design].summary


def keep_if_best(network, design, summary):
    """Return a result's objective, and save its routes if none in `records/` are better."""
    trip_min, route_min = checked(network, design, summary["lines"])
    key = ("mean_trip_min", "route_time_min")[DESIGNS.index(design)]
    path = RECORDS / f"{network}_{design}.json"
    record = {"mean_trip_min": round(float(trip_min), 6), "route_time_min": route_min}
    if not path.exists() or record[key] < json.loads(path.read_text())[key]:
        record |= {name: summary[name] for name in ("seed", "seconds", "evaluations")}
        routes = ",\n  ".join(json.dumps("-".join(line["stops"])) for line in summary["lines"])
        path.write_text(f'{json.dumps(record)[:-1]},\n "routes": [\n  {routes}\n]}}\n')
    return record[key]


def single_objectives(options):
    header("Figure", *map(title, options.networks))
    for design in options.designs:
        name, form, published = PUBLISHED[design]
        records, cells = [published[NETWORKS.index(own)] for own in options.networks], []
        row(f"{name}, best published", *(format(record, form) for record in records))
        for network, record in zip(options.networks, records, strict=True):
            runs = [search(network, design, options, seed) for seed in range(1, options.seeds + 1)]
            cell = format(
                statistics.median(keep_if_best(network, design, own) for own in runs), form
            )
            cells.append(f"**{cell}**" if float(cell) < record else cell)
        seeds = f"median of {options.seeds} seeds" if options.seeds > 1 else "one run"
        row(f"Ours in {options.seconds:,g} s, {seeds}", *cells)


def fronts(options):
    header("Network", "Hypervolume over the published one", "Published points matched or beaten")
    for network in options.networks:
        front = search(network, "passenger", options, pareto=True)["front"]
        ours = np.array([checked(network, "passenger", point["lines"])[::-1] for point in front])
        theirs = np.loadtxt(
            DATA / "networks" / network / "published_front.csv", delimiter=",", skiprows=1
        )
        reference = tuple(1.1 * theirs.max(axis=0))
        beaten = (ours[:, None] <= theirs + 1e-6).all(axis=2).any(axis=0)
        row(
            title(network),
            f"{hypervolume(ours, reference) / hypervolume(theirs, reference):.3f}",
            f"{beaten.mean():.0%}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--designs", nargs="+", default=DESIGNS)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--pareto", action="store_true")
    given = parser.parse_args()
    (fronts if given.pareto else single_objectives)(given)
