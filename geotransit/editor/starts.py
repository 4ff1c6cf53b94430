"""The networks of a study's designs, for scenarios to start from."""

import json
from dataclasses import replace
from pathlib import Path

from geotransit.errors import InputError, suggest
from geotransit.model import Network
from geotransit.model.result import CONCEPTS
from geotransit.pipeline.city import City, parts_of
from geotransit.pipeline.design import proposal_of
from geotransit.study.lines import read_lines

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
