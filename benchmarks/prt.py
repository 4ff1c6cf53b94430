"""The default PRT method beside the ULTra report's at equal time, and guideways on streets."""

import numpy as np
import shapely

from benchmarks.common import DEMO, area_of, header, pipeline_file, row, run_parts
from geotransit.compute.threads import cores
from geotransit.designs.prt.design import PRT
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.running import run_design
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from tests.guideways import broken_rule_on_paths, share_along

SEEDS = range(1, 6)
WORKERS = LocalWorkers(cores())


def margins():
    bristol, bristol_area = area_of(pipeline_file("bristol16"))
    cases = [(f"Bristol, 16, {name}", bristol_area, settings) for name, settings in bristol.items()]
    _, city = area_of(pipeline_file("porto_alegre"))
    cases.append(("Porto Alegre, 50", city, PrtSettings(kind="prt", stations=50)))
    header(
        "Stations",
        "Seconds",
        "Default",
        "`report`",
        "`report`, Metropolis",
        "Margin: least to most",
    )
    for name, area, settings in cases:
        runs = np.array([three_methods(area, settings, seed) for seed in SEEDS])
        margin = runs[:, 1] / runs[:, 2:].min(axis=1) - 1
        means = (f"{mean:,.0f}" for mean in runs.mean(axis=0))
        row(name, *means, f"{margin.min():.1%} to {margin.max():.1%}")


def three_methods(area, settings, seed):
    default = PRT.design(PRT.brief(area, settings), Search(seed, workers=WORKERS))
    search = Search(seed, seconds=default.effort.seconds, workers=WORKERS)
    reports = (
        settings.model_copy(update={"method": "report", "acceptance": rule})
        for rule in ("tanh", "metropolis")
    )
    theirs = (PRT.design(PRT.brief(area, report), search).objective for report in reports)
    return default.effort.seconds, default.objective, *theirs


def on_streets():
    header("City", "Guideways", "Km", "Along streets or in parks", "Broken rule", "Riders an hour")
    for name, source in (("The demo", DEMO), ("Porto Alegre", pipeline_file("porto_alegre"))):
        designs, area = area_of(source)
        search, base = Search(workers=WORKERS), designs["pods"].base
        beneath = base and run_design(area, base, designs[base], search)
        streets = area.basemap.streets
        driven = streets.cut(streets.bus | streets.car)
        open_air = [*streets.shapes(driven.first, driven.last), *area.basemap.land.parks]
        for straight in (False, True):
            settings = designs["pods"].model_copy(update={"on_streets": not straight})
            result = run_design(area, "pods", settings, search, base=beneath).result
            lines = [shapely.LineString(link.path) for link in result.guideways]
            row(
                name,
                "Straight" if straight else "On streets",
                f"{result.after['guideway_km']:.1f}",
                f"{share_along(lines, open_air):.1%}",
                broken_rule_on_paths([(x.tail, x.head) for x in result.guideways], lines) or "None",
                f"{result.after['prt_trips']:,.0f}",
            )


if __name__ == "__main__":
    run_parts(on_streets, margins)
