"""The editor without its page."""

import numpy as np

from geotransit.editor.requests import Edit, NewScenario
from geotransit.editor.workbench import FOLDER, Workbench
from tests import towns


class Desk:
    """One scenario, edited at the town's stops."""

    def __init__(self, city, out, start="today", source=""):
        (out / FOLDER).mkdir(exist_ok=True)
        self.bench = Workbench(city, out)
        self.state = self.bench.create(NewScenario(name="a", start=start, source=source))
        self.names = [stop["name"] for stop in self.bench.views.city()["stops"]]

    def edit(self, action, line="", *places, **fields):
        xy = np.reshape(places, (-1, 2)) * towns.BLOCK + (125.0, 0)
        points = towns.HOME.to_lonlat(xy)[:, ::-1].tolist()
        edit = Edit(
            revision=self.state["revision"], action=action, line=line, points=points, **fields
        )
        self.state = self.bench.edit(self.state["id"], edit)

    def line(self, name):
        return next(line for line in self.state["lines"] if line["id"] == name)

    def calls(self, name):
        return [self.names[stop] for stop in self.line(name)["stops"]]

    def week(self, name, part=0):
        return self.bench.card(self.state["id"], self.line(name)["key"])["parts"][part]["week"]

    def exact_cost(self):
        return self.bench.figures(self.state["id"])["year"]["operating_cost_per_year"]
