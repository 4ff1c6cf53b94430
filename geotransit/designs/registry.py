"""Every design kind, by the name that a pipeline file gives it."""

from geotransit.designs.bus.design import BUS
from geotransit.designs.drawn.design import DRAWN
from geotransit.designs.metro.design import METRO
from geotransit.designs.prt.design import PRT
from geotransit.designs.rapid.design import RAPID

KINDS = {"bus": BUS, "rapid": RAPID, "metro": METRO, "prt": PRT, "drawn": DRAWN}
