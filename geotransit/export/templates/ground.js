/* The base map: land, water and streets, with their names and a search among them. */
import { byId, caption, decode, element, escaped, pane } from "./drawing.js";
import { Labels, textWidth } from "./labels.js";
import { tr } from "./words.js";

const BLOCK_ZOOM = 15, STREET_RANK = 4, MOST_FOUND = 8;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/* Write each street's name along its longest straight stretch in view. */
function nameStreets(labels, streets) {
  const { map } = labels, view = map.getBounds(), page = L.bounds([20, 20], map.getSize().subtract([20, 20]));
  for (const { name, paths, bounds } of map.getZoom() < BLOCK_ZOOM ? [] : streets) {
    if (!view.intersects(bounds)) continue;
    const stretches = paths.flatMap((path) => {
      const corners = L.LineUtil.simplify(path.map((at) => map.latLngToContainerPoint(at)), 5);
      return corners.slice(1).map((corner, at) => L.LineUtil.clipSegment(corners[at], corner, page)).filter(Boolean);
    });
    const long = stretches.filter(([a, b]) => a.distanceTo(b) > 0.7 * textWidth(name, 10.5));
    long.sort(([a, b], [c, d]) => c.distanceTo(d) - a.distanceTo(b)).slice(0, 2).some(([a, b]) => {
      const style = { className: "street", pixels: 10.5, angle: Math.atan((b.y - a.y) / (b.x - a.x)), room: 0 };
      return [0.5, 0.3, 0.7].some((share) => labels.write(name, a.add(b.subtract(a).multiplyBy(share)), style));
    });
  }
}

function namePlaces(labels, names) {
  const { map } = labels;
  for (const [text, at, rank] of names) {
    if (rank === STREET_RANK && map.getZoom() >= BLOCK_ZOOM) continue;
    labels.write(text, map.latLngToContainerPoint(at), { className: `place rank${rank}`, pixels: rank ? 11 : 14, room: 14 });
  }
}

/* Draw the base map. Return its labels, and its streets and places for a search. */
export function drawGround(map, { ground, colours, credit, view }) {
  map.attributionControl.setPrefix("geotransit · Leaflet").addAttribution(escaped(credit));
  map.fitBounds(view, { animate: false });
  // A tooltip would make each path a stop for the Tab key.
  map.on("layeradd", ({ layer }) => layer instanceof L.Path && layer.getElement()?.setAttribute("tabindex", -1));
  map.on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && map.fire("pick", { latlng: map.getCenter() }));
  const quiet = { renderer: L.canvas({ pane: pane(map, "ground", 150), padding: 0.4 }), interactive: false };
  const fill = (rings, fillColor, fillOpacity = 1) => L.polygon(rings.map(decode), { ...quiet, stroke: false, fillColor, fillOpacity }).addTo(map);
  map.getContainer().style.background = colours.paper;
  for (const rings of ground.parks) fill(rings, colours.park);
  for (const rings of ground.water) fill(rings, colours.water);
  for (const [rings, opacity] of ground.haze) fill(rings, colours.paper, opacity);
  const streets = ground.streets.map(([name, major, minor]) => {
    const paths = [...major, ...minor].map(decode);
    return { name, paths, major: major.length, bounds: L.latLngBounds(paths.flat()) };
  });
  for (const [weight, own] of [[0.6, ({ paths, major }) => paths.slice(major)], [1.5, ({ paths, major }) => paths.slice(0, major)]]) {
    const drawn = L.polyline(streets.flatMap(own), { ...quiet, color: colours.street, weight }).addTo(map);
    map.on("zoomend", () => drawn.setStyle({ weight: weight + Math.max(map.getZoom() - BLOCK_ZOOM + 1, 0) }));
  }
  const labels = new Labels(map), named = streets.filter(({ name }) => name);
  labels.add(2, () => namePlaces(labels, ground.names));
  labels.add(3, () => nameStreets(labels, named));
  const places = ground.names.filter(([, , rank]) => rank !== STREET_RANK).map(([name, at]) => ({ name, kind: tr("place"), at }));
  return { labels, known: [...places, ...named.map(({ name, paths }) => ({ name, kind: tr("street"), paths }))] };
}

/* Let a reader find by name the things that a function lists. Each has a point `at`, or `paths`, or a function to `choose` it. */
export function addSearch(map, things) {
  const box = byId("search"), list = byId("found"), marked = L.layerGroup().addTo(map);

  function go({ name, at, paths, choose }) {
    marked.clearLayers();
    list.replaceChildren();
    box.value = name;
    box.focus();
    if (choose) return choose();
    const style = { color: "#ffb000", weight: 7, opacity: 0.7, interactive: false, pane: "stops", className: "sought" };
    const mark = (at ? L.circleMarker(at, { ...style, radius: 12, fill: false }) : L.polyline(paths, style)).addTo(marked);
    if (at) map.setView(at, 16, { animate: false });
    else map.fitBounds(mark.getBounds(), { maxZoom: 16.5, padding: [30, 30], animate: false });
    map.fire("pick", { latlng: at ? L.latLng(at) : mark.getCenter() });
  }

  map.on("click", () => marked.clearLayers());
  byId("views").addEventListener("click", () => marked.clearLayers());
  box.oninput = () => {
    const wanted = folded(box.value).trim(), words = wanted.split(/\s+/);
    const rank = ([name]) => name.length + (`${name} `.startsWith(`${wanted} `) ? 0 : name.startsWith(wanted) ? 1000 : 2000);
    const found = wanted ? things().map((thing) => [folded(thing.name), thing]).filter(([name]) => words.every((word) => name.includes(word))) : [];
    marked.clearLayers();
    list.replaceChildren(...found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_FOUND).map(([, thing]) => {
      const row = element("li"), button = element("button", "", { type: "button", onclick: () => go(thing) });
      button.append(caption(thing.name, thing.kind));
      row.append(button);
      return row;
    }));
    if (wanted && !found.length) list.append(element("li", tr("Nothing has that name.")));
  };
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    list.querySelector("button")?.click();
  });
}
