"""Lines as a layer, which can be edited and read back."""

from dataclasses import replace

import numpy as np
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import polylines
from geotransit.export.colours import line_colours
from geotransit.export.layers.geojson import as_layer
from geotransit.model import Array, Line, Network, Row
from geotransit.model.service import OPEN
from geotransit.scoring.metrics import Score
from geotransit.sources.networks.lines import SERVICE_FIELDS
from geotransit.sources.networks.service_text import service_text
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import todays_service

_COLUMNS: dict[str, type] = {
    "line": str, "name": str, "mode": str, "headway_min": float, "vehicles": int,
    "length_km": float, "running_min": float, "boardings": float, "peak_load": float,
    "peak_occupancy": float, "loop": bool, "one_way": bool, "speed_kmh": float, "dwell_min": float,
    "stops": str, "via": str, "hop_min": str,
    "through": str, "turn_min": float, "leaves_at_min": float, "colour": str,
} | dict.fromkeys(SERVICE_FIELDS, str)  # fmt: skip
_OF_RIDERS = ("boardings", "peak_load", "peak_occupancy")


def lines_layer(area: StudyArea, network: Network, score: Score | None = None) -> GeoDataFrame:
    """Return a feature for each line, or for each pattern of a line that has its own times.

    The network of `score`, if given, must begin with these lines.

    Parameters
    ----------
    area
        The study area.
    network
        The lines.
    score
        A network with its riders, if they are to be shown.
    """
    ids, layover = np.array(area.instance.stops.ids), area.instance.model.layover_share
    rows, paths, first = list[Row](), list[Array](), 0
    for line, colour in zip(network, line_colours(network), strict=True):
        for patterns in [(p,) for p in line.patterns] if line.timetabled else [line.patterns]:
            turn_min = line.turn_min * len(patterns) / len(line.patterns)
            part, main = (
                replace(line, patterns=patterns, turn_min=turn_min, free_drift_kmh=np.inf),
                patterns[0],
            )
            hops = slice(first, first := first + sum(len(p.minutes) for p in patterns))
            needed = part.hours_and_km(layover + line.deadhead_share)[0]
            times = main.minutes.tolist() if line.timetabled else []
            paths.append(main.path)
            rows.append({
                "line": line.id,
                "name": area.line_name(line),
                "mode": line.mode,
                "headway_min": part.headway_min if part.headway_min < np.inf else None,
                "vehicles": needed if line.timetabled else int(line.vehicles),
                "length_km": main.km.sum(),
                "running_min": main.minutes.sum(),
                "boardings": score and score.assignment.boardings[hops].sum(),
                "peak_load": score and score.assignment.load[hops].max(),
                "peak_occupancy": score and score.load_factor[hops].max(),
                "loop": main.loop,
                "one_way": len(patterns) == 1,
                "speed_kmh": None if line.timetabled else line.speed_kmh,
                "dwell_min": None if line.timetabled else line.dwell_min,
                "stops": "|".join(ids[list(main.stops)]),
                "via": "|".join(ids[list(main.via)]),
                "hop_min": "|".join(f"{time:.6g}" for time in times),
                "through": "" if line.timetabled else "|".join(ids[list(line.through)]),
                "turn_min": turn_min,
                "leaves_at_min": main.minute,
                "colour": colour,
                **{
                    key: "" if spans is None else service_text(spans)
                    for key, spans in zip(SERVICE_FIELDS, main.service, strict=True)
                },
            })  # fmt: skip
    kinds = _COLUMNS | ({"vehicles": float} if any(line.timetabled for line in network) else {})
    columns: Row = {
        name: np.array([row[name] for row in rows], kind)
        for name, kind in kinds.items()
        if score or name not in _OF_RIDERS
    }
    return as_layer(
        area.frame, polylines(paths), columns | {"demand_is_estimate": area.riders.is_estimate}
    )


def existing_lines(area: StudyArea) -> GeoDataFrame:
    """Return today's lines, one feature for each pattern, with its service.

    Parameters
    ----------
    area
        The study area.
    """

    def described(line: Line) -> Line:
        pairs = zip(line.patterns, todays_service(area, line), strict=True)
        patterns = tuple(p if own == OPEN else replace(p, service=own) for p, own in pairs)
        return replace(line, patterns=patterns, timetabled=True)

    today = Network(tuple(map(described, area.today)))
    return lines_layer(area, today, area.today_score).drop(columns="colour")
