"""What scenarios start from: a study's designs, and today's lines of other hours."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from geotransit.city.service.existing import timetabled_line
from geotransit.errors import InputError, suggest
from geotransit.model import Line, Network
from geotransit.model.network import BUS_MODES, line_order
from geotransit.model.result import CONCEPTS
from geotransit.model.schedule import Trip
from geotransit.pipeline.city import City, parts_of
from geotransit.pipeline.design import proposal_of
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import read_lines
from geotransit.study.service.spans import service_of
from geotransit.timetable.rerouting import mean_pattern

_OF = ": "


def design_names(city: City) -> list[str]:
    """Return the pipeline's designs that have lines, and their concepts."""
    names = []
    for name, keys in parts_of(city)[1].designs.items():
        names += [name] * (keys.kind != "prt")
        names += [
            f"{name}{_OF}{concept}" for concept in CONCEPTS if getattr(keys, "concepts", False)
        ]
    return names


def design_network(city: City, out: Path, name: str) -> Network:
    """Return a design's whole network: as a run left it in the output folder, or else made now."""
    area, pipeline = parts_of(city)
    if name not in design_names(city):
        raise InputError(f"There is no design {name!r}. {suggest(name, design_names(city))}")
    name, _, concept = (name, "", "") if name in pipeline.designs else name.rpartition(_OF)
    try:
        summary = json.loads((out / name / "summary.json").read_bytes())
        base = pipeline.designs[name].base
        before = (
            design_network(city, out, base) if base and base in design_names(city) else area.today
        )
        layer = "lines.geojson"
        if concept:
            layer = summary["concepts"][CONCEPTS.index(concept)]["layer"]
            before = before.without_buses
        own = read_lines(area, out / name / layer) if summary["lines"] else Network()
        lines = [*own, *(line for line in before if line.id in summary["kept_lines"])]
    except (OSError, ValueError, KeyError):
        proposal = proposal_of(city.design(name))
        network = proposal.after.network
        if concept and (found := proposal.result.variants.get("concepts")):
            network = found[CONCEPTS.index(concept)].network + network.without_buses
        lines = [line for line in network if line.mode != "prt"]
    unnamed = (replace(line, name="") for line in lines)
    return Network(
        tuple(
            new if area.line_name(new) == old.name else old
            for old, new in zip(lines, unnamed, strict=True)
        )
    )


def off_peak_lines(area: StudyArea) -> dict[str, Line]:
    """Return today's bus lines that do not run in the study hours, each with its week stated."""

    def line_of(trips: list[Trip]) -> Line:
        runs, course = defaultdict(list), trips[0].course
        for trip in trips:
            runs[trip.course.calls].append(trip)
        patterns = [
            replace(
                mean_pattern(own), headway_min=np.inf, service=service_of(own, area.period_edges)
            )
            for own in runs.values()
        ]
        return timetabled_line(course.line, course.name, course.mode, patterns, area.instance.model)

    def find() -> dict[str, Line]:
        seen, every = {line.id for line in area.today}, area.today_trips.by_line
        names = (x for x in every if x not in seen and every[x][0].course.mode in BUS_MODES)
        return {name: line_of(every[name]) for name in sorted(names, key=line_order)}

    return area.once("off-peak lines", find)
