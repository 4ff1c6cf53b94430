/* What the map shows beside the lines: loads, zones, and a reader's own trip. */
import { addChoices, byId, decode, showScale } from "./drawing.js";
import { hopsOf } from "./network.js";
import { told } from "./server.js";
import { tripPicker } from "./trip.js";
import { tr } from "./words.js";
import { Zones } from "./zones.js";

const WIDEST_PX = 14;

function drawLoads({ scenario, figures }, group, color, renderer) {
  const hops = [...hopsOf(scenario.lines, (line, pattern, at) => figures.lines[line.key].loads[pattern][at]).values()];
  const most = hops.reduce((top, { value }) => Math.max(top, value), 1);
  for (const { path, value } of hops) {
    L.polyline(decode(path), { color, weight: 0.6 + (WIDEST_PX * value) / most, opacity: 0.8, renderer, interactive: false }).addTo(group);
  }
  showScale([[0, color, tr("widest: {count} riders an hour, one way", { count: most })]]);
}

const routable = (lines) => lines.flatMap(({ id, patterns }) => patterns.filter(({ perHour }) => perHour).map((own) => [id, 60 / own.perHour, own.calls, own.minutes]));

export function addViews(map, city, store) {
  const loads = L.layerGroup().addTo(map), zones = new Zones(map, city.zones), renderer = L.canvas({ pane: "loads" });
  const trips = {
    stops: city.stops.map(({ at }) => at),
    names: city.stops.map(({ name }) => name),
    rules: city.rules,
    get before() { return routable(store.other?.lines ?? []); },
    get after() { return routable(store.scenario.lines); },
  };
  const picking = tripPicker(map, trips, city.colours, () => [store.other?.name, store.scenario.name]);

  const shade = told(async () => {
    const { scenario, view } = store;
    loads.clearLayers();
    if (view === "times") {
      const times = await store.ask("times");
      if (view === store.view && scenario === store.scenario && times.after) zones.showTimes(times);
    } else if (view === "demand") zones.showDemand();
    else if (view === "change" && store.scored) zones.showChange(store.figures.change);
    else if (view === "loads" && store.scored) drawLoads(store, loads, city.colours.new, renderer);
  });

  // Until the times have come, there are no zones to take a click.
  map.on("click", ({ latlng }) => {
    if (store.view === "times" && !zones.timed) zones.origin = zones.nearest(latlng);
  });
  store.on("figures", () => (store.view !== "times" || store.settled) && shade());
  const names = {
    lines: tr("Lines"), frequency: tr("Frequency"), loads: tr("Loads"),
    demand: tr("Demand"), change: tr("Gain and loss"), times: tr("Travel time"),
    trip: tr("My trip"), difference: tr("Difference"), split: tr("Side by side"),
  };
  addChoices(byId("views"), Object.fromEntries(Object.entries(names).map(([view, name]) => [name, () => {
    if (!store.scenario) return;
    store.view = view;
    if (["times", "trip"].includes(view)) store.choose(null);
    zones.show(view === "frequency" ? city.frequencies : []);
    map.getContainer().classList.toggle("timing", view === "times");
    picking(view === "trip");
    store.tell("view");
    shade().then(() => byId("scale").scrollIntoView({ block: "nearest" }));
  }])));
}
