"""Every file in one design's folder."""

from collections.abc import Mapping

import pandas as pd
from geopandas import GeoDataFrame

from geotransit.export.formats.day_feed import blocks_table, colours_by_line, day_feed
from geotransit.export.formats.gtfs import gtfs_feed
from geotransit.export.formats.lintim import line_concept
from geotransit.export.formats.summary import summary_file
from geotransit.export.formats.tables import csv_file, workbook
from geotransit.export.layers.geojson import layer_files
from geotransit.export.pages.charts import blocks_chart, trade_off_chart
from geotransit.export.pages.map_page import map_page
from geotransit.export.pages.report_day import day_totals
from geotransit.export.pages.timetables import timetables_page
from geotransit.model import Row
from geotransit.model.schedule import DayPlan
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal


def design_files(
    area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame], summary: Row
) -> dict[str, bytes]:
    """Return each file's contents by its name. An interrupted design gets only the essentials."""
    files = {"map.html": map_page(area, proposal, layers).encode()}
    for name, layer in layers.items():
        files |= layer_files(name, layer)
    if not proposal.interrupted:
        tables = {
            name: pd.DataFrame(layers[name].drop(columns="geometry")) for name in ("lines", "stops")
        }
        tables["stops"][["lon", "lat"]] = layers["stops"].get_coordinates().round(7).to_numpy()
        files |= {f"{name}.csv": csv_file(table) for name, table in tables.items()}
        files |= {"tables.xlsx": workbook(tables)} | _variant_files(proposal)
        if proposal.result.guideways is None and proposal.after.network and area.on_earth:
            files["gtfs.zip"] = gtfs_feed(area, proposal)
        if area.link_ends and proposal.lines and (concept := line_concept(area, proposal.lines)):
            files["Line-Concept.lin"] = concept
    if proposal.day:
        files |= {
            f"timetable/{name}": data
            for name, data in _day_files(area, proposal, proposal.day).items()
        }
    return files | {"summary.json": summary_file(summary)}


def _day_files(area: StudyArea, proposal: Proposal, day: DayPlan) -> dict[str, bytes]:
    files = {
        "timetables.html": timetables_page(area, proposal, day).encode(),
        "blocks.csv": csv_file(blocks_table(day)),
        "blocks.svg": blocks_chart(day.schedule, colours_by_line(proposal)),
        "headways.csv": csv_file(pd.DataFrame(day.service).replace(float("inf"), None)),
        "totals.csv": csv_file(pd.DataFrame(day_totals(proposal, day)).round(1)),
    }
    return files | (
        {"gtfs.zip": day_feed(area, proposal, day)} if area.on_earth and len(day.schedule) else {}
    )


def _variant_files(proposal: Proposal) -> dict[str, bytes]:
    files = {}
    for title, variants in proposal.result.variants.items():
        files[f"{title}.csv"] = csv_file(pd.DataFrame([variant.figures for variant in variants]))
        if chart := trade_off_chart(proposal.result.trade_off, variants):
            files[f"{title}.svg"] = chart
    return files
