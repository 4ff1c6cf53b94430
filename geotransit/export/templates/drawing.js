/* What map.html and the editor both draw with. Users' text only ever goes into textContent. */

export const byId = (id) => document.getElementById(id);

export function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text ?? "" }, properties);
}

export function caption(title, detail) {
  const box = element("span");
  box.append(element("bdi", title), element("small", detail));
  return box;
}

export function badge(line) {
  const mark = element("span", line.id, { className: "badge" });
  mark.style.background = line.colour;
  return mark;
}

export function decode(steps) {
  const points = [];
  for (let i = 0, lat = 0, lon = 0; i < steps.length; i += 2) {
    lat += steps[i];
    lon += steps[i + 1];
    points.push([lat / 1e5, lon / 1e5]);
  }
  return points;
}

/* A line whose points are shifted sideways by some pixels, at any zoom. */
export const Strand = L.Polyline.extend({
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

export function pane(map, name, level) {
  map.createPane(name).style.zIndex = level;
  return name;
}

export function addSwitch(map, name, layer, on) {
  const box = element("input", "", { type: "checkbox", checked: on });
  box.onchange = () => (box.checked ? layer.addTo(map) : layer.remove());
  box.onchange();
  const label = element("label");
  label.append(box, name);
  byId("switches").append(label);
}

export function addChoices(holder, choices) {
  const buttons = Object.entries(choices).map(([name, choose]) => {
    const button = element("button", name, { type: "button" });
    button.onclick = () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      choose();
    };
    return button;
  });
  holder.append(...buttons);
  buttons[0].click();
}

export function endBadge(line, point) {
  const icon = L.divIcon({ html: badge(line), className: "end", iconSize: [0, 0] });
  return L.marker(point, { icon, interactive: false, keyboard: false });
}

export const escaped = (text) => element("span", text).innerHTML;

/* Lines by how often they run: the longest headway, the colour, the words and the width. */
export const FREQUENCIES = [
  [7.5, "#9e0142", "every 7.5 min or less", 4.2],
  [15, "#f46d43", "up to 15 min", 2.8],
  [30, "#3288bd", "up to 30 min", 1.7],
  [Infinity, "#9aa3ad", "less often", 1.1],
];

export function showScale(scale) {
  byId("scale").replaceChildren(...scale.map(([, colour, text]) => {
    const row = element("li"), swatch = element("i");
    swatch.style.background = colour;
    row.append(swatch, text);
    return row;
  }));
}

/* Write names in their order, leaving out any that would cover another or leave the map. */
export function writeLabels(map, group, labels, paneName) {
  const taken = [], page = L.bounds([0, 0], map.getSize());
  group.clearLayers();
  for (const { text, at, className, sides, room = 8 } of labels) {
    const point = map.latLngToContainerPoint(at), width = 12 + 7 * text.length;
    const boxOf = (side) => {
      const left = { right: -5, left: 5 - width, center: -width / 2 }[side];
      return L.bounds(point.add([left, -room]), point.add([left + width, room]));
    };
    const direction = sides.find((side) => page.contains(boxOf(side)) && !taken.some((box) => box.intersects(boxOf(side))));
    if (!direction) continue;
    taken.push(boxOf(direction));
    const offset = [{ right: 7, left: -7, center: 0 }[direction], 0];
    L.tooltip(at, { content: element("bdi", text), direction, offset, permanent: true, className, pane: paneName }).addTo(group);
  }
}

export function drawGround(map, { ground, colours, credit, view }) {
  map.attributionControl.setPrefix("geotransit · Leaflet").addAttribution(escaped(credit));
  map.fitBounds(view, { animate: false });
  const quiet = { renderer: L.canvas({ pane: pane(map, "ground", 150), padding: 0.4 }), interactive: false };
  const fill = (shapes, colour) => {
    for (const rings of shapes) L.polygon(rings.map(decode), { ...quiet, stroke: false, fillColor: colour, fillOpacity: 1 }).addTo(map);
  };
  map.getContainer().style.background = colours.paper;
  fill(ground.parks, colours.park);
  fill(ground.water, colours.water);
  L.polyline(ground.minor.map(decode), { ...quiet, color: colours.street, weight: 0.6 }).addTo(map);
  L.polyline(ground.major.map(decode), { ...quiet, color: colours.street, weight: 1.5 }).addTo(map);
  const names = L.layerGroup().addTo(map), level = pane(map, "names", 580);
  const labels = ground.names.map(([text, at, rank]) => ({ text, at, className: `place rank${rank}`, sides: ["center"], room: 26 }));
  map.on("moveend", () => writeLabels(map, names, labels, level));
  writeLabels(map, names, labels, level);
}
