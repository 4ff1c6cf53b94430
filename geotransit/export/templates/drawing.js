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
  Object.assign(mark.style, { background: line.colour, color: line.ink });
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

/* Return the class of a headway, among those of the longest headway, colour, words and width. */
export const frequencyOf = (classes, headway) => classes.find(([most]) => headway <= most);

export function showScale(scale) {
  byId("scale").replaceChildren(...scale.map(([, colour, text]) => {
    const row = element("li"), swatch = element("i");
    swatch.style.background = colour;
    row.append(swatch, text);
    return row;
  }));
}
