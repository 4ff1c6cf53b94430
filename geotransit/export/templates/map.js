/* Draws a design on a Leaflet map. Users' text only ever goes into textContent. */
import { addChoices, addSwitch, badge, byId, caption, decode, element, endBadge, escaped, frequencyOf, pane, Strand, showScale } from "./drawing.js";
import { addSearch, drawGround } from "./ground.js";
import { tripPicker } from "./trip.js";
import { speak, tr } from "./words.js";
import { Zones } from "./zones.js";

const data = JSON.parse(document.getElementById("data").textContent);

function networkLayer(lines, paneName) {
  return L.layerGroup(lines.map((line) => {
    const style = line.rail ? { color: "#555b64", weight: 2.5, dashArray: "6 5" } : { color: data.colours.today, weight: 1 };
    return L.polyline(line.paths.map(decode), { ...style, opacity: 0.7, pane: paneName, className: paneName })
      .bindTooltip(() => caption(line.name), { sticky: true });
  }));
}

function arrow(map, line, points) {
  const corners = points.map((point) => map.project(point, 19));
  const steps = corners.slice(1).map((corner, at) => [corners[at], corner]);
  const [a, b] = steps.reduce((best, step) => (step[0].distanceTo(step[1]) > best[0].distanceTo(best[1]) ? step : best));
  const picture = element("span", "", { className: "arrow" });
  picture.innerHTML = '<svg viewBox="0 0 16 16"><path d="M2 1 15 8 2 15 5 8z" stroke="#fff" stroke-width="1.2"/></svg>';
  picture.style.fill = "#10324a";
  picture.style.transform = `rotate(${Math.atan2(b.y - a.y, b.x - a.x)}rad) translateY(${line.offsets[0]}px)`;
  const icon = L.divIcon({ html: picture, className: "", iconSize: [16, 16] });
  return L.marker(map.unproject(a.multiplyBy(0.42).add(b.multiplyBy(0.58)), 19), { icon, interactive: false, keyboard: false });
}

function stopMarker(stop, radius) {
  const style = { radius, weight: radius > 3 ? 1.6 : 0.8, color: "#22262b", fillColor: "#fff", fillOpacity: 1 };
  const about = tr("{count} boardings an hour", { count: stop.boardings }) + (stop.proposed ? ` · ${tr("proposed stop")}` : "");
  return L.circleMarker(stop.at, { ...style, pane: "stops", className: "stop" }).bindTooltip(() => caption(stop.name, about));
}

function drawLines(map, labels, zoomScale) {
  const group = L.layerGroup(), chosen = L.layerGroup().addTo(map);
  const items = data.lines.map((line) => {
    const points = decode(line.path);
    const options = { offsets: line.offsets, zoomScale, color: line.colour, pane: "lines", className: "line", smoothFactor: 0.4 };
    const strand = new Strand(points, options).addTo(group);
    const marks = data.directed ? [arrow(map, line, points)] : [points[0], points.at(-1)].map((end) => endBadge(line, end));
    for (const mark of marks) mark.addTo(group);
    strand.bindTooltip(() => caption(`${line.id}  ${line.name}`, line.facts.join(" · ")), { sticky: true });
    const button = element("button", "", { type: "button" }), row = element("li");
    button.append(badge(line), caption(line.name, line.facts.slice(0, 3).join(" · ")));
    row.append(button);
    return { line, strand, marks, button, row };
  });
  byId("legend").append(...data.legend.map((at) => items[at].row));
  let current = null, byFrequency = false;

  /* A badge gives way to the chosen line's, and to those of lines earlier in the legend. */
  function placeBadges() {
    for (const item of new Set([current ?? items[0], ...items].filter(Boolean))) {
      const isShown = map.hasLayer(group) && (current ? item === current : !byFrequency);
      for (const mark of item.marks) mark.setOpacity(Number(isShown && (data.directed || labels.takeBadge(item.line.id, mark.getLatLng()))));
    }
  }

  function restyle() {
    for (const item of items) {
      const [, color, , width] = byFrequency ? frequencyOf(data.frequencies, item.line.headway) : [0, item.line.colour, "", item.line.width];
      item.strand.setStyle({ color, weight: width * zoomScale() + (item === current ? 2 : 0), opacity: current && item !== current ? 0.15 : 1 });
      item.button.setAttribute("aria-pressed", item === current);
    }
  }

  function choose(item) {
    current = item === current ? null : item;
    chosen.clearLayers();
    document.querySelector(".calls")?.remove();
    restyle();
    labels.redraw();
    if (!current) return;
    const { line, strand, row } = item, calls = element("ol", "", { className: "calls" });
    calls.style.color = line.colour;
    L.polyline(line.back.map(decode), { color: line.colour, weight: 2, dashArray: "2 5", pane: "lines", interactive: false }).addTo(chosen);
    for (const stop of line.stops.map((index) => data.stops[index])) {
      stopMarker(stop, 4.5).addTo(chosen);
      calls.append(element("li", stop.name));
    }
    row.append(calls);
    row.scrollIntoView({ block: "nearest" });
    strand.bringToFront();
    if (!map.getBounds().contains(strand.getBounds())) map.fitBounds(strand.getBounds(), { padding: [30, 30] });
  }

  for (const item of items) {
    item.button.onclick = () => choose(item);
    item.strand.on("click", () => choose(item));
  }
  map.on("zoomend", restyle);
  labels.add(0, placeBadges);
  return Object.assign(group.on("add remove", () => labels.redraw()), {
    known: items.map((item) => ({ name: `${item.line.id} ${item.line.name}`, kind: tr("line"), choose: () => item === current || choose(item) })),
    showFrequency(on) {
      byFrequency = on;
      restyle();
      labels.redraw();
      if (on) for (const item of [...items].sort((a, b) => b.line.headway - a.line.headway)) item.strand.bringToFront();
    },
  });
}

/* Stations are few and always shown. Bus stops are many, and appear on zooming in. */
function drawStops(map, labels, firstZoom) {
  const few = data.stations, group = L.layerGroup(), busiest = [...data.stops].sort((a, b) => b.boardings - a.boardings);
  const markers = data.stops.map((stop) => stopMarker(stop, few ? 4.5 : 2.5).addTo(group));
  const resize = () => {
    const radius = few ? 4.5 : Math.min(Math.max(1.6 * (map.getZoom() - firstZoom), 0), 4);
    for (const marker of markers) marker.setRadius(radius).setStyle({ stroke: radius > 1, fill: radius > 1 });
  };
  map.on("zoomend", resize);
  resize();
  labels.add(1, () => {
    const named = map.getZoom() >= 16 || (few && (map.getSize().x > 600 || map.getZoom() > firstZoom));
    for (const { name, at } of named && map.hasLayer(group) ? busiest : []) {
      labels.beside(name, at);
    }
  });
  return group.on("add remove", () => labels.redraw());
}

function closedStops() {
  const style = { radius: 4, weight: 1, color: "#fff", fillColor: data.colours.gone, fillOpacity: 1, pane: "stops", className: "closed" };
  return L.layerGroup(data.closed.map((stop) => L.circleMarker(stop.at, style)
    .bindTooltip(() => caption(stop.name, tr("{count} boardings an hour before", { count: stop.boardings })))));
}

function addViews(map, lines) {
  const zones = new Zones(map, data.zones), picking = data.trips && tripPicker(map, data.trips, data.colours, () => [data.beforeName, tr("This design")]);
  const [frequency, trip] = [tr("Frequency"), tr("My trip")];
  const views = Object.entries({
    [tr("Lines")]: () => {},
    [frequency]: !data.directed && (() => showScale(data.frequencies)),
    [tr("Demand")]: () => zones.showDemand(),
    [tr("Gain and loss")]: data.zones.change && (() => zones.showChange(data.zones.change)),
    [tr("Travel time")]: data.zones.after && (() => zones.showTimes(data.zones)),
    [trip]: picking && (() => {}),
  });
  addChoices(byId("views"), Object.fromEntries(views.filter(([, draw]) => draw).map(([name, draw]) => [name, () => {
    zones.show([]);
    lines.showFrequency(name === frequency);
    if (picking) picking(name === trip);
    draw();
  }])));
}

export function drawDesign(map) {
  speak(data.language);
  L.control.zoom({ position: "topright", zoomInTitle: tr("Zoom in"), zoomOutTitle: tr("Zoom out") }).addTo(map);
  Object.assign(map.getContainer(), { role: "main", ariaLabel: tr("Map. The arrow keys move it, and Enter chooses its middle.") });
  byId("fold").onclick = () => {
    byId("fold").setAttribute("aria-expanded", !document.body.classList.toggle("folded"));
    map.invalidateSize();
  };
  const { labels, known } = drawGround(map, data);
  for (const [level, name] of ["zones", "before", "kept", "lines"].entries()) pane(map, name, 410 + 10 * level);
  pane(map, "stops", 590);
  const firstZoom = map.getZoom(), size = Math.min(1, Math.max(map.getSize().y / 750, 0.6));
  const zoomScale = () => (data.directed ? 1 : size * Math.min(Math.max(1 + 0.3 * (map.getZoom() - firstZoom), 0.5), 2));
  const lines = drawLines(map, labels, zoomScale);
  addSwitch(map, data.linesName, lines, true);
  addSwitch(map, tr("Stops"), drawStops(map, labels, firstZoom), true);
  if (data.kept.length) addSwitch(map, tr("Lines that stay"), networkLayer(data.kept, "kept"), true);
  if (data.before.length) addSwitch(map, data.beforeName, networkLayer(data.before, "before"), false);
  if (data.closed.length) addSwitch(map, tr("Stops that lose all service"), closedStops(), false);
  if (data.tiles) addSwitch(map, tr("Online map"), L.tileLayer(data.tiles.url, { attribution: escaped(data.tiles.credit) }), false);
  addViews(map, lines);
  const stops = data.trips ? data.trips.names.map((name, at) => ({ name, at: data.trips.stops[at] })) : data.stops;
  addSearch(map, () => [...lines.known, ...known, ...stops.map((stop) => ({ ...stop, kind: tr("stop") }))]);
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      const shown = map.getBounds();
      document.body.classList.toggle("printing", event === "beforeprint");
      map.invalidateSize({ animate: false }).fitBounds(shown, { animate: false });
    });
  }
}
