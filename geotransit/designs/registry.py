"""Every design kind, by the name that a pipeline file gives it."""

from geotransit.designs.bus import BUS
from geotransit.designs.drawn import DRAWN
from geotransit.designs.metro import METRO
from geotransit.designs.prt import PRT
from geotransit.designs.rapid import RAPID

KINDS = {"bus": BUS, "rapid": RAPID, "metro": METRO, "prt": PRT, "drawn": DRAWN}
