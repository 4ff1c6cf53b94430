"use strict";
/* Draws a design on a Leaflet map. Users' text only ever goes into textContent. */

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text ?? "" }, properties);
}

function caption(title, detail) {
  const box = element("span");
  box.append(element("bdi", title), element("small", detail));
  return box;
}

function badge(line) {
  const mark = element("span", line.id, { className: "badge" });
  mark.style.background = line.colour;
  return mark;
}

function decode(steps) {
  const points = [];
  for (let i = 0, lat = 0, lon = 0; i < steps.length; i += 2) {
    points.push([(lat += steps[i]) / 1e5, (lon += steps[i + 1]) / 1e5]);
  }
  return points;
}

/* A line whose points are shifted sideways by some pixels, at any zoom. */
const Strand = L.Polyline.extend({
  _projectLatlngs(latlngs, result, bounds) {
    const origin = this._map.getPixelOrigin();
    const points = [];
    latlngs.forEach((latlng, i) => {
      const point = this._map.project(latlng).subtract(origin);
      point.shift = this.options.offsets[i] * this.options.zoomScale();
      const far = !i || point.distanceTo(points[points.length - 1]) > 3 + Math.abs(point.shift) / 2;
      if (far || i === latlngs.length - 1) points.push(point);
    });
    const along = (a, b) => (a && b && a.distanceTo(b) ? b.subtract(a).divideBy(a.distanceTo(b)) : null);
    result.push(points.map((point, i) => {
      const into = along(points[i - 1], point), out = along(point, points[i + 1]);
      const sum = (into ?? out ?? L.point(0, 0)).add(out ?? into ?? L.point(0, 0));
      const mitre = (2 * point.shift) / Math.max(sum.x ** 2 + sum.y ** 2, 2);
      const shifted = point.add(L.point(-sum.y * mitre, sum.x * mitre));
      bounds.extend(shifted);
      return shifted;
    }));
  },
});

function pane(map, name, level) {
  map.createPane(name).style.zIndex = level;
  return name;
}

function addSwitch(map, name, layer, on) {
  const box = element("input", "", { type: "checkbox", checked: on });
  box.onchange = () => (box.checked ? layer.addTo(map) : layer.remove());
  box.onchange();
  const label = element("label");
  label.append(box, name);
  byId("switches").append(label);
}

function addChoices(holder, choices) {
  const buttons = Object.entries(choices).map(([name, choose]) => {
    const button = element("button", name, { type: "button" });
    button.onclick = () => {
      buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
      choose();
    };
    return button;
  });
  holder.append(...buttons);
  buttons[0].click();
}

function drawGround(map) {
  const { ground, colours } = data;
  const quiet = { renderer: L.canvas({ pane: pane(map, "ground", 150), padding: 0.4 }), interactive: false };
  const fill = (shapes, colour) => shapes.forEach((rings) => {
    L.polygon(rings.map(decode), { ...quiet, stroke: false, fillColor: colour, fillOpacity: 1 }).addTo(map);
  });
  map.getContainer().style.background = colours.paper;
  fill(ground.parks, colours.park);
  fill(ground.water, colours.water);
  L.polyline(ground.minor.map(decode), { ...quiet, color: colours.street, weight: 0.6 }).addTo(map);
  L.polyline(ground.major.map(decode), { ...quiet, color: colours.street, weight: 1.5 }).addTo(map);
}

function networkLayer(lines, paneName) {
  return L.layerGroup(lines.map((line) => {
    const style = line.rail ? { color: "#555b64", weight: 2.5, dashArray: "6 5" } : { color: data.colours.today, weight: 1 };
    return L.polyline(line.paths.map(decode), { ...style, opacity: 0.7, pane: paneName, className: paneName })
      .bindTooltip(() => caption(line.name), { sticky: true });
  }));
}

function arrow(map, line, points) {
  const [a, b] = points.map((point) => map.project(point, 15));
  const picture = element("span", "", { className: "arrow" });
  picture.innerHTML = '<svg viewBox="0 0 16 16"><path d="M2 1 15 8 2 15 5 8z" stroke="#fff" stroke-width="1.2"/></svg>';
  picture.style.fill = "#10324a";
  picture.style.transform = `rotate(${Math.atan2(b.y - a.y, b.x - a.x)}rad) translateY(${line.offsets[0]}px)`;
  const icon = L.divIcon({ html: picture, className: "", iconSize: [16, 16] });
  return L.marker(map.unproject(a.multiplyBy(0.42).add(b.multiplyBy(0.58)), 15), { icon, interactive: false, keyboard: false });
}

function endBadge(line, point) {
  const icon = L.divIcon({ html: badge(line), className: "end", iconSize: [0, 0] });
  return L.marker(point, { icon, interactive: false, keyboard: false });
}

function stopMarker(stop, radius) {
  const style = { radius, weight: radius > 3 ? 1.6 : 0.8, color: "#22262b", fillColor: "#fff", fillOpacity: 1 };
  const about = `${stop.boardings.toLocaleString("en")} boardings an hour${stop.proposed ? " · proposed stop" : ""}`;
  return L.circleMarker(stop.at, { ...style, pane: "stops", className: "stop" }).bindTooltip(() => caption(stop.name, about));
}

function drawLines(map, zoomScale) {
  const group = L.layerGroup(), chosen = L.layerGroup().addTo(map);
  const items = data.lines.map((line) => {
    const points = decode(line.path);
    const options = { offsets: line.offsets, zoomScale, color: line.colour, pane: "lines", className: "line", smoothFactor: 0.4 };
    const strand = new Strand(points, options).addTo(group);
    const marks = data.directed ? [arrow(map, line, points)] : [points[0], points.at(-1)].map((end) => endBadge(line, end));
    marks.forEach((mark) => mark.addTo(group));
    strand.bindTooltip(() => caption(`${line.id}  ${line.name}`, line.facts.join(" · ")), { sticky: true });
    const button = element("button", "", { type: "button" }), row = element("li");
    button.append(badge(line), caption(line.name, line.facts.slice(0, 3).join(" · ")));
    row.append(button);
    byId("legend").append(row);
    return { line, strand, marks, button, row };
  });
  let current = null;

  function restyle() {
    for (const item of items) {
      const faded = current && item !== current;
      item.strand.setStyle({ weight: item.line.width * zoomScale() + (item === current ? 2 : 0), opacity: faded ? 0.15 : 1 });
      item.marks.forEach((mark) => mark.setOpacity(faded ? 0.15 : 1));
      item.button.setAttribute("aria-pressed", item === current);
    }
  }

  function choose(item) {
    current = item === current ? null : item;
    chosen.clearLayers();
    document.querySelector(".calls")?.remove();
    restyle();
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
  restyle();
  return group;
}

/* Stations are few and always shown. Bus stops are many, and appear on zooming in. */
function drawStops(map, firstZoom) {
  const few = data.stops.length <= 130, group = L.layerGroup(), names = L.layerGroup();
  const markers = data.stops.map((stop) => stopMarker(stop, few ? 4.5 : 2.5).addTo(group));
  const refresh = () => {
    const radius = few ? 4.5 : Math.min(Math.max(1.6 * (map.getZoom() - firstZoom), 0), 4);
    markers.forEach((marker) => marker.setRadius(radius).setStyle({ stroke: radius > 1, fill: radius > 1 }));
    names.clearLayers();
    const taken = [];
    const named = map.getZoom() >= 16 || (few && (map.getSize().x > 600 || map.getZoom() > firstZoom));
    for (const stop of named ? [...data.stops].sort((a, b) => b.boardings - a.boardings) : []) {
      const at = map.latLngToContainerPoint(stop.at), box = L.bounds(at.add([-5, -8]), at.add([12 + 7 * stop.name.length, 8]));
      if (!map.getBounds().contains(stop.at) || taken.some((other) => other.intersects(box))) continue;
      taken.push(box);
      L.tooltip(stop.at, { content: element("bdi", stop.name), direction: "right", offset: [7, 0], permanent: true, className: "station" }).addTo(names);
    }
  };
  map.on("moveend", refresh);
  refresh();
  return group.addLayer(names);
}

function closedStops() {
  const style = { radius: 4, weight: 1, color: "#fff", fillColor: data.colours.gone, fillOpacity: 1, pane: "stops", className: "closed" };
  return L.layerGroup(data.closed.map((stop) => L.circleMarker(stop.at, style)
    .bindTooltip(() => caption(stop.name, `${stop.boardings.toLocaleString("en")} boardings an hour before`))));
}

function drawZones(map) {
  const zones = data.zones, count = zones.shapes.length, group = L.layerGroup();
  const unpack = (text) => text && Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const after = unpack(zones.after), before = unpack(zones.before);
  let origin = zones.amount.indexOf(Math.max(...zones.amount)), timed = false, moment = "After", describe = () => "";
  const shapes = zones.shapes.map((rings, zone) => L.polygon(rings.map(decode), { pane: "zones", className: "zone" })
    .bindTooltip(() => caption(describe(zone), `${zones.people[zone].toLocaleString("en")} people`), { sticky: true })
    .on("click", () => { if (timed) { origin = zone; showTimes(); } })
    .addTo(group));

  function show(scale, value, words) {
    describe = words;
    byId("moments").hidden = !(timed && before);
    byId("hint").hidden = !timed;
    byId("scale").replaceChildren(...scale.map(([, colour, text]) => {
      const row = element("li"), swatch = element("i");
      swatch.style.background = colour;
      row.append(swatch, text);
      return row;
    }));
    if (!value) return group.remove();
    group.addTo(map);
    shapes.forEach((shape, zone) => {
      const here = timed && zone === origin, fillColor = scale.find(([edge]) => (value(zone) ?? 0) <= edge)[1];
      shape.setStyle({ fillColor, fillOpacity: 0.62, color: here ? "#000" : "#fff", weight: here ? 3 : 0.4 });
      if (here) shape.bringToFront();
    });
  }

  function showTimes() {
    const at = (times) => (zone) => times[origin * count + zone];
    const words = (zone) => `${at(after)(zone)} min` + (before ? ` after, ${at(before)(zone)} min before` : "");
    if (moment === "Change") show(zones.changeScale, (zone) => at(after)(zone) - at(before)(zone), words);
    else show(zones.timeScale, at(moment === "After" ? after : before), words);
  }

  const view = (isTimed, draw) => () => { timed = isTimed; draw(); };
  const views = {
    Lines: view(false, () => show([])),
    Demand: view(false, () => show(zones.amountScale, (z) => zones.amount[z], (z) => `${zones.amount[z].toLocaleString("en")} ${zones.amountName}`)),
  };
  if (zones.change) {
    const words = (z) => `Trips are ${Math.abs(zones.change[z] ?? 0)} min ${zones.change[z] > 0 ? "slower" : "quicker"}`;
    views["Gain and loss"] = view(false, () => show(zones.changeScale, (z) => zones.change[z], words));
  }
  if (after) views["Travel time"] = view(true, showTimes);
  const moments = ["After", "Before", "Change"].map((name) => [name, () => { moment = name; if (timed) showTimes(); }]);
  addChoices(byId("moments"), Object.fromEntries(moments));
  addChoices(byId("views"), views);
}

function drawDesign(map) {
  byId("title").textContent = data.title;
  byId("text").textContent = data.text;
  byId("caution").hidden = !data.caution;
  byId("caution").lastChild.textContent = data.caution;
  byId("fold").onclick = () => {
    byId("fold").setAttribute("aria-expanded", !document.body.classList.toggle("folded"));
    map.invalidateSize();
  };
  const escaped = (text) => element("span", text).innerHTML;
  map.attributionControl.setPrefix("geotransit · Leaflet").addAttribution(escaped(data.credit));
  map.fitBounds(data.view, { animate: false });
  ["zones", "before", "kept", "lines"].forEach((name, level) => pane(map, name, 410 + 10 * level));
  pane(map, "stops", 590);
  const firstZoom = map.getZoom(), size = Math.min(1, Math.max(map.getSize().y / 750, 0.6));
  const zoomScale = () => (data.directed ? 1 : size * Math.min(Math.max(1 + 0.3 * (map.getZoom() - firstZoom), 0.5), 2));
  drawGround(map);
  addSwitch(map, "Design", drawLines(map, zoomScale), true);
  addSwitch(map, "Stops", drawStops(map, firstZoom), true);
  if (data.kept.length) addSwitch(map, "Lines that stay", networkLayer(data.kept, "kept"), true);
  if (data.before.length) addSwitch(map, data.beforeName, networkLayer(data.before, "before"), false);
  if (data.closed.length) addSwitch(map, "Stops that lose all service", closedStops(), false);
  if (data.tiles) addSwitch(map, "Online map", L.tileLayer(data.tiles.url, { attribution: escaped(data.tiles.credit) }), false);
  drawZones(map);
}
