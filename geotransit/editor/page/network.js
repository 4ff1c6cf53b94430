/* The scenario's lines on the map, and the views of it. */
import { addChoices, byId, caption, decode, endBadge, frequencyOf, showScale } from "./drawing.js";
import { told } from "./server.js";
import { Zones } from "./zones.js";

const MOST_BADGES = 40;

export const pathOf = (hops) => hops.flatMap(decode);

function drawLoads(store, group, colour, renderer) {
  const hops = new Map();
  for (const line of store.scenario.lines) {
    for (const [pattern, loads] of store.figures.lines[line.key].loads.entries()) {
      for (const [at, load] of loads.entries()) {
        const path = line.hops[pattern][at], points = decode(path), key = `${points[0]} ${points.at(-1)}`;
        hops.set(key, { points, load: load + (hops.get(key)?.load ?? 0) });
      }
    }
  }
  const most = [...hops.values()].reduce((top, hop) => Math.max(top, hop.load), 1);
  for (const { points, load } of hops.values()) {
    L.polyline(points, { color: colour, weight: 0.6 + (14 * load) / most, opacity: 0.8, renderer, interactive: false }).addTo(group);
  }
  showScale([[0, colour, `widest: ${most.toLocaleString("en")} riders an hour, one way`]]);
}

export function showNetwork(map, city, store) {
  const drawn = new Map(), loads = L.layerGroup().addTo(map), zones = new Zones(map, city.zones);
  const renderer = L.canvas({ pane: "loads" });
  let view = "Lines";

  function draw(line) {
    const path = pathOf(line.hops[0]), options = { pane: "lines", className: "line" };
    const stroke = L.polyline(line.hops.map(pathOf), options).addTo(map);
    // A thin line is hard to hit, so a wide one that is not seen takes the clicks.
    const target = L.polyline(line.hops.map(pathOf), { pane: "lines", weight: 12, opacity: 0, className: "target" })
      .bindTooltip(() => caption(`${line.id}  ${line.name}`, line.often), { sticky: true })
      .on("click", (event) => {
        if (store.drawing) return;
        L.DomEvent.stop(event);
        store.choose(line.id);
      })
      .addTo(map);
    return { stroke, target, badges: [path[0], path.at(-1)].map((end) => endBadge(line, end)) };
  }

  function restyle() {
    const { lines } = store.scenario, keys = new Set(lines.map((line) => line.key));
    for (const [key, { stroke, target, badges }] of drawn) {
      if (keys.has(key)) continue;
      for (const layer of [stroke, target, ...badges]) layer.remove();
      drawn.delete(key);
    }
    for (const line of lines) {
      if (!drawn.has(line.key)) drawn.set(line.key, draw(line));
      const { stroke, badges } = drawn.get(line.key), chosen = line === store.line;
      const [, shade, , width] = frequencyOf(city.frequencies, line.headway);
      const faded = !chosen && (store.line || store.previewing || store.drawing || view === "Loads");
      stroke.setStyle({ color: view === "Frequency" ? shade : line.colour, weight: chosen ? 5 : width, opacity: faded ? 0.4 : 0.95 });
      if (chosen) stroke.bringToFront();
      for (const mark of badges) {
        if (!faded && !chosen && lines.length <= MOST_BADGES) mark.addTo(map);
        else mark.remove();
      }
    }
  }

  const shade = told(async () => {
    const { scenario } = store;
    loads.clearLayers();
    if (view === "Travel time") {
      const times = await store.ask("times");
      if (view === "Travel time" && scenario === store.scenario && times.after) zones.showTimes(times);
    } else if (view === "Demand") zones.showDemand();
    else if (view === "Gain and loss" && store.scored) zones.showChange(store.figures.change);
    else zones.show(view === "Frequency" ? city.frequencies : []);
    if (view === "Loads" && store.scored) drawLoads(store, loads, city.colours.new, renderer);
  });

  store.on("lines", restyle);
  store.on("figures", shade);
  const names = ["Lines", "Frequency", "Loads", "Demand", "Gain and loss", "Travel time"];
  addChoices(byId("views"), Object.fromEntries(names.map((name) => [name, () => {
    view = name;
    if (!store.scenario) return;
    restyle();
    shade();
  }])));
}
