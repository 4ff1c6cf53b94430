/* What the chosen part of a line can be held by: its paths, its ends, its stops, and the stops around it. */
import { caption, element } from "./drawing.js";
import { pathOf, pathsOf } from "./network.js";
import { say } from "./server.js";
import { added } from "./store.js";
import { tr } from "./words.js";

const HANDLES = 3, NEAR_M = 700, SAME_END_M = 250, LEAST_DRAG_PX = 8, STEP_PX = 12, NAMED_ZOOM = 16;
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const spot = ({ lat, lng }) => [lat, lng];

function middles(hops) {
  const chosen = new Set(Array.from({ length: HANDLES }, (_, at) => Math.floor(((at + 1) * hops.length) / (HANDLES + 1))));
  return [...chosen].map((hop) => {
    const points = pathOf([hops[hop]]), [a, b] = points.slice(Math.floor((points.length - 1) / 2));
    return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
  });
}

export function addHandles(map, labels, city, store) {
  const group = L.layerGroup().addTo(map), band = L.polyline([], { color: "#22262b", weight: 2, dashArray: "4 5", interactive: false, pane: "stops" });
  const handles = () => [...map.getContainer().querySelectorAll(".handle")];
  let own = [];

  function menu(stop, actions) {
    const box = element("div"), row = element("div", "", { className: "row" });
    for (const [action, text] of Object.entries(actions)) {
      const onclick = () => {
        map.closePopup();
        store.edit({ action, points: [stop.at] }, added);
      };
      row.append(element("button", text, { type: "button", onclick }));
    }
    box.append(element("bdi", stop.name), row);
    return box;
  }

  function addStop(stop, style, actions) {
    return L.circleMarker(stop.at, { fillOpacity: 1, pane: "stops", bubblingMouseEvents: false, ...style })
      .bindTooltip(() => caption(stop.name))
      .bindPopup(() => menu(stop, actions))
      .addTo(group);
  }

  function addHandle(at, action, className, title) {
    const marker = L.marker(at, { icon: L.divIcon({ className, iconSize: [16, 16] }), title, draggable: true, autoPan: true });
    const drop = () => store.edit({ action, points: [at, spot(marker.getLatLng())] });
    marker.on("move", ({ latlng }) => band.setLatLngs([at, latlng]).addTo(group)).on("dragend", drop).addTo(group);
    marker.getElement().addEventListener("keydown", (event) => {
      const step = STEPS[event.key], isMoved = !marker.getLatLng().equals(at);
      if (step) {
        marker.setLatLng(map.containerPointToLatLng(map.latLngToContainerPoint(marker.getLatLng()).add(L.point(step).multiplyBy(STEP_PX))));
        say(tr("Enter moves the line there, and Esc puts the handle back."));
      } else if (event.key === "Enter" && isMoved) drop();
      else if (event.key === "Escape" && isMoved) marker.setLatLng(at);
      else return;
      event.preventDefault();
      event.stopPropagation();
    });
  }

  function grab(start) {
    const from = map.mouseEventToLatLng(start.originalEvent), follow = ({ latlng }) => band.setLatLngs([from, latlng]).addTo(group);
    map.dragging.disable();
    map.on("mousemove", follow);
    document.addEventListener("mouseup", (event) => {
      map.off("mousemove", follow).dragging.enable();
      band.remove();
      if (map.mouseEventToContainerPoint(event).distanceTo(map.latLngToContainerPoint(from)) < LEAST_DRAG_PX) return;
      store.justDragged = performance.now();
      store.edit({ action: "pull", points: [spot(from), spot(map.mouseEventToLatLng(event))] });
    }, { once: true });
  }

  function draw({ line, part }) {
    const paths = pathsOf(line, part), patterns = part.patterns.map((at) => line.patterns[at]), ends = [];
    own = [...new Set(patterns.flatMap(({ calls }) => calls))].map((stop) => city.stops[stop]);
    L.polyline(paths, { pane: "stops", color: line.colour, weight: 5, className: "chosen", interactive: false }).addTo(group);
    L.polyline(paths, { pane: "stops", weight: 14, opacity: 0, className: "grip", bubblingMouseEvents: false }).on("mousedown", grab).addTo(group);
    for (const stop of city.stops.filter((other) => !own.includes(other) && own.some(({ at }) => map.distance(at, other.at) < NEAR_M))) {
      addStop(stop, { radius: 3, weight: 0, fillColor: "#7d858f", className: "other" }, { call: tr("Call here") });
    }
    for (const stop of own) {
      const style = { radius: 4, weight: 1.5, color: "#22262b", fillColor: "#fff", className: "stop" };
      addStop(stop, style, { skip: tr("Skip this stop"), split: tr("Split the line here") }).on("mousedown", grab);
    }
    for (const at of middles(line.hops[part.patterns[0]])) addHandle(at, "pull", "handle", tr("Drag to reroute, or use the arrow keys"));
    for (const path of paths.filter((_, at) => patterns[at].calls[0] !== patterns[at].calls.at(-1))) {
      for (const end of [path[0], path.at(-1)]) if (ends.every((other) => map.distance(end, other) > SAME_END_M)) ends.push(end);
    }
    for (const end of ends) addHandle(end, "move_end", "handle tip", tr("Drag to extend or shorten, or use the arrow keys"));
  }

  labels.add(1, () => {
    for (const { name, at } of map.getZoom() >= NAMED_ZOOM ? own : []) labels.beside(name, at);
  });
  store.on("lines", () => {
    const focused = handles().indexOf(document.activeElement);
    group.clearLayers();
    own = [];
    if (store.line) draw(store);
    handles()[focused]?.focus();
    labels.redraw();
  });
}
