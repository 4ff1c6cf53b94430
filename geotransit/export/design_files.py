"""Every file in one design's folder."""

from collections.abc import Mapping

import pandas as pd
from geopandas import GeoDataFrame

from geotransit.export.colours import colours_by_line
from geotransit.export.formats.gtfs import gtfs_feed
from geotransit.export.formats.lintim import line_concept
from geotransit.export.formats.summary import summary_file
from geotransit.export.formats.summary_types import Summary
from geotransit.export.formats.tables import csv_file, workbook
from geotransit.export.formats.week_feed import WeekFeed
from geotransit.export.layers.geojson import layer_files
from geotransit.export.pages.charts import blocks_chart, concepts_chart, trade_off_chart
from geotransit.export.pages.map_page import map_page
from geotransit.export.pages.report.week import day_totals
from geotransit.export.pages.timetables import timetables_page
from geotransit.model.schedule import NO_TRIPS
from geotransit.model.service import DAYS
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.spans import service_rows
from geotransit.study.service.week import Blocks


def design_files(
    area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame], summary: Summary
) -> dict[str, bytes]:
    """Return each file's contents by its name. An interrupted design gets only the essentials.

    Parameters
    ----------
    area
        The study area.
    proposal
        The design, with what it replaces.
    layers
        The design's layers, by name.
    summary
        Its summary.
    """
    files = {"map.html": map_page(area, proposal, layers).encode()}
    for name, layer in layers.items():
        files |= layer_files(name, layer)
    if not proposal.interrupted:
        tables = {
            name: pd.DataFrame(layers[name].drop(columns="geometry")) for name in ("lines", "stops")
        }
        tables["stops"][["lon", "lat"]] = layers["stops"].get_coordinates().round(7).to_numpy()
        tables |= _week_tables(area, proposal)
        files |= {f"{name}.csv": csv_file(table) for name, table in tables.items()}
        files |= {"tables.xlsx": workbook(tables)} | _variant_files(proposal)
        if proposal.result.guideways is None and proposal.after.network and area.on_earth:
            files["gtfs.zip"] = gtfs_feed(area, proposal)
        if area.link_ends and proposal.lines and (concept := line_concept(area, proposal.lines)):
            files["Line-Concept.lin"] = concept
    if proposal.week and proposal.week.blocks:
        own = _timetable_files(area, proposal, proposal.week.blocks)
        files |= {f"timetable/{name}": data for name, data in own.items()}
    return files | {"summary.json": summary_file(summary)}


def _week_tables(area: StudyArea, proposal: Proposal) -> dict[str, pd.DataFrame]:
    stops, trips = area.instance.stops, proposal.week.after.trips if proposal.week else NO_TRIPS
    losses = [
        {"when": str(loss.when), "stop": stops.ids[stop], "name": area.stop_name(stop)}
        for loss in proposal.losses
        for stop in loss.stops
    ]
    tables = {"service": service_rows(area, trips), "service_losses": losses}
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


def _timetable_files(area: StudyArea, proposal: Proposal, blocks: Blocks) -> dict[str, bytes]:
    feed, totals = WeekFeed(area, proposal, blocks), day_totals(proposal, blocks)
    files = {
        "timetables.html": timetables_page(area, proposal, blocks).encode(),
        "blocks.csv": csv_file(feed.blocks_table(area.study_day)),
        "blocks.svg": blocks_chart(blocks.days[area.study_day], colours_by_line(proposal.lines)),
        "headways.csv": csv_file(pd.DataFrame(blocks.figures["lines"]).replace(float("inf"), None)),
        "totals.csv": csv_file(pd.DataFrame(totals.values()).round(1)),
    }
    for day, name in enumerate(DAYS):
        if day != area.study_day and len(blocks.days[day]):
            files[f"blocks_{name}.csv"] = csv_file(feed.blocks_table(day))
    return files | ({"gtfs.zip": feed.zipped()} if area.on_earth and feed.trip_ids else {})


def _variant_files(proposal: Proposal) -> dict[str, bytes]:
    files = {}
    for title, variants in proposal.result.variants.items():
        files[f"{title}.csv"] = csv_file(pd.DataFrame([variant.figures for variant in variants]))
        if title == "concepts":
            reach = proposal.before.figures()["people_near_stop"]
            files[f"{title}.svg"] = concepts_chart(variants, reach)
        elif chart := trade_off_chart(proposal.result.trade_off, variants):
            files[f"{title}.svg"] = chart
    return files
