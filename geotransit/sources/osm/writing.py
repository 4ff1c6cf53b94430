"""Write OpenStreetMap XML from elements in Overpass's form, and mend files that need it.

Python writes the files, as libosmium cannot open every path on Windows.
"""

import gzip
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any
from xml.etree import ElementTree as ET
from xml.sax.saxutils import quoteattr

import osmium

Element = dict[str, Any]
HEAD, _TAIL = b'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n', b"</osm>\n"
KINDS = {"n": "node", "w": "way", "r": "relation"}
_NEEDS_MENDING = re.compile(rb"action=.delete|visible=.false|<nd [^>]*lat=")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FIRST_NEW_ID = 1 << 40


def xml_line(element: Element) -> bytes:
    """Return an element as one line."""
    kind, own = element["type"], ""
    if kind == "node":
        own, parts = f' lat="{element["lat"]:.7f}" lon="{element["lon"]:.7f}"', []
    elif kind == "way":
        parts = [f'<nd ref="{node:d}"/>' for node in element["nodes"]]
    else:
        parts = [
            f'<member type={_quoted(m["type"])} ref="{m["ref"]:d}" role={_quoted(m["role"])}/>'
            for m in element["members"]
        ]
        kind = "relation"
    parts += [
        f"<tag k={_quoted(key)} v={_quoted(value)}/>"
        for key, value in element.get("tags", {}).items()
    ]
    return f'<{kind} id="{element["id"]:d}"{own}>{"".join(parts)}</{kind}>\n'.encode(
        errors="replace"
    )


def _quoted(text: str) -> str:
    return quoteattr(_CONTROL.sub("", text))


def needs_mending(head: bytes) -> bool:
    """Tell whether some XML marks objects as deleted, or has positions inside its ways."""
    return bool(_NEEDS_MENDING.search(head))


def write_osm_gz(file: IO[bytes], lines: Iterable[bytes]) -> None:
    """Write a whole file around some elements' lines."""
    with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
        packed.writelines(chain([HEAD], lines, [_TAIL]))


def current(elements: Iterable[Element], deleted: list[int]) -> Iterator[Element]:
    """Yield the last version of each object, or list its id if that is deleted."""
    last = None
    for element in chain(elements, [None]):
        if last and (
            element is None or (element["type"], element["id"]) != (last["type"], last["id"])
        ):
            if last.get("deleted"):
                deleted.append(last["id"])
            else:
                yield last
        last = element


def pbf_elements(file: Any) -> Iterator[Element]:
    """Yield every version of every object of a file."""
    for item in osmium.FileProcessor(file):
        element = {
            "type": KINDS[item.type_str()],
            "id": item.id,
            "tags": dict(item.tags),
            "deleted": item.deleted,
        }
        if item.is_way():
            element["nodes"] = [node.ref for node in item.nodes]
        elif item.is_relation():
            element["members"] = [
                {"type": KINDS[m.type], "ref": m.ref, "role": m.role} for m in item.members
            ]
        elif item.location.valid():
            element |= {"lon": item.lon, "lat": item.lat}
        else:
            element["deleted"] = True
        yield element


def xml_elements(file: IO[bytes]) -> Iterator[Element]:
    """Yield the objects of some XML. Positions inside ways and members become nodes and ways."""
    new_nodes: dict[tuple[str, str], int] = {}
    ways: set[int] = set()

    def nodes_of(parent: ET.Element) -> Iterator[Element]:
        for point in parent.iterfind("nd[@lat]"):
            if (at := (point.attrib["lon"], point.attrib["lat"])) not in new_nodes:
                new_nodes[at] = _FIRST_NEW_ID + len(new_nodes)
                yield {
                    "type": "node",
                    "id": new_nodes[at],
                    "lon": float(at[0]),
                    "lat": float(at[1]),
                }
            point.set("ref", str(new_nodes[at]))

    # Expat refuses entities that expand without bound, and fetches none from outside.
    for _, item in ET.iterparse(file):
        if item.tag not in KINDS.values():
            continue
        yield from nodes_of(item)
        for member in item.iterfind("member[nd]"):
            if (ref := int(member.attrib["ref"])) not in ways:
                yield from nodes_of(member)
                yield {"type": "way", "id": ref, "nodes": _refs(member)}
                ways.add(ref)
        for member in item.iterfind("member[@lat]"):
            yield {
                "type": "node",
                "id": int(member.attrib["ref"]),
                "lon": float(member.attrib["lon"]),
                "lat": float(member.attrib["lat"]),
            }
        ways.update([int(item.attrib["id"])] * (item.tag == "way"))
        yield _element(item)
        item.clear()


def _refs(way: ET.Element) -> list[int]:
    return [int(point.attrib["ref"]) for point in way.iterfind("nd[@ref]")]


def _element(item: ET.Element) -> Element:
    gone = item.get("action") == "delete" or item.get("visible") == "false"
    return {
        "type": item.tag,
        "id": int(item.attrib["id"]),
        "deleted": gone or (item.tag == "node" and item.get("lat") is None),
        "tags": {tag.attrib["k"]: tag.attrib["v"] for tag in item.iterfind("tag")},
        "nodes": _refs(item),
        "members": [
            {"type": m.attrib["type"], "ref": int(m.attrib["ref"]), "role": m.get("role", "")}
            for m in item.iterfind("member")
        ],
        **{axis: float(item.get(axis, 0)) for axis in ("lon", "lat")},
    }
