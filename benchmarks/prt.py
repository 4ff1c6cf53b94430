"""The default PRT method beside the ULTra report's, at equal time."""

from benchmarks.common import area_of, header, pipeline_file, row
from geotransit.compute.threads import cores
from geotransit.designs.prt.design import PRT
from geotransit.designs.prt.settings import PrtSettings
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers


def main():
    bristol, bristol_area = area_of(pipeline_file("bristol16"))
    _, city = area_of(pipeline_file("porto_alegre"))
    cases = [(f"Bristol, 16, {name}", bristol_area, settings) for name, settings in bristol.items()]
    cases += [
        (f"Porto Alegre, {count}", city, PrtSettings(kind="prt", stations=count))
        for count in (50, 100)
    ]
    workers = LocalWorkers(cores())
    header(
        "Stations",
        "Seconds",
        "Default",
        "`report`",
        "`report`, Metropolis",
        "Margin over the better",
    )
    for name, area, settings in cases:
        default = PRT.design(PRT.brief(area, settings), Search(workers=workers))
        theirs = [
            PRT.design(
                PRT.brief(
                    area, settings.model_copy(update={"method": "report", "acceptance": rule})
                ),
                Search(seconds=default.effort.seconds, workers=workers),
            ).objective
            for rule in ("tanh", "metropolis")
        ]
        margin = default.objective / min(theirs) - 1
        row(
            name,
            f"{default.effort.seconds:.0f}",
            *(f"{value:,.0f}" for value in (default.objective, *theirs)),
            f"{margin:.1%}",
        )


if __name__ == "__main__":
    main()
