"""Read a pipeline file, or stand in for one, and check every key."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from geotransit.designs.registry import KINDS
from geotransit.errors import InputError, suggest
from geotransit.settings.base import Section
from geotransit.settings.design import DesignSettings
from geotransit.settings.sections import SearchSettings, Sections
from geotransit.sources.files.layers import layer_file
from geotransit.sources.files.text import read_text
from geotransit.sources.networks.former_ids import former_layer
from geotransit.sources.osm.graphml import is_graph, is_graphml, stored_graph
from geotransit.sources.osm.reading import is_osm_file

AnySection = TypeVar("AnySection", bound=Section)

_DESIGN_NAME = re.compile(r"\w[\w\- .]{0,79}(?<![ .])")
_RESERVED = re.compile(r"city|report\.html|study\.gpkg|settings\.toml|con|prn|aux|nul|(com|lpt)\d")
_WINDOWS_PATH = re.compile(r'"([^"\n]*\\[^"\n]*)"')
_PATH_KEYS = (
    "osm|boundary|network|stops|gtfs|lines|zones|od|counts|districts|places|"
    "start|avoid|pool|stations|area|targets|dear_areas|more_stations|former_study|terminals"
)


@dataclass(frozen=True)
class Pipeline:
    """A study's settings. `chosen` lists the designs to run, each after its base."""

    source: str
    name: str
    sections: Sections
    designs: dict[str, DesignSettings]
    chosen: tuple[str, ...]

    @property
    def station_layers(self) -> tuple[Path, ...]:
        """The layers of stations of all designs, chosen or not."""
        layers = (design.station_layer for design in self.designs.values())
        return tuple(dict.fromkeys(filter(None, layers)))

    def for_folder(self, out: Path) -> "Pipeline":
        """Let ids of release 1 be those of the study that this file, or else `out`, belongs to."""
        city = self.sections.city
        for folder in () if city.former_study or city.network else (Path(self.source).parent, out):
            if former_layer(folder, "zones") or former_layer(folder, "stops"):
                city = city.model_copy(update={"former_study": folder.resolve()})
                return replace(self, sections=self.sections.model_copy(update={"city": city}))
        return self

    def with_search(self, keys: Mapping[str, Any]) -> "Pipeline":
        """Override keys of `[search]`, each given as in `search.seed`."""
        tables = {"search": self.sections.search.model_dump()}
        for key, value in keys.items():
            _override(tables, key, value)
        search = _checked(SearchSettings, tables["search"], self.source, "search.", Path())
        return replace(self, sections=self.sections.model_copy(update={"search": search}))


def load_pipeline(source: Any, designs: Sequence[str], overrides: Mapping[str, Any]) -> Pipeline:
    """Build the settings for a pipeline file, a map, a graph, a network folder or a place.

    Parameters
    ----------
    source
        A path, an osmnx graph or a place name.
    designs
        The designs to run, or without a pipeline file their kinds.
    overrides
        Values by their dotted keys.

    Returns
    -------
    Pipeline
        The checked settings.

    Raises
    ------
    InputError
        The file or a setting cannot be used.
    """
    source = stored_graph(source) if is_graph(source) else source
    path, text = Path(source), os.fspath(source)
    if path.suffix.lower() == ".toml" or path.name.lower().endswith(".toml.txt"):
        tables, folder = _read_toml(path), path.parent
    else:
        for kind in designs:
            if kind not in KINDS:
                raise InputError(f"--design: {kind!r} is no kind of design. {suggest(kind, KINDS)}")
        tables = {
            "city": city_source(text),
            "designs": {kind: {"kind": kind} for kind in designs or ["bus"]},
        }
        folder = Path.cwd()
    for key, value in overrides.items():
        _override(tables, key, stored_graph(value) if is_graph(value) else value)
    described = tables.pop("designs", {})
    sections = _checked(Sections, tables, text, "", folder)
    if sections.city.network and (sections.existing.gtfs or sections.demand.zones):
        raise InputError(
            f"{text}: a network folder brings its own demand and has no map. "
            "Remove demand.zones and existing.gtfs."
        )
    if sections.city.network and (sections.demand.counts or sections.demand.boardings_per_day):
        raise InputError(
            f"{text}: a network folder's trips are fixed, and cannot be fitted. "
            "Remove demand.counts and demand.boardings_per_day."
        )
    if not isinstance(described, dict):
        raise InputError(f"{text}: write each design as a section, such as [designs.bus].")
    settings = {
        name: checked_design(name, table, text, folder) for name, table in described.items()
    }
    if len({name.casefold() for name in settings}) < len(settings):
        raise InputError(
            f"{text}: two designs differ only in case, and would share a folder. Rename one."
        )
    return Pipeline(
        text,
        study_name(text),
        sections,
        settings,
        _in_order(settings, designs or [*settings], text),
    )


def city_source(source: str) -> dict[str, str]:
    """Tell what a source that is no pipeline file is, as a key of `[city]`."""
    path = Path(source)
    if not source.strip():
        raise InputError("The source is empty. Give a pipeline file, an OSM file or a place name.")
    if path.is_dir() and any(
        re.search(r"nodes|^stop\.giv|^basis$", f.name.lower()) for f in path.iterdir()
    ):
        return {"network": source}
    if is_osm_file(path) or is_graphml(path) or path.is_file():
        return {"osm": source}
    if re.search(r"^[./~]|\\|\.[a-z]{2,7}$", source):
        raise InputError(
            f"{source} is no pipeline file, OSM file or network folder. Check the path."
        )
    return {"place": source}


def study_name(source: str) -> str:
    """Return a folder's name for a source."""
    stem = re.sub(
        r"(\.(toml|txt|osm|osh|pbf|gz|bz2|xml|graphml))+$",
        "",
        Path(source).resolve().name,
        flags=re.IGNORECASE,
    )
    return re.sub(r"[^\w-]+", "_", stem).strip("_")[:80] or "study"


def parse_value(text: str) -> Any:
    """Read the value of `--set`: as TOML if it is, and else as text.

    Parameters
    ----------
    text
        What follows the equals sign.

    Returns
    -------
    Any
        Its value.
    """
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def is_design_name(name: str) -> bool:
    """Tell whether a design may have a name, which is that of its folder too.

    Parameters
    ----------
    name
        The name.
    """
    return bool(_DESIGN_NAME.fullmatch(name)) and not _RESERVED.fullmatch(name.lower())


def _read_toml(path: Path) -> dict[str, Any]:
    # In a TOML string, the \n of "data\newport.pbf" would silently become a line break.
    paths = re.compile(rf"^\s*(?:\w+\.)*(?:{_PATH_KEYS})\s*=\s*(?:\[[^\]]*\]|.*)", re.MULTILINE)
    text = paths.sub(lambda key: _WINDOWS_PATH.sub(_forward_slashes, key[0]), read_text(path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: {error}. Write each setting as key = value, with text in straight "quotes" '
            "and a point for decimals."
        ) from error


def _forward_slashes(quoted: re.Match[str]) -> str:
    return re.sub(r"(?<!^\")\\\\|\\", "/", quoted[0].replace('"\\\\\\\\', '"\\\\'))


def _override(tables: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    table = tables
    for parent in parents:
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(
                f"--set {key}: {parent} is a value, not a section. "
                "Write it as in designs.bus.fleet=80."
            )
    if parents == ["search"] and last in {"seconds", "evaluations"}:
        table.pop("seconds", None)
        table.pop("evaluations", None)
    # A path typed on the command line starts from where it was typed.
    table[last] = _from_here(value) if re.fullmatch(_PATH_KEYS, last) else value


def _from_here(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_from_here(item) for item in value]
    with suppress(OSError, ValueError):
        if isinstance(value, str | Path) and layer_file(Path(value)).exists():
            return str(Path(value).resolve())
    return value


def checked_design(name: str, table: Any, source: str, folder: Path) -> DesignSettings:
    """Check one design's keys. Its paths start from `folder`."""
    if not is_design_name(name):
        raise InputError(
            f"{source}: a design's name becomes a folder, so it cannot be {name!r}. Rename it."
        )
    if not isinstance(table, dict):
        raise InputError(
            f"{source}: designs.{name} is a value. Put keys in a section such as [designs.bus]."
        )
    kind = str(table.get("kind", name))
    if kind not in KINDS:
        problem = f"is {kind!r}, which is unknown" if "kind" in table else "is missing"
        raise InputError(f"{source}: designs.{name}.kind {problem}. {suggest(kind, KINDS)}")
    return _checked(
        KINDS[kind].settings, table | {"kind": kind}, source, f"designs.{name}.", folder
    )


def _checked(
    section: type[AnySection], table: dict[str, Any], source: str, prefix: str, folder: Path
) -> AnySection:
    try:
        return section.model_validate(
            table, context={"folder": folder, "design": prefix.removeprefix("designs.")[:-1]}
        )
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        keys, owner = _keys(section, problems[0]["loc"])
        where, first = (prefix + ".".join(keys)).rstrip("."), problems[0]
        if first["type"] == "extra_forbidden":
            known = [*owner.model_fields, *["designs"] * (owner is Sections)]
            raise InputError(
                f"{source}: {where} is not a known key. {suggest(keys[-1], known)}"
            ) from error
        if first["type"] == "missing" and len(first["loc"]) == len(keys):
            raise InputError(f"{source}: {where} is missing. Add it.") from error
        # A key that takes several kinds of value fails once for each.
        reasons = [
            p["msg"].removeprefix("Value error, ")
            for p in problems
            if _keys(section, p["loc"])[0] == keys
        ]
        given = "" if isinstance(first["input"], dict) else f" is {first['input']!r}"
        reason = ", or ".join(dict.fromkeys(text[0].lower() + text[1:] for text in reasons))
        raise InputError(f"{source}: {where}{given}: {reason}.") from error


def _keys(
    section: type[Section], location: tuple[int | str, ...]
) -> tuple[list[str], type[Section]]:
    """Return the keys in the place of an error, and the section that holds the last of them."""
    if not location:
        return [], section
    key = str(location[0])
    inner = section.model_fields[key].annotation if key in section.model_fields else None
    if len(location) > 1 and isinstance(inner, type) and issubclass(inner, Section):
        keys, owner = _keys(inner, location[1:])
        return [key, *keys], owner
    return [key], section


def _in_order(
    designs: dict[str, DesignSettings], wanted: Sequence[str], source: str
) -> tuple[str, ...]:
    order: dict[str, None] = {}
    for name in wanted:
        chain = [name]
        while True:
            if chain[-1] not in designs:
                key = f"designs.{chain[-2]}.base" if len(chain) > 1 else "--design"
                raise InputError(
                    f"{source}: {key}: there is no design {chain[-1]!r}. "
                    f"{suggest(chain[-1], designs)}"
                )
            if (base := designs[chain[-1]].base) is None:
                break
            if base in chain:
                raise InputError(
                    f"{source}: designs.{base}.base leads back to itself. Remove one base."
                )
            chain.append(base)
        order |= dict.fromkeys(reversed(chain))
    return tuple(order)
