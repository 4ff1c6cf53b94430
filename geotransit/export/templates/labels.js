/* All that is written on a map, placed together so that nothing covers anything else. */

const FONT = 'system-ui, -apple-system, "Segoe UI", sans-serif';
const ruler = document.createElement("canvas").getContext("2d");

export function textWidth(text, pixels) {
  ruler.font = `700 ${pixels}px ${FONT}`;
  return ruler.measureText(text).width;
}

export class Labels {
  constructor(map) {
    Object.assign(this, { map, writers: [], taken: [], group: L.layerGroup().addTo(map) });
    map.createPane("names").style.zIndex = 595;
    map.on("moveend", () => this.redraw());
  }

  /* Add a function that places labels. Those of a lower rank choose first. */
  add(rank, write) {
    this.writers = [...this.writers, [rank, write]].sort(([a], [b]) => a - b);
    this.redraw();
  }

  redraw() {
    this.taken = [];
    this.group.clearLayers();
    for (const [, write] of this.writers) write(this);
  }

  /* Reserve boxes in the map's pixels, if all are free. */
  take(...boxes) {
    const isFree = boxes.every((box) => !this.taken.some((other) => other.overlaps(box)));
    if (isFree) this.taken.push(...boxes);
    return isFree;
  }

  takeBadge(text, place) {
    const at = this.map.latLngToContainerPoint(place), half = [Math.max(textWidth(text, 10.5) / 2 + 5, 10), 9];
    return this.take(L.bounds(at.subtract(half), at.add(half)));
  }

  /* Write a stop's name on whichever side of it has room. */
  beside(text, place) {
    const at = this.map.latLngToContainerPoint(place), aside = textWidth(text, 11) / 2 + 8;
    return [aside, -aside].some((x) => this.write(text, at.add([x, 0]), { className: "station" }));
  }

  /* Write a text around a pixel, at an angle, if it fits on the map with some room around it. */
  write(text, point, { className, pixels = 11, angle = 0, room = 2 }) {
    const page = L.bounds([0, 0], this.map.getSize());
    if (!page.contains(point)) return false;
    const width = textWidth(text, pixels), parts = angle ? Math.ceil(width / 14) : 1;
    const along = L.point(Math.cos(angle), Math.sin(angle)).multiplyBy(width / parts);
    const half = L.point(Math.abs(along.x) / 2 + room + (angle ? 7 : 0), Math.abs(along.y) / 2 + 0.75 * pixels + room);
    const centres = Array.from({ length: parts }, (_, part) => point.add(along.multiplyBy(part - (parts - 1) / 2)));
    const boxes = centres.map((centre) => L.bounds(centre.subtract(half), centre.add(half)));
    if (!(boxes.every((box) => page.contains(box)) && this.take(...boxes))) return false;
    const html = Object.assign(document.createElement("bdi"), { textContent: text, className: `label ${className}` });
    Object.assign(html.style, { fontSize: `${pixels}px`, transform: `translate(-50%, -50%) rotate(${angle}rad)` });
    const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
    L.marker(this.map.containerPointToLatLng(point), { icon, pane: "names", interactive: false, keyboard: false }).addTo(this.group);
    return true;
  }
}
